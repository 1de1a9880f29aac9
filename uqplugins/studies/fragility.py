"""The public import path of the fragility curve."""

from uqplugins.studies.reliability import FragilityCurve

__all__ = ["FragilityCurve"]
