"""The law of a continuous variable that is rounded to a grid, between two of its values.

With the latent variable ``T``, the output is the value of the index

    K = clip(index of the cell that holds T, first, last).

So ``P(K <= k) = P(T <= upper end of cell k)``, and the two end values take all that lies beyond.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.grids import Grid
from uqplugins.laws.law import Law, Tails, quantile_slope
from uqplugins.laws.mixtures import mixture_scores
from uqplugins.laws.polyline import Quadrature
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, through_points

# Moments sum the values up to this many from the median. Farther ones are taken as continuous:
# a law that reaches them is so wide that rounding changes its variance by under 1 in 1,000.
_SUMMED = 48
_OFFSETS = np.arange(-_SUMMED, _SUMMED + 1.0)


class _Window(NamedTuple):
    """The values around each law's median, along a last axis. Those past an end repeat it."""

    values: Floats
    masses: Floats  # The two outermost include all the mass beyond them.


class DiscreteLaw(Law):
    """A batch of laws on a ``grid``, from the index ``first`` to ``last``; these may be infinite.

    Its `pdf` is that of a histogram, which spreads each value's mass over its cell. So at a whole
    number it is the `pmf`.
    """

    def __init__(
        self, latent: ScorePolyline, grid: Grid, first: Floats | float, last: Floats | float
    ) -> None:
        self.latent = latent
        self.grid = grid
        self.first = np.broadcast_to(first, latent.shape)
        self.last = np.broadcast_to(last, latent.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.latent.shape

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.latent[index], self.grid, self.first[index], self.last[index])

    def mean(self) -> Floats:
        median = self.ppf(0.5)  # Taking it out spares the digits of an offset.
        return median + self._expectation(lambda y: y - median[..., None])

    def var(self) -> Floats:
        return self.central_moment(2)

    def central_moment(self, order: int) -> Floats:
        mean = self.mean()[..., None]
        return self._expectation(lambda y: (y - mean) ** order)

    def entropy(self) -> Floats:
        """Return Shannon's entropy, ``-sum of p log p`` over the values."""
        window = self._window()
        within = special.entr(self.pmf(np.moveaxis(window.values, -1, 0)))
        within = np.where(window.masses > 0, np.moveaxis(within, 0, -1), 0.0).sum(axis=-1)
        if not self._passes(window):
            return within
        rule = self.latent.quadrature()
        values = self[..., None]._to_output(rule.values)
        is_beyond = (values < window.values[..., :1]) | (values > window.values[..., -1:])
        masses = self[..., None].pmf(values)
        surprises = -np.log(np.where(is_beyond & (masses > 0), masses, 1.0))
        return within + np.sum(rule.weights * surprises, axis=-1)

    def quadrature(self) -> Quadrature:
        """Return the values of a single law that has few enough of them, with their masses."""
        values = self.grid.between(*self.from_score(SCORES[[0, -1]]))
        return Quadrature(values, self.pmf(values))

    def value_count(self) -> float:
        """Return how many values `quadrature` would have."""
        return float(np.ptp(self._to_index(self.latent.from_score(SCORES[[0, -1]]))) + 1)

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        return self._to_output(self.latent._quantile(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        return self._to_output(self.latent.from_score(score))

    def _slope(self, score: Floats) -> Floats:
        """Return the latent law's slope: the steps have none that a search could follow."""
        return quantile_slope(self.latent, score)

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        return self[..., None]._to_output(self.latent._draw(size, rng))

    def _tails(self, y: Floats) -> Tails:
        return self._tails_at(self.grid.at_most(y))

    def _pmf(self, y: Floats) -> Floats:
        index = self.grid.nearest(y)
        return self._mass_at(index) * (self.grid.value(index) == y)

    def _logpdf(self, y: Floats) -> Floats:
        is_infinite = np.isinf(y)
        y = np.where(is_infinite, 0.0, y)
        index = self.grid.nearest(y)
        below = self.grid.cut_above(index - 1)
        above = self.grid.cut_above(index)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_density = np.log(self._mass_at(index) / (above - below))
        return np.where(is_infinite | (y < below) | (y > above), -np.inf, log_density)

    def _excess(self, threshold: Floats) -> Floats:
        """Return ``E[max(Y - t, 0)] = (v - t) P(Y > t) + E[max(Y, v)] - v``.

        Here ``v`` is the least value above ``t``.
        """
        laws = self._broadcast_to(threshold.shape)
        above = np.clip(self.grid.at_most(threshold) + 1, laws.first, laws.last)
        above = np.nan_to_num(above)
        raised = type(self)(laws.latent, self.grid, above, laws.last)
        least = self.grid.value(above)
        beyond_least = raised._expectation(lambda y: y - least[..., None])
        return (least - threshold) * self._tails(threshold).upper + beyond_least

    def _to_index(self, latent: Floats) -> Floats:
        return np.clip(self.grid.nearest(latent), self.first, self.last)

    def _to_output(self, latent: Floats) -> Floats:
        return self.grid.value(self._to_index(latent))

    def _tails_at(self, index: Floats) -> Tails:
        """Return ``P(K <= index)`` and ``P(K > index)``."""
        cut = np.where(index >= self.last, np.inf, self.grid.cut_above(index))
        return self.latent._tails(np.where(index < self.first, -np.inf, cut))

    def _mass_at(self, index: Floats) -> Floats:
        """Return ``P(K = index)``."""
        return self._tails_at(index - 1).mass_up_to(self._tails_at(index))

    def _window(self) -> _Window:
        laws = self[..., None]
        median = laws._to_index(laws.latent.from_score(0.0))
        indices = median + _OFFSETS
        inner = laws._tails_at(indices[..., :-1])
        from_below = np.diff(inner.lower, prepend=0.0, append=1.0)
        from_above = -np.diff(inner.upper, prepend=1.0, append=0.0)
        values = self.grid.value(np.clip(indices, laws.first, laws.last))
        return _Window(values, masses=np.where(_OFFSETS > 0, from_above, from_below))

    def _passes(self, window: _Window) -> bool:
        """Tell whether some law may have mass beyond its window."""
        return bool(window.masses[..., [0, -1]].any())

    def _expectation(self, function: Callable[[Floats], Floats]) -> Floats:
        """Return ``E[function(Y)]``: a sum over the window, and an integral of what lies beyond."""
        window = self._window()
        total = np.sum(window.masses * function(window.values), axis=-1)
        if not self._passes(window):
            return total
        rule = self.latent.quadrature()
        ends = [self.grid.value(index)[..., None] for index in (self.first, self.last)]
        values = np.clip(rule.values, *ends)
        summed_as = np.clip(values, window.values[..., :1], window.values[..., -1:])
        return total + np.sum(rule.weights * (function(values) - function(summed_as)), axis=-1)

    def _broadcast_to(self, shape: tuple[int, ...]) -> Self:
        """Return a batch of this shape, with a copy of a law wherever it is broadcast."""
        laws = self[(None,) * (len(shape) - len(self.shape))]
        positions = np.indices(laws.shape)
        return laws[tuple(np.broadcast_to(position, shape) for position in positions)]


def discrete_mixtures(parts: Iterable[tuple[Law, Floats]], grid: Grid, y: Floats) -> DiscreteLaw:
    """Return mixtures of laws on a grid, which are exact at the values ``y`` (..., values).

    ``parts`` has the components (..., m), each time with their m weights. Between those values,
    and beyond, the latent quantiles are linear in the normal score.
    """
    ends = []

    def noting_their_ends() -> Iterable[tuple[Law, Floats]]:
        for laws, weights in parts:
            assert isinstance(laws, DiscreteLaw)
            ends.append((laws.first.min(axis=-1), laws.last.max(axis=-1)))
            yield laws, weights

    cuts = cuts_around(grid, y)
    latent = through_points(mixture_scores(noting_their_ends(), cuts), cuts)
    firsts, lasts = zip(*ends, strict=True)
    return DiscreteLaw(latent, grid, np.min(firsts, axis=0), np.max(lasts, axis=0))


def cuts_around(grid: Grid, y: Floats) -> Floats:
    """Return the sorted ends of the cells of the values ``y`` (..., values).

    A CDF is flat from a value to the next, and so is the same at the cut between them.
    """
    indices = grid.nearest(y)
    return grid.cut_above(np.sort(np.concatenate([indices - 1, indices], axis=-1)))


def joined(batches: Sequence[DiscreteLaw]) -> DiscreteLaw:
    """Return batches of `discrete_mixtures` on one grid, one after the other."""
    knots = np.concatenate([batch.latent.knots for batch in batches])
    values = np.concatenate([batch.latent.values for batch in batches])
    first = np.concatenate([batch.first for batch in batches])
    last = np.concatenate([batch.last for batch in batches])
    return DiscreteLaw(ScorePolyline(knots, values), batches[0].grid, first, last)
