"""Judge an emulator on runs that it has not seen."""

from uqplugins.studies.validation.assessment import Validation, validate

__all__ = ["Validation", "validate"]
