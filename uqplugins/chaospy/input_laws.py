"""An input law as a ``chaospy.Distribution``, whichever library it was written in."""

import math

import chaospy
import numpy as np

from uqplugins.chaospy.distributions import LawDistribution
from uqplugins.inputs import marginals
from uqplugins.inputs.from_chaospy import ChaospyHost
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.level_polyline import LevelPolyline


def export_inputs(law: InputLaw) -> chaospy.Distribution:
    """Return the user's own distribution, or one with the same marginals."""
    if isinstance(law.host, ChaospyHost):
        return law.host.source
    if law.marginals is None:
        raise ValueError(
            "The inputs are dependent, and their law is not one of chaospy. Write it for "
            "chaospy, and pass it: Emulator(model, dist)."
        )
    return chaospy.J(*map(_marginal, law.marginals))


def _marginal(law: marginals.Marginal) -> chaospy.Distribution:
    if isinstance(law, marginals.Uniform):
        return chaospy.Uniform(law.low, law.high)
    if isinstance(law, marginals.Normal):
        return chaospy.Normal(law.mean, law.std)
    if isinstance(law, marginals.LogNormal):
        return chaospy.LogNormal(math.log(law.scale), law.sigma, law.shift)
    if isinstance(law, marginals.Discrete):
        steps = np.repeat(np.r_[0.0, np.cumsum(law.probabilities)[:-1], 1.0], 2)[1:-1]
        return LawDistribution(LevelPolyline(steps, np.repeat(law.values, 2)))
    assert isinstance(law, marginals.Tabulated)
    return LawDistribution(marginals.as_law(law))
