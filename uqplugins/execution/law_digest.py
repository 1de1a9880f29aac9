"""What stands for an input law in the hash by which a journal is known.

A law has no portable name. It is known by a few of its quantiles, the *probes*, rounded so that
other machines agree. Journals outlive releases, so nothing here may change.
"""

import math

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete

PROBES = 4


def probes_of(law: InputLaw) -> Floats:
    """Return the probes (`PROBES`, inputs), from the user's own object for the law."""
    # Multiples of an irrational number, modulo one, are distinct levels that need no sampler.
    multiples = np.arange(1, PROBES * law.dimension + 1, dtype=float).reshape(PROBES, -1)
    return law.required_host().from_unit(multiples * math.sqrt(2) % 1)


def rounded(numbers: Floats) -> list[str]:
    """Write numbers with the digits on which machines agree."""
    return [f"{x:.7g}" for x in np.ravel(numbers)]


def levels_of(law: InputLaw) -> list[list[object]]:
    """List each category's labels and probabilities, of which the probes tell too little."""
    levels: list[list[object]] = []
    for category in law.categories:
        assert law.marginals is not None
        marginal = law.marginals[category.position]
        assert isinstance(marginal, Discrete)
        levels.append([category.labels, rounded(marginal.probabilities)])
    return levels
