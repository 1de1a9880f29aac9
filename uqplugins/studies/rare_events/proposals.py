"""Importance sampling in the space of normal scores.

With φ the standard density, and points drawn from a *proposal* of density q,

    E f(Z) ≈ mean over the points z of f(z) φ(z) / q(z).

A proposal is a mixture of normal laws. Each point is weighted against the whole mixture, whichever
part drew it (the balance heuristic). So if φ itself has a share s of it, no weight exceeds 1 / s.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chunking import chunks
from uqplugins.inputs.scores import normal_points

_CELLS_AT_ONCE = 2**18  # Of a table of points by axes, so that it stays in the cache.


@dataclass(frozen=True, eq=False)
class Normal:
    """A normal law with one deviation, ``bulk``, along all but a few of its principal axes.

    Attributes
    ----------
    mean : (d,) ndarray
        Its centre.
    axes : (d, d) ndarray
        Orthonormal columns. The leading ones get the leading coordinates of Sobol' points, which
        are spread most evenly.
    own : (k,) ndarray
        The deviations along the first k axes; k is at least one.
    bulk : float
        That along the others.
    """

    mean: Floats
    axes: Floats
    own: Floats
    bulk: float

    @cached_property
    def deviations(self) -> Floats:
        """Those along all its axes."""
        return np.concatenate([self.own, np.full(len(self.mean) - len(self.own), self.bulk)])

    def from_standard(self, points: Floats) -> Floats:
        """Map standard normal points (n, d) to this law."""
        return self.mean + (points * self.deviations) @ self.axes.T

    def to_standard(self, scores: Floats) -> Floats:
        """Undo `from_standard`."""
        return (scores - self.mean) @ self.axes / self.deviations

    def floored(self) -> "Normal":
        """Return the law that is nowhere narrower than the standard one.

        In a region without end, a narrower law gives the weights a power tail.
        """
        return replace(self, own=np.maximum(self.own, 1.0), bulk=max(self.bulk, 1.0))

    def widened(self, factor: float) -> "Normal":
        """Return the law of the same mean, with every deviation times ``factor``."""
        return replace(self, own=self.own * factor, bulk=self.bulk * factor)


def standard_normal(dimension: int) -> Normal:
    """Return the scores' own law."""
    return Normal(np.zeros(dimension), np.eye(dimension), own=np.ones(1), bulk=1.0)


class WeightedScores(NamedTuple):
    """Points (n, dimension), and weights (n,) with which they stand for N(0, I).

    The weights add up to one on average, but not exactly.
    """

    scores: Floats
    weights: Floats


