"""Laws whose quantile function is a polyline, whatever its horizontal axis."""

import math
from abc import abstractmethod
from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.laws.law import Law
from uqplugins.solvers.interpolation import interpolate_draws, locate

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class PolylineLaw(Law):
    """The law of ``g(T)``, for a known variable ``T`` and an increasing polyline ``g``.

    ``values`` holds ``g`` at the ``knots`` along its last axis; equal values make an atom.
    The knots are shared by the batch, or have the shape of ``values``.
    """

    def __init__(self, knots: Floats, values: Floats) -> None:
        self.knots, self.values = np.ascontiguousarray(knots), np.ascontiguousarray(values)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    def __getitem__(self, index: Any) -> Self:
        index = (*np.index_exp[index], slice(None))
        knots = self.knots if self.knots.ndim == 1 else self.knots[index]
        return type(self)(knots, self.values[index])

    def mean(self) -> Floats:
        mass, first, _ = self._segment_moments()
        middle = self.values[..., self.values.shape[-1] // 2]  # Spares the digits of an offset.
        start = self.values[..., :-1] - middle[..., None]
        return middle + np.sum(mass * start + first * np.diff(self.values), axis=-1)

    def var(self) -> Floats:
        mass, first, second = self._segment_moments()
        start, rise = self.values[..., :-1] - self.mean()[..., None], np.diff(self.values)
        return np.sum(mass * start**2 + 2 * first * start * rise + second * rise**2, axis=-1)

    def central_moment(self, order: int) -> Floats:
        values, weights = self.quadrature()
        return np.sum(weights * (values - self.mean()[..., None]) ** order, axis=-1)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Return values and weights, along a last axis, that integrate against the law."""
        share, weights = self._segment_rule()
        values = self.values[..., :-1, None] + share * np.diff(self.values)[..., None]
        return values.reshape(*self.shape, -1), weights.reshape(*weights.shape[:-2], -1)

    def entropy(self) -> Floats:
        mass, widths = self._segment_moments()[0], np.diff(self.knots)
        with np.errstate(divide="ignore", invalid="ignore"):
            # A segment of negligible mass may be flat through rounding alone.
            terms = np.where(mass > 1e-14, mass * np.log(np.diff(self.values) / widths), 0.0)
        return terms.sum(axis=-1) + self._axis_entropy

    _axis_entropy: float

    @abstractmethod
    def _axis_tails(self, position: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _axis_logpdf(self, position: Floats) -> Floats: ...

    @abstractmethod
    def _axis_excess(self, position: Floats) -> Floats:
        """Return ``E[max(T - position, 0)]``."""

    @abstractmethod
    def _axis_draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats: ...

    def _segment_rule(self) -> tuple[Floats, Floats]:
        """Return Gauss nodes, as shares of a segment, and each segment's weights."""
        share, widths = (_NODES + 1) / 2, np.diff(self.knots)[..., None]
        density = np.exp(self._axis_logpdf(self.knots[..., :-1, None] + share * widths))
        return share, density * widths * _WEIGHTS / 2

    def _segment_moments(self) -> tuple[Floats, Floats, Floats]:
        share, weights = self._segment_rule()
        return weights.sum(axis=-1), weights @ share, weights @ share**2

    def _rows(self, shape: tuple[int, ...]) -> Ints:
        return np.broadcast_to(np.arange(math.prod(self.shape)).reshape(self.shape), shape)

    def _pick(self, table: Floats, columns: Ints) -> Floats:
        if table.ndim == 1:
            return table[columns]
        return table.reshape(-1, table.shape[-1])[self._rows(np.shape(columns)), columns]

    def _segment(self, table: Floats, points: Floats) -> Ints:
        """Return the last segment that starts at or before each point, else the first."""
        if table.ndim == 1:
            counts = np.searchsorted(table, points, "right")
        else:
            counts = np.empty(points.shape, np.int64)
            rows, tables = self._rows(points.shape).flatten(), table.reshape(-1, table.shape[-1])
            locate(tables, rows, points.flatten(), counts.reshape(-1))
        return np.clip(counts - 1, 0, table.shape[-1] - 2)

    def _ends(self, segment: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """Return a segment's first knot, width, first value and rise."""
        knot, value = self._pick(self.knots, segment), self._pick(self.values, segment)
        width = self._pick(self.knots, segment + 1) - knot
        return knot, width, value, self._pick(self.values, segment + 1) - value

    def _height(self, position: Floats) -> Floats:
        segment = self._segment(self.knots, position)
        knot, width, value, rise = self._ends(segment)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(width > 0, (position - knot) / width, 1.0)
            height = np.where(rise > 0, value + rise * share, value)
        return np.where(
            share <= 1, np.minimum(height, self._pick(self.values, segment + 1)), height
        )

    def _steepness(self, position: Floats) -> Floats:
        _, width, _, rise = self._ends(self._segment(self.knots, position))
        return rise / np.where(width > 0, width, np.inf)

    def _position(self, y: Floats) -> tuple[Floats, Floats, Ints]:
        """Return the last position at which ``g <= y``, the slope there, and its segment."""
        segment = self._segment(self.values, y)
        knot, width, value, rise = self._ends(segment)
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            beyond = np.where(y >= value, np.inf, -np.inf)
            position = np.where(rise > 0, knot + width * ((y - value) / rise), beyond)
            return np.where(np.isnan(y), np.nan, position), rise / width, segment

    def _tails(self, y: Floats) -> tuple[Floats, Floats]:
        return self._axis_tails(self._position(y)[0])

    def _logpdf(self, y: Floats) -> Floats:
        position, slope, _ = self._position(y)
        return self._axis_logpdf(position) - np.log(np.where(slope > 0, slope, 1.0))

    def _excess(self, threshold: Floats) -> Floats:
        # The excess is the integral of the survival function, taken segment by segment.
        tail = self._axis_excess(self.knots)
        tail[..., -1] = 0.0  # The last segment goes on for ever.
        widths = np.diff(self.knots)
        areas = np.diff(self.values) * -np.diff(tail) / np.where(widths > 0, widths, 1.0)
        later = np.cumsum(areas[..., ::-1], axis=-1)[..., ::-1] - areas
        position, slope, segment = self._position(threshold)
        with np.errstate(invalid="ignore"):
            own = slope * (self._axis_excess(position) - self._pick(tail, segment + 1))
        excess = np.where(np.isfinite(own), own, 0.0) + self._pick(later, segment)
        return np.where(threshold >= self.values[..., 0], excess, self.mean() - threshold)

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        draws = self._axis_draw(rng, (*self.shape, size))
        if not draws.size:
            return draws
        if self.knots.size > self.knots.shape[-1]:
            return self[..., None]._height(draws)
        values = self.values.reshape(-1, self.values.shape[-1])
        interpolate_draws(self.knots.ravel(), values, draws.reshape(len(values), size))
        return draws
