"""Journals: the files of finished runs, from which interrupted studies resume."""

from uqplugins.execution.journals.inbox import Inbox
from uqplugins.execution.journals.journal import Journal, has_begun
from uqplugins.execution.journals.layout import InputColumns
from uqplugins.execution.journals.recorded import RecordedRun
from uqplugins.execution.journals.stamp import Stamp, study_digest

__all__ = ["Inbox", "InputColumns", "Journal", "RecordedRun", "Stamp", "has_begun", "study_digest"]