class _Tables(NamedTuple):
    """A mixture's parts side by side, so that one product of matrices serves them all."""

    means: Floats  # (parts, d)
    bulk_precisions: Floats  # (parts,)
    constants: Floats  # (parts,): the log of each share, less those of the deviations.
    own_axes: Floats  # (axes, d), of all the parts in turn.
    own_centres: Floats  # (axes,): its part's mean along each.
    excess_precisions: Floats  # (axes,): the precision along each, less its part's bulk one.
    first_axes: Ints  # (parts,): where each one's axes begin. Each has at least one.


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of normal ``parts``, whose ``shares`` are positive and add up to one."""

    parts: tuple[Normal, ...]
    shares: Floats

    def __post_init__(self) -> None:
        assert np.isfinite(self.shares).all()  # Or every weight would be NaN, in silence.

    @property
    def dimension(self) -> int:
        """The number of scores."""
        return len(self.parts[0].mean)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return points (size, dimension). Each part maps a stretch of one Sobol' sequence."""
        points = normal_points(size, self.dimension, rng)
        # One random offset rounds all the counts, each without bias.
        ends = np.floor(size * np.cumsum(self.shares)[:-1] + rng.random()).astype(int)
        stretches = zip(self.parts, np.split(points, ends), strict=True)
        return np.concatenate([part.from_standard(stretch) for part, stretch in stretches])

    def weighted_draw(self, size: int, rng: np.random.Generator) -> WeightedScores:
        """Return `draw`'s points with their weights."""
        scores = self.draw(size, rng)
        return WeightedScores(scores, np.exp(-self.log_ratio(scores)) / size)

    def log_ratio(self, scores: Floats) -> Floats:
        """Return ``log(q / φ)`` at each row of ``scores``."""
        logs = np.empty(len(scores))
        for rows in chunks(len(scores), self._rows_at_once):
            by_part = self.log_ratios_by_part(scores[rows])
            largest = by_part.max(axis=1)
            logs[rows] = largest + np.log(np.exp(by_part - largest[:, None]).sum(axis=1))
        return logs

    def likeliest_parts(self, scores: Floats) -> Ints:
        """Return the number of the part that most likely drew each row."""
        numbers = np.empty(len(scores), dtype=np.int64)
        for rows in chunks(len(scores), self._rows_at_once):
            numbers[rows] = self.log_ratios_by_part(scores[rows]).argmax(axis=1)
        return numbers

    def log_ratios_by_part(self, scores: Floats) -> Floats:
        """Return the log of each part's share times its density over φ, as (rows, parts).

        With the bulk precision b, and the precisions p_k along the own axes u_k, a part's squared
        distance is ``b |z - mean|² + Σ (p_k - b) (u_k · (z - mean))²``.
        """
        tables = self._tables
        squares = np.einsum("ij,ij->i", scores, scores)[:, None]
        from_means = squares - 2 * scores @ tables.means.T + np.sum(tables.means**2, axis=1)
        along_axes = (scores @ tables.own_axes.T - tables.own_centres) ** 2
        excess = np.add.reduceat(along_axes * tables.excess_precisions, tables.first_axes, axis=1)
        distances = tables.bulk_precisions * from_means + excess
        return tables.constants + (squares - distances) / 2

    @property
    def _rows_at_once(self) -> int:
        return max(_CELLS_AT_ONCE // (len(self.parts) + len(self._tables.own_axes)), 1)

    @cached_property
    def _tables(self) -> _Tables:
        parts = self.parts
        own_axes = [part.axes[:, : len(part.own)].T for part in parts]
        log_volumes = [
            np.log(part.own).sum() + (self.dimension - len(part.own)) * np.log(part.bulk)
            for part in parts
        ]
        return _Tables(
            means=np.array([part.mean for part in parts]),
            bulk_precisions=np.array([part.bulk**-2.0 for part in parts]),
            constants=np.log(self.shares) - log_volumes,
            own_axes=np.concatenate(own_axes),
            own_centres=np.concatenate([u @ p.mean for u, p in zip(own_axes, parts, strict=True)]),
            excess_precisions=np.concatenate([part.own**-2.0 - part.bulk**-2.0 for part in parts]),
            first_axes=np.cumsum([0, *(len(part.own) for part in parts[:-1])]),
        )


def alone(part: Normal) -> Proposal:
    """Return the proposal of one part."""
    return Proposal((part,), np.ones(1))


def pooled(proposals: Sequence[Proposal], shares: Sequence[float] | None = None) -> Proposal:
    """Return the mixture of several proposals; by default in equal shares."""
    outer = np.full(len(proposals), 1 / len(proposals)) if shares is None else shares
    inner = [share * proposal.shares for share, proposal in zip(outer, proposals, strict=True)]
    return Proposal(tuple(p for each in proposals for p in each.parts), np.concatenate(inner))


def defensive_sample(
    size_of_each: int, dimension: int, width: float, rng: np.random.Generator
) -> WeightedScores:
    """Draw from N(0, I), then as many points from N(0, width² I), and weight them.

    The wide half reaches the tails in every direction. The standard half bounds the weights.
    """
    standard = standard_normal(dimension)
    both = pooled([alone(standard), alone(standard.widened(width))])
    halves = [
        part.from_standard(normal_points(size_of_each, dimension, rng)) for part in both.parts
    ]
    scores = np.concatenate(halves)
    return WeightedScores(scores, np.exp(-both.log_ratio(scores)) / len(scores))
