"""Any copula of two inputs, from its distribution function alone.

It needs no density, so that it serves copulas with a singular part too. Points are the two inputs'
normal scores, Φ⁻¹(F(x)).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.inputs.conditioning.blocks import Block

_FARTHEST = 6.5  # Past this score, differences of a distribution function have no digits left.
_HALF_WINDOW = 0.005  # The error is of the order of its square.
_BISECTIONS = 20  # They find a score to 1e-5.


@dataclass(frozen=True, eq=False)
class BivariateCopula(Block):
    """The copula whose ``cdf`` maps points (n, 2) to probabilities (n,).

    The kept input is held within a narrow window. A difference of ``cdf`` across that window is
    the other's conditional distribution function, which bisection inverts.
    """

    cdf: Callable[[Floats], Floats]

    def one_given(self, points: Floats, given: Bools, column: int, scores: Floats) -> Floats:
        if not given.any():
            return scores
        held = np.clip(points[:, given], -_FARTHEST, _FARTHEST)

        def mass_under(other: Floats) -> Floats:
            upper = self.cdf(np.where(given, held + _HALF_WINDOW, other[:, None]))
            lower = self.cdf(np.where(given, held - _HALF_WINDOW, other[:, None]))
            return upper - lower

        step = _FARTHEST + 1
        wanted = special.ndtr(scores) * mass_under(np.full(len(held), step))
        other = np.zeros(len(held))
        for _ in range(_BISECTIONS):
            step /= 2
            other += np.where(mass_under(other) < wanted, step, -step)
        return other
