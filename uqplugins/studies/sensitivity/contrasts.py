"""Estimate parts of the variance V of a quantity g, from its values on pairs of points.

A and B are independent samples of the inputs. For a set u of inputs, ``A[u]`` keeps A's inputs u
and draws the others given them. Then ``g(A)`` and ``g(A[u])`` have the covariance
``Var E[g | X_u]``: the part of V that u *explains*. The methods take values of g, whose last axis
is the rows, and return shares of V.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats


@dataclass(frozen=True, eq=False)
class Contrasts(ABC):
    """The values on A and B (n,), those ``between`` them (sets, n), and V.

    The values are shifted and scaled as each kind of contrast needs.
    """

    A: Floats
    B: Floats
    between: Floats
    variance: float

    @abstractmethod
    def explained(self, on_kept: Floats) -> Floats:
        """Return the share that u explains, from ``g(A[u])``."""

    @abstractmethod
    def unexplained_by_row(self, on_kept: Floats) -> Floats:
        """Return each row's term in the sum that is the share that u leaves unexplained."""


class PlainContrasts(Contrasts):
    """For a plain sample A, with g standardised (Kucherenko, Tarantola and Annoni, 2012):

    explained = mean of g(A) (g(A[u]) - g(B)),        unexplained = mean of (g(A) - g(A[u]))² / 2.
    """

    def explained(self, on_kept: Floats) -> Floats:
        return np.mean(self.A * (on_kept - self.B), axis=-1)

    def unexplained_by_row(self, on_kept: Floats) -> Floats:
        return (self.A - on_kept) ** 2 / (2 * len(self.A))

    def explained_by_others(self, on_kept: Floats) -> Floats:
        """Return the share that the inputs outside u explain, if they are independent of u.

        Those are B's, so that A and B may swap their parts (Saltelli and others, 2010).
        """
        return np.mean(self.B * (on_kept - self.A), axis=-1)


@dataclass(frozen=True, eq=False)
class RareContrasts(Contrasts):
    """For the chance s of a rare event, whose variance lies where plain samples never go.

    A is drawn near the event, with ``weights`` w. With ``P = Σ w s(A)``, ``V = Σ w s(A)² - P²``,

        explained = (Σ w s(A) s(A[u]) - P²) / V,      unexplained = Σ w s(A) (s(A) - s(A[u])) / V.

    The opposite event has the same shares, so that the rarer of the two serves. The values are
    divided by the root of V.
    """

    weights: Floats

    def explained(self, on_kept: Floats) -> Floats:
        terms = self.weights * self.A
        return on_kept @ terms - terms.sum() ** 2

    def unexplained_by_row(self, on_kept: Floats) -> Floats:
        return self.weights * self.A * (self.A - on_kept)


def contrasts_of(values: Floats, weights: Floats | None, resolution: float) -> Contrasts | None:
    """Return those of ``values`` on A, B and each ``A[u]`` in turn; or None, for a constant.

    Only a rare event's sample has ``weights``. A constant deviates by less than ``resolution``.
    """
    if weights is None:
        return _plain(values, resolution)
    return _rare(values, weights, resolution)


def _plain(values: Floats, resolution: float) -> Contrasts | None:
    values = values - values[0, 0]  # A sum of many numbers with a large offset would be rounded.
    independent = values[:2]
    variance = independent.var()
    if variance <= resolution**2:
        return None
    standardised = (values - independent.mean()) / np.sqrt(variance)
    return PlainContrasts(standardised[0], standardised[1], standardised[2:], variance)


def _rare(values: Floats, weights: Floats, resolution: float) -> Contrasts | None:
    if np.ptp(values[0]) <= resolution:
        return None
    unit = values[0].max()  # Squares of the probabilities themselves may underflow.
    chances = values[0] / unit
    variance = weights @ chances**2 - (weights @ chances) ** 2
    if variance <= 0:
        return None
    scaled = values / (unit * np.sqrt(variance))
    return RareContrasts(scaled[0], scaled[1], scaled[2:], variance * unit**2, weights)
