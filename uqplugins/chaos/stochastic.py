"""A polynomial chaos in the inputs and in one latent variable, plus normal noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.expansions import Expansion, JointExpansions
from uqplugins.chaos.term_space import TermSpace


@dataclass(frozen=True, eq=False)
class StochasticExpansion:
    """``Y = centre + spread * (Σ_k a_k(x) P_k(Z) + sigma * ε)``, with a standard normal ``ε``.

    Attributes
    ----------
    centre, spread : float
        They give the rest a size of order one, in any units.
    amplitudes : tuple of Expansion
        The ``a_k``, from ``k = 0``. Each has at least one term.
    latent : {"normal", "uniform"}
        The law of Z, under which the ``P_k`` are orthonormal.
    sigma : float
        The deviation of the noise.
    """

    centre: float
    spread: float
    amplitudes: tuple[Expansion, ...]
    latent: str
    sigma: float

    @property
    def degree(self) -> int:
        """The highest degree in Z."""
        return len(self.amplitudes) - 1

    @property
    def output_sigma(self) -> float:
        """The deviation of the noise, in the output's units."""
        return self.spread * self.sigma

    def mean(self, X: Floats) -> Floats:
        """Return the output's mean at each row of ``X``."""
        return self.centre + self.spread * self.amplitudes[0](X)

    def output_amplitudes(self, X: Floats) -> Floats:
        """Return the amplitudes (rows, orders) in the output's units. The first is the mean."""
        values = self.spread * np.column_stack(self._joint(X))
        values[:, 0] += self.centre
        return values

    @cached_property
    def _joint(self) -> JointExpansions:
        return JointExpansions(*self.amplitudes)


def amplitudes_of(
    space: TermSpace, indices: Ints, orders: Ints, coefficients: Floats
) -> tuple[Expansion, ...]:
    """Gather terms by their ``orders`` in Z, given their degrees in the inputs of ``space``."""
    return tuple(
        Expansion(space.to_basis(indices[orders == order]), coefficients[orders == order])
        for order in range(orders.max() + 1)
    )
