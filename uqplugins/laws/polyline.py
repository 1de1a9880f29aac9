"""Laws whose quantile function is a polyline, whatever its horizontal axis.

Such a law is that of ``Y = g(T)``, for a polyline ``g`` that never falls. The *axis* variable ``T``
has a known law, uniform or standard normal, and a value of it is a *position*. On one segment,

    Y = start + rise * share,    where share = (T - knot) / width.

See "Polylines" in docs/methods/laws.md.
"""

import math
from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chunking import chunks
from uqplugins.laws.law import Law, Tails
from uqplugins.solvers.interpolation import interpolate_draws, locate

# Gauss' rule for each segment. It is exact to degree 11, and the segments are short.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)
_SHARES = (_GAUSS_NODES + 1) / 2  # The nodes, as shares of a segment's width.
_LAWS_AT_ONCE = 32  # Their nodes stay in the cache.
_NEGLIGIBLE_MASS = 1e-14  # A segment this unlikely may be flat through rounding alone.


class Quadrature(NamedTuple):
    """``E[f(Y)]`` is the sum of ``weights * f(values)`` along the last axis."""

    values: Floats
    weights: Floats


class _Segment(NamedTuple):
    """One segment for each of some points, from ``(knot, start)`` to ``(knot + width, end)``."""

    knot: Floats
    width: Floats
    start: Floats
    end: Floats
    rise: Floats


class _Inverse(NamedTuple):
    """Where a polyline reaches some values."""

    position: Floats
    slope: Floats  # Of the polyline there.
    segment: Ints


