"""An input law as an ``ot.Distribution``, whichever library it was written in."""

import math
from collections.abc import Sequence

import openturns as ot

from uqplugins.inputs import marginals
from uqplugins.inputs.from_openturns import OpenTurnsHost, to_sample
from uqplugins.inputs.law import InputLaw
from uqplugins.openturns.distributions import LawDistribution


def export_inputs(law: InputLaw, names: Sequence[str]) -> ot.Distribution:
    """Return the user's own distribution, or one with the same marginals."""
    if isinstance(law.host, OpenTurnsHost):
        distribution = ot.Distribution(law.host.source)
    elif law.marginals is not None:
        distribution = ot.Distribution(ot.JointDistribution(list(map(_marginal, law.marginals))))
    else:
        raise ValueError(
            "The inputs are dependent, and their law is not one of OpenTURNS. Write it for "
            "OpenTURNS, and pass it: EmulatorResult(model, distribution)."
        )
    distribution.setDescription(list(names))
    return distribution


def _marginal(law: marginals.Marginal) -> ot.Distribution:
    if isinstance(law, marginals.Uniform):
        return ot.Uniform(law.low, law.high)
    if isinstance(law, marginals.Normal):
        return ot.Normal(law.mean, law.std)
    if isinstance(law, marginals.LogNormal):
        return ot.LogNormal(math.log(law.scale), law.sigma, law.shift)
    if isinstance(law, marginals.Discrete):
        finite = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined
        return finite(to_sample(law.values[:, None]), law.probabilities.tolist())
    assert isinstance(law, marginals.Tabulated)
    return ot.Distribution(LawDistribution(marginals.as_law(law)))


def with_normals(inputs: ot.Distribution, names: Sequence[str]) -> ot.Distribution:
    """Append independent standard normals, so that there is one variable for each name."""
    normals = [ot.Normal()] * (len(names) - inputs.getDimension())
    if inputs.getDimension() == 1 or inputs.hasIndependentCopula():
        parts = [inputs.getMarginal(j) for j in range(inputs.getDimension())]
        joint = ot.JointDistribution(parts + normals)
    else:
        joint = ot.BlockIndependentDistribution([inputs, *normals])
    joint.setDescription(list(names))
    return ot.Distribution(joint)
