"""Failure probabilities, fragility curves, and the output's law over the inputs."""

from uqplugins.studies.reliability.failure import FailureProbability, failure_probability
from uqplugins.studies.reliability.fragility import FragilityCurve, fragility_curve
from uqplugins.studies.reliability.joint_law import JointLaw
from uqplugins.studies.reliability.output_law import output_distribution

__all__ = [
    "FailureProbability",
    "FragilityCurve",
    "JointLaw",
    "failure_probability",
    "fragility_curve",
    "output_distribution",
]