class PolylineLaw(Law):
    """A batch of laws of ``g(T)``; a subclass describes ``T`` by the names that start ``_axis``.

    ``values`` holds ``g`` at the ``knots`` along its last axis; equal values make an atom.
    The knots are shared by the batch, or have the shape of ``values``. The first and the last
    segment go on beyond them, but the moments neglect that part.
    """

    _axis_entropy: float  # The differential entropy of T.

    def __init__(self, knots: Floats, values: Floats) -> None:
        self.knots = np.ascontiguousarray(knots)
        self.values = np.ascontiguousarray(values)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    def __getitem__(self, index: Any) -> Self:
        with_all_knots = (*np.index_exp[index], slice(None))
        knots = self.knots if self.knots.ndim == 1 else self.knots[with_all_knots]
        return type(self)(knots, self.values[with_all_knots])

    @abstractmethod
    def _axis_tails(self, position: Floats) -> Tails:
        """Return ``P(T <= position)`` and ``P(T > position)``."""

    @abstractmethod
    def _axis_logpdf(self, position: Floats) -> Floats:
        """Return the log of the density of ``T``."""

    @abstractmethod
    def _axis_excess(self, position: Floats) -> Floats:
        """Return ``E[max(T - position, 0)]``."""

    @abstractmethod
    def _axis_draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Return draws of ``T``."""

    # Moments: sums over the segments, of E[share**k; T in the segment] for k = 0, 1 and 2.

    def mean(self) -> Floats:
        mass, first_moment = self._share_moments(highest=1)
        middle = self.values[..., self.values.shape[-1] // 2]  # Spares the digits of an offset.
        from_middle = self.values - middle[..., None]
        of_starts = np.vecdot(mass - first_moment, from_middle[..., :-1])
        return middle + of_starts + np.vecdot(first_moment, from_middle[..., 1:])

    def var(self) -> Floats:
        mass, first_moment, second_moment = self._share_moments(highest=2)
        start = self.values[..., :-1] - self.mean()[..., None]
        rise = np.diff(self.values)
        squares = mass * start**2 + 2 * first_moment * start * rise + second_moment * rise**2
        return np.sum(squares, axis=-1)

    def central_moment(self, order: int) -> Floats:
        rule = self.quadrature()
        return np.sum(rule.weights * (rule.values - self.mean()[..., None]) ** order, axis=-1)

    def quadrature(self) -> Quadrature:
        """Return the rule that integrates against each law: Gauss' nodes on every segment."""
        weights = self._node_weights()
        values = self.values[..., :-1, None] + _SHARES * np.diff(self.values)[..., None]
        return Quadrature(values.reshape(*self.shape, -1), weights.reshape(*weights.shape[:-2], -1))

    def entropy(self) -> Floats:
        """Return the entropy of ``T`` plus ``E[log g'(T)]``."""
        (mass,) = self._share_moments(highest=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_slopes = np.log(np.diff(self.values) / np.diff(self.knots))
            terms = np.where(mass > _NEGLIGIBLE_MASS, mass * log_slopes, 0.0)
        return terms.sum(axis=-1) + self._axis_entropy

    def _share_moments(self, highest: int) -> Floats:
        """Return ``E[share**k; T in the segment]`` from k = 0 on, as (orders, ..., segments)."""
        knots = self.knots.reshape(-1, self.knots.shape[-1])
        rules = _SHARES ** np.arange(highest + 1)[:, None] * _GAUSS_WEIGHTS / 2
        moments = np.empty((highest + 1, len(knots), knots.shape[1] - 1))
        for rows in chunks(len(knots), _LAWS_AT_ONCE):
            widths = np.diff(knots[rows])
            positions = knots[rows, :-1] + _SHARES[:, None, None] * widths
            densities = np.exp(self._axis_logpdf(positions))
            moments[:, rows] = np.tensordot(rules, densities, axes=1) * widths
        return moments.reshape(highest + 1, *self.knots.shape[:-1], knots.shape[1] - 1)

    def _node_weights(self) -> Floats:
        """Return the probability that each of `_SHARES` stands for, as (..., segments, nodes)."""
        widths = np.diff(self.knots)[..., None]
        positions = self.knots[..., :-1, None] + _SHARES * widths
        density = np.exp(self._axis_logpdf(positions))
        return density * widths * _GAUSS_WEIGHTS / 2

    # Probabilities: those of T, at the position where g reaches the value.

    def _tails(self, y: Floats) -> Tails:
        """Return ``P(Y <= y)`` and ``P(Y > y)``."""
        return self._axis_tails(self._invert(y).position)

    def _pmf(self, y: Floats) -> Floats:
        """Return the probability of the segments on which ``g`` is flat at ``y``."""
        just_below = np.nextafter(y, -np.inf)
        is_atom = (
            self._knots_passed(self.values, y) - self._knots_passed(self.values, just_below) > 1
        )
        return np.where(is_atom, self._tails(just_below).mass_up_to(self._tails(y)), 0.0)

    def _logpdf(self, y: Floats) -> Floats:
        """Return the log of the density of ``T``, less that of the slope of ``g``."""
        inverse = self._invert(y)
        # Only a flat end segment has no slope here, and T has no density at its infinite position.
        log_slope = np.log(np.where(inverse.slope > 0, inverse.slope, 1.0))
        log_density = self._axis_logpdf(inverse.position) - log_slope
        is_on_floor = (y == self.values[..., 0]) & (inverse.segment > 0)
        if not is_on_floor.any():
            return log_density
        # A flat first segment of no real mass only ends the support, which is open there.
        is_open = self._axis_tails(inverse.position).lower < _NEGLIGIBLE_MASS
        return np.where(is_on_floor & is_open, -np.inf, log_density)

    def _excess(self, threshold: Floats) -> Floats:
        """Return ``E[max(Y - threshold, 0)]``, the integral of ``P(Y > y)`` above the threshold.

        With ``L(t) = E[max(T - t, 0)]``, the positions from ``s`` to ``t`` within one segment
        contribute ``slope * (L(s) - L(t))``.
        """
        at_knots = self._axis_excess(self.knots)
        at_knots[..., -1] = 0.0  # The last segment goes on for ever.
        widths = np.diff(self.knots)
        areas = np.diff(self.values) * -np.diff(at_knots) / np.where(widths > 0, widths, 1.0)
        later_areas = np.cumsum(areas[..., ::-1], axis=-1)[..., ::-1] - areas

        inverse = self._invert(threshold)
        at_segment_end = self._take(at_knots, inverse.segment + 1)
        with np.errstate(invalid="ignore"):
            own_area = inverse.slope * (self._axis_excess(inverse.position) - at_segment_end)
        own_area = np.where(np.isfinite(own_area), own_area, 0.0)
        excess = own_area + self._take(later_areas, inverse.segment)
        # Below the first knot, Y is taken to exceed the threshold for certain.
        return np.where(threshold >= self.values[..., 0], excess, self.mean() - threshold)

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return ``g`` at draws of ``T``, with shape ``(*shape, size)``."""
        draws = self._axis_draw(rng, (*self.shape, size))
        if draws.size == 0:
            return draws
        shared_knots = self.knots.size == self.knots.shape[-1]
        if not shared_knots:
            return self[..., None]._value_at(draws)
        values = self.values.reshape(-1, self.values.shape[-1])
        interpolate_draws(self.knots.ravel(), values, draws.reshape(len(values), size))  # In place.
        return draws

    # The polyline g. Each point is taken on the law that it meets by broadcasting.

    def _value_at(self, position: Floats) -> Floats:
        """Return ``g(position)``."""
        segment = self._segment(self._find_segment(self.knots, position))
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(segment.width > 0, (position - segment.knot) / segment.width, 1.0)
            # A flat segment keeps its value even at an infinite share.
            value = np.where(segment.rise > 0, segment.start + segment.rise * share, segment.start)
        # Rounding must not lift a value above the next segment's start.
        return np.where(share <= 1, np.minimum(value, segment.end), value)

    def _slope_at(self, position: Floats) -> Floats:
        """Return ``g'(position)``, or zero on a segment without width."""
        segment = self._segment(self._find_segment(self.knots, position))
        return segment.rise / np.where(segment.width > 0, segment.width, np.inf)

    def _invert(self, y: Floats) -> _Inverse:
        """Find the last position at which ``g <= y``; past a flat end segment it is infinite."""
        number = self._find_segment(self.values, y)
        segment = self._segment(number)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            share = (y - segment.start) / segment.rise
            if_flat = np.where(y >= segment.start, np.inf, -np.inf)
            position = np.where(segment.rise > 0, segment.knot + segment.width * share, if_flat)
            slope = segment.rise / segment.width
        return _Inverse(np.where(np.isnan(y), np.nan, position), slope, number)

    def _find_segment(self, table: Floats, points: Floats) -> Ints:
        """Return the last segment that starts at or before each point, or else the first.

        ``table`` is the knots if the points are positions, and the values if they are values.
        """
        last_segment = table.shape[-1] - 2
        return np.clip(self._knots_passed(table, points) - 1, 0, last_segment)

    def _knots_passed(self, table: Floats, points: Floats) -> Ints:
        """Count the entries of ``table`` that are at most each point."""
        if table.ndim == 1:
            return np.searchsorted(table, points, "right")
        passed = np.empty(points.shape, np.int64)
        by_law = table.reshape(-1, table.shape[-1])
        laws = self._law_numbers(points.shape).flatten()
        locate(by_law, laws, points.flatten(), passed.reshape(-1))
        return passed

    def _segment(self, number: Ints) -> _Segment:
        knot = self._take(self.knots, number)
        width = self._take(self.knots, number + 1) - knot
        start = self._take(self.values, number)
        end = self._take(self.values, number + 1)
        return _Segment(knot, width, start, end, end - start)

    def _take(self, table: Floats, columns: Ints) -> Floats:
        """Return each point's column of its own law's row of ``table``, or of the only row."""
        if table.ndim == 1:
            return table[columns]
        by_law = table.reshape(-1, table.shape[-1])
        return by_law[self._law_numbers(np.shape(columns)), columns]

    def _law_numbers(self, shape: tuple[int, ...]) -> Ints:
        """Return, for points of this shape, their laws' numbers in the flattened batch."""
        numbers = np.arange(math.prod(self.shape)).reshape(self.shape)
        return np.broadcast_to(numbers, shape)
