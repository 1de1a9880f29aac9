"""The regimes of a fitted mixture, as functions of the inputs, and the law that they make.

A mixture's CDF is a weighted sum, but its quantiles have no formula. So the CDF is evaluated at
each regime's own quantiles, and the law goes through those points. That resolves narrow modes, the
gaps between them, and atoms, and solves no equation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.mixture.regressions import Surface
from uqplugins.emulators.mixture.shape import Shape
from uqplugins.laws.law import normal_score
from uqplugins.laws.score_polyline import (
    SCORES,
    ScorePolyline,
    rough_through_points,
    through_points,
)
from uqplugins.laws.warps import Warp

_EXPERTS_SCORES = SCORES[::2]  # At which each expert gives the law a knot.
_ROUGH_SCORES = np.r_[-8, -6.5, -5, -4, np.arange(-3, 3.25, 0.25), 4, 5, 6.5, 8]


class ExpertLaws(NamedTuple):
    """The laws of ``warp(location + scale * R)``, where R has the ``shape``; one for each row."""

    warp: Warp
    locations: Floats
    scales: Floats
    shape: Shape

    def from_score(self, scores: Floats) -> Floats:
        """Return the quantiles (rows, scores)."""
        noise = self.shape.from_score(scores)
        return self.warp.to_output(self.locations[:, None] + self.scales[:, None] * noise)

    def to_score(self, y: Floats) -> Floats:
        """Return the normal scores of values (rows, values)."""
        residuals = (self.warp.to_latent(y) - self.locations[:, None]) / self.scales[:, None]
        return self.shape.to_score(residuals)


@dataclass(frozen=True, eq=False)
class Expert:
    """A continuous regime.

    Attributes
    ----------
    warp : Warp
        The map from its latent variable to the output.
    location, scale : Surface
        Its location, and its log scale less ``log_typical``, in latent units.
    log_typical : float
        See ``scale``.
    location_range, log_range : (float, float)
        The limits of the two. Polynomials stray where the regime has no runs.
    shape : Shape
        The law of its noise.
    follows : bool
        Whether its location is a distance from the first expert's.
    """

    warp: Warp
    location: Surface
    scale: Surface
    log_typical: float
    location_range: tuple[float, float]
    log_range: tuple[float, float]
    shape: Shape
    follows: bool = False


def experts_at(experts: Sequence[Expert], X: Floats) -> list[ExpertLaws]:
    """Return the experts' laws at the rows of ``X``."""
    laws: list[ExpertLaws] = []
    for expert in experts:
        own = np.clip(expert.location.expansion(X), *expert.location_range)
        locations = laws[0].locations + own if expert.follows else own
        log_scales = np.clip(expert.log_typical + expert.scale.expansion(X), *expert.log_range)
        laws.append(ExpertLaws(expert.warp, locations, np.exp(log_scales), expert.shape))
    return laws


def mixed(
    experts: list[ExpertLaws], atoms: list[Floats], probabilities: Floats, is_rough: bool = False
) -> ScorePolyline:
    """Return each row's mixture of the experts and of point masses at the ``atoms``.

    ``probabilities`` (regimes, rows) has those of the experts first. A law that ``is_rough`` has
    a sixth of the knots.
    """
    if len(probabilities) == 1 and experts:
        return ScorePolyline(SCORES, experts[0].from_score(SCORES))
    # An atom has two knots: at the CDF just below it, and at the CDF on it.
    columns = [
        expert.from_score(_ROUGH_SCORES if is_rough else _EXPERTS_SCORES) for expert in experts
    ]
    y = np.sort(np.column_stack([*columns, *atoms, *atoms]))
    is_last_of_ties = np.diff(y, append=np.inf) > 0

    lower = np.zeros(y.shape)
    upper = np.zeros(y.shape)
    for expert, probability in zip(experts, probabilities[..., None], strict=False):
        scores = expert.to_score(y)
        nearer_tail = probability * special.ndtr(-np.abs(scores))
        farther_tail = probability - nearer_tail
        lower += np.where(scores < 0, nearer_tail, farther_tail)
        upper += np.where(scores < 0, farther_tail, nearer_tail)
    for atom, probability in zip(atoms, probabilities[len(experts) :, :, None], strict=True):
        is_passed = (y > atom[:, None]) | ((y == atom[:, None]) & is_last_of_ties)
        lower += probability * is_passed
        upper += probability * ~is_passed
    scores = normal_score(lower, upper)
    return rough_through_points(scores, y) if is_rough else through_points(scores, y)
