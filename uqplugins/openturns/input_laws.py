"""An input law as an ``ot.Distribution``, whichever library it was written in.

An ``InputLaw`` keeps the user's own object in ``host``, if it has one. Its ``marginals`` are None
if the inputs are dependent.
"""

import math
from collections.abc import Sequence

import openturns as ot

from uqplugins.inputs import marginals
from uqplugins.inputs.from_openturns import OpenTurnsHost, to_sample
from uqplugins.inputs.law import InputLaw
from uqplugins.openturns.distributions import LawDistribution


def export_inputs(law: InputLaw, names: Sequence[str]) -> ot.Distribution:
    """Return the law of the inputs, with ``names`` as its description.

    A law that was written in OpenTURNS is copied. Any other is rebuilt from its marginals, which
    is possible for independent inputs only.
    """
    if isinstance(law.host, OpenTurnsHost):
        distribution = ot.Distribution(law.host.source)
    elif law.marginals is not None:
        exported = [_export_marginal(marginal) for marginal in law.marginals]
        distribution = ot.Distribution(ot.JointDistribution(exported))
    else:
        raise ValueError(
            "The inputs are dependent, and their law is not one of OpenTURNS. Write it for "
            "OpenTURNS, and pass it: EmulatorResult(model, distribution)."
        )
    distribution.setDescription(list(names))
    return distribution


def _export_marginal(marginal: marginals.Marginal) -> ot.Distribution:
    """Return OpenTURNS' own class for one input's law, or else a table of its quantiles."""
    if isinstance(marginal, marginals.Uniform):
        return ot.Uniform(marginal.low, marginal.high)
    if isinstance(marginal, marginals.Normal):
        return ot.Normal(marginal.mean, marginal.std)
    if isinstance(marginal, marginals.LogNormal):
        # X = shift + scale * exp(sigma * Z), so that log(X - shift) has the mean log(scale).
        return ot.LogNormal(math.log(marginal.scale), marginal.sigma, marginal.shift)
    if isinstance(marginal, marginals.Discrete):
        values = to_sample(marginal.values[:, None])
        probabilities = marginal.probabilities.tolist()
        if hasattr(ot, "FiniteDiscreteDistribution"):
            return ot.FiniteDiscreteDistribution(values, probabilities)
        return ot.UserDefined(values, probabilities)  # Its name in OpenTURNS 1.26.
    assert isinstance(marginal, marginals.Tabulated)
    return ot.Distribution(LawDistribution(marginals.as_law(marginal)))


def with_normals(inputs: ot.Distribution, names: Sequence[str]) -> ot.Distribution:
    """Return the law of ``(x, z)``: the inputs, and then independent standard normals.

    The normals carry the noise of an emulator that is written as a function of ``(x, z)``.
    ``names`` are those of all the variables, and so tell how many normals there are.
    """
    return with_others(inputs, [ot.Normal() for _ in names[inputs.getDimension() :]], names)


def with_others(
    inputs: ot.Distribution, others: Sequence[ot.Distribution], names: Sequence[str]
) -> ot.Distribution:
    """Return the law of the inputs and then of independent ``others``; ``names`` are of all."""
    dimension = inputs.getDimension()
    if dimension == 1 or inputs.hasIndependentCopula():
        input_marginals = [inputs.getMarginal(j) for j in range(dimension)]
        joint = ot.JointDistribution([*input_marginals, *others])
    else:
        joint = ot.BlockIndependentDistribution([inputs, *others])
    joint.setDescription(list(names))
    return ot.Distribution(joint)
