"""Judge an emulator on runs that it has not seen."""

from uqplugins.studies.validation.assessment import validate
from uqplugins.studies.validation.result import Validation

__all__ = ["Validation", "validate"]
