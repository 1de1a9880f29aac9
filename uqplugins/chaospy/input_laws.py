"""An input law as a ``chaospy.Distribution``, whichever library it was written in.

An ``InputLaw`` keeps the user's own object in ``host``, if it has one. Its ``marginals`` are None
if the inputs are dependent.
"""

import math

import chaospy

from uqplugins.chaospy.distributions import LawDistribution
from uqplugins.inputs import marginals
from uqplugins.inputs.from_chaospy import ChaospyHost
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.level_polyline import LevelPolyline


def export_inputs(law: InputLaw) -> chaospy.Distribution:
    """Return the law of the inputs.

    A law that was written in chaospy is returned itself. Any other is rebuilt from its marginals,
    which is possible for independent inputs only.
    """
    if isinstance(law.host, ChaospyHost):
        return law.host.source
    if law.marginals is None:
        raise ValueError(
            "The inputs are dependent, and their law is not one of chaospy. Write it for "
            "chaospy, and pass it: Emulator(model, dist)."
        )
    exported = [_export_marginal(marginal) for marginal in law.marginals]
    return chaospy.J(*exported)


def _export_marginal(marginal: marginals.Marginal) -> chaospy.Distribution:
    """Return chaospy's own class for one input's law, or else a table of its quantiles."""
    if isinstance(marginal, marginals.Uniform):
        return chaospy.Uniform(marginal.low, marginal.high)
    if isinstance(marginal, marginals.Normal):
        return chaospy.Normal(marginal.mean, marginal.std)
    if isinstance(marginal, marginals.LogNormal):
        # X = shift + scale * exp(sigma * Z), so that log(X - shift) has the mean log(scale).
        return chaospy.LogNormal(math.log(marginal.scale), marginal.sigma, marginal.shift)
    if isinstance(marginal, marginals.Discrete):
        # A quantile function with one flat step for each value.
        return LawDistribution(LevelPolyline.of_atoms(marginal.values, marginal.probabilities))
    assert isinstance(marginal, marginals.Tabulated)
    return LawDistribution(marginals.as_law(marginal))
