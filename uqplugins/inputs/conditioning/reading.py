"""Find the independent blocks of an input law, from whichever library it is."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from uqplugins.inputs.conditioning.blocks import BlockLaw, Part, Whole, lone_input
from uqplugins.inputs.conditioning.copulas import normal_parts
from uqplugins.inputs.conditioning.with_marginals import joined
from uqplugins.inputs.host import Host, belongs_to
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Normal


def in_blocks(law: InputLaw) -> BlockLaw:
    """Return the same law, in blocks that are as small as its form shows them to be."""
    if law.marginals is not None:
        return BlockLaw([lone_input(j, marginal) for j, marginal in enumerate(law.marginals)])
    host = law.required_host()
    if belongs_to(host.source, "openturns"):
        from uqplugins.inputs.conditioning import of_openturns

        return BlockLaw(of_openturns.parts_of(host.source))
    if belongs_to(host.source, "chaospy"):
        from uqplugins.inputs.conditioning import of_chaospy

        return BlockLaw(of_chaospy.parts_of(host.source))
    return BlockLaw(_parts_of_scipy(host))


@lru_cache(maxsize=1)  # Every candidate and fold of a fit asks for the same.
def without_copula(law: InputLaw) -> InputLaw | None:
    """Return independent inputs with the same marginals, or None if the law does not state them."""
    if law.marginals is not None:
        return law
    source = law.required_host().source
    if belongs_to(source, "openturns"):
        from uqplugins.inputs.conditioning import of_openturns

        if not of_openturns.states_its_marginals(source):
            return None
    try:
        marginals = in_blocks(law).known_marginals
    except (ValueError, TypeError, RuntimeError):  # A fit can do without them.
        return None
    return None if marginals is None else replace(law, marginals=marginals, host=None)


def _parts_of_scipy(host: Host) -> list[Part]:
    """A normal law comes here only if it is singular; the others have gone to OpenTURNS."""
    if host.title != "multivariate_normal_frozen":
        reason = f"a {host.title} can only be sampled"
        return [Part(np.arange(host.dimension), Whole(host.from_scores, reason))]
    covariance = host.source.cov
    stds = np.sqrt(np.diag(covariance))
    units = np.where(stds > 0, stds, 1.0)  # A constant input is correlated with no other.
    correlation = covariance / np.outer(units, units)
    np.fill_diagonal(correlation, 1.0)
    marginals = [
        Normal(mean, std) if std > 0 else Discrete(np.array([mean]), np.ones(1))
        for mean, std in zip(host.source.mean, stds, strict=True)
    ]
    return joined(normal_parts(correlation), marginals)
