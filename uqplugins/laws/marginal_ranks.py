"""A sample's own law as a map from normal scores, with its atoms exact.

The map is the sample's quantile function, along the normal score ``t``. An emulator of ``t`` then
gives laws of ``y`` that have the sample's atoms, such as whole numbers or a loss of exactly zero.

The normal score of a level ``u`` is the ``t`` with ``Φ(t) = u``, and `SCORES` is a grid from -9
to 9. A `ScorePolyline` is a law whose quantiles are linear in the score, between *knots*.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, merged
from uqplugins.laws.smoothing import smooth_quantiles

# Empirical rules, which keep the chance ties of rounded outputs from passing for atoms.
# A sample is partly discrete if one value has this share of it, and this count.
_DISCRETE_SHARE = 0.05
_DISCRETE_COUNT = 5
# In such a sample, a value is an atom if it has one run in this many, and this count.
_ATOM_ONE_IN = 100
_ATOM_COUNT = 4
# All its values are atoms if they are this few, and have that count on average.
_FEW_VALUES = 100

_EDGE_INSET = 1e-9  # In scores. It gives the jump from one atom to the next a width.
# Levels are kept this far from 0 and 1, whose scores are infinite. An atom's edges go furthest.
_LEAST_EDGE_LEVEL = 1e-15
_LEAST_PLAIN_LEVEL = 1e-14
_OUTER_EDGE = 7.9  # Just short of the score of _LEAST_EDGE_LEVEL: an edge beyond stands for 0 or 1.
_TAIL_CLEARANCE = 0.1  # In scores, between the sample's last knot and the tail's first.
_TAIL_CHORD = 1.5  # In scores: long enough to span several steps of a count.
_UNSEEN_RUNS = 0.5  # The mass beyond the extreme of a count, as by Jeffreys' prior.


class OpenEnds(NamedTuple):
    """Whether a count may go below the least of a sample, and above its greatest."""

    low: bool
    high: bool


CLOSED = OpenEnds(low=False, high=False)


def has_atoms(y: Floats) -> bool:
    """Tell whether some value is too frequent for a continuous law."""
    _, counts = np.unique(y, return_counts=True)
    return is_frequent(counts.max(), len(y))


def is_frequent(count: int, size: int) -> bool:
    """Tell whether a value that a sample of this ``size`` has ``count`` times is an atom."""
    return bool(count >= max(_DISCRETE_SHARE * size, _DISCRETE_COUNT))


def has_atoms_only_at_ends(y: Floats) -> bool:
    """Tell whether a sample is continuous between its extremes, as a capped output is.

    An average of quantile functions keeps such atoms, on the levels at which all of them have one.
    """
    _, counts = np.unique(y, return_counts=True)
    inner_counts = counts[1:-1]
    return bool(inner_counts.size > 0 and not _mark_atoms(y, counts)[1:-1].any())


class ScoreIntervals(NamedTuple):
    """The least and the greatest ``t`` that map to each value. They differ at an atom."""

    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class RankWarp:
    """The polyline ``y(t)``, or *warp*, that carries a standard normal ``t`` to a sample's law."""

    knots: Floats  # Values of t,
    values: Floats  # and y at them.
    edges: Floats  # The finite ends of the intervals of t on which y is an atom.

    def to_output(self, t: Floats) -> Floats:
        """Return ``y(t)``."""
        return ScorePolyline(self.knots, self.values).from_score(t)

    def intervals(self, y: Floats) -> ScoreIntervals:
        """Return the least and the greatest ``t`` that map to each ``y``.

        A run at an atom tells only that its ``t`` lies between them.
        """
        # to_score gives the greatest. The least is minus the greatest for the law of -Y.
        law = ScorePolyline(self.knots, self.values)
        mirrored = ScorePolyline(-self.knots[::-1], -self.values[::-1])
        return ScoreIntervals(low=-mirrored.to_score(-y), high=law.to_score(y))

    def output_laws(self, latent: Floats) -> ScorePolyline:
        """Return the laws of ``y``, from the quantiles of ``t`` at `SCORES`, one law a row.

        Each law gets further knots where it enters and leaves an atom, which keeps these exact.
        """
        if self.edges.size == 0:
            return ScorePolyline(SCORES, self.to_output(latent))
        laws_of_t = ScorePolyline(SCORES, latent)[:, None]
        crossings = laws_of_t.to_score(self.edges)  # (laws, edges)
        # A crossing in an end segment, or beyond, is moved inwards to a point of the law itself.
        new_knots = np.clip(crossings, SCORES[1], SCORES[-2])
        new_t = np.where(new_knots == crossings, self.edges, laws_of_t.from_score(new_knots))
        knots, t = merged(SCORES, latent, new_knots, new_t)
        return ScorePolyline(knots, self.to_output(t))

    def describe(self, name: str) -> str:
        """Say what is emulated, for an output of this name."""
        atom_count = len(np.unique(self.to_output(self.edges)))
        if atom_count == 0:
            return f"the normal score of {name}"
        noun = "atom" if atom_count == 1 else "atoms"
        return f"the normal score of {name}, which has {atom_count} {noun}"


def rank_warp(y: Floats, weights: Floats, open_ends: OpenEnds = CLOSED) -> RankWarp:
    """Return the warp of a weighted sample.

    Each distinct value covers an interval of levels. An atom gets a knot at both ends of it, and
    a *plain* value, which is no atom, gets one in the middle. Beyond the sample, the tails follow
    a smoothed estimate of its quantile function. An atom at an extreme ends the law, but at the
    ``open_ends`` of a count.
    """
    distinct, masses, is_atom = _distinct_values(y, weights, open_ends)
    upper_levels = np.cumsum(masses)

    atom_levels = np.c_[upper_levels - masses, upper_levels][is_atom]
    insets = np.array([_EDGE_INSET, -_EDGE_INSET])
    edges = (_finite_scores(atom_levels, _LEAST_EDGE_LEVEL) + insets).ravel()
    plain = _plain_values_to_keep(upper_levels, is_atom)
    middle_levels = upper_levels - masses / 2
    plain_knots = _finite_scores(middle_levels[plain], _LEAST_PLAIN_LEVEL)
    # Both rise together, so that sorting each keeps them paired.
    knots = np.sort(np.r_[plain_knots, edges])
    values = np.sort(np.r_[distinct[plain], np.repeat(distinct[is_atom], 2)])

    smooth = ScorePolyline(SCORES, smooth_quantiles(y, weights).values)
    below = SCORES[knots[0] - _TAIL_CLEARANCE > SCORES]
    above = SCORES[knots[-1] + _TAIL_CLEARANCE < SCORES]
    fall = _tail_rise(smooth, knots[0], below, ends_in_atom=is_atom[0])
    rise = _tail_rise(smooth, knots[-1], above, ends_in_atom=is_atom[-1])
    # Ties flatten the smooth law's tails. A count's go on at least with their last slope.
    if open_ends.low:
        fall = np.minimum(fall, _last_slope(-knots[::-1], -values[::-1]) * (below - knots[0]))
    if open_ends.high:
        rise = np.maximum(rise, _last_slope(knots, values) * (above - knots[-1]))
    return RankWarp(
        knots=np.r_[below, knots, above],
        values=np.r_[values[0] + fall, values, values[-1] + rise],
        edges=edges[np.abs(edges) < _OUTER_EDGE],
    )


class _Distinct(NamedTuple):
    """A sample's distinct values, in increasing order."""

    values: Floats
    masses: Floats  # They add up to one.
    is_atom: Bools


def _distinct_values(y: Floats, weights: Floats, open_ends: OpenEnds) -> _Distinct:
    """Return the sample's values, and the next whole number beyond an atom at an open end."""
    values, value_of_run, counts = np.unique(y, return_inverse=True, return_counts=True)
    masses = np.bincount(value_of_run, weights)
    is_atom = _mark_atoms(y, counts)
    unseen_mass = _UNSEEN_RUNS * weights.mean()
    if open_ends.low and is_atom[0]:
        values = np.r_[values[0] - 1, values]
        masses = np.r_[unseen_mass, masses]
        is_atom = np.r_[False, is_atom]
    if open_ends.high and is_atom[-1]:
        values = np.r_[values, values[-1] + 1]
        masses = np.r_[masses, unseen_mass]
        is_atom = np.r_[is_atom, False]
    return _Distinct(values, masses / masses.sum(), is_atom)


def _last_slope(knots: Floats, values: Floats) -> float:
    """Return the mean slope of a polyline over the last `_TAIL_CHORD` of its knots."""
    return float(values[-1] - np.interp(knots[-1] - _TAIL_CHORD, knots, values)) / _TAIL_CHORD


def _mark_atoms(y: Floats, counts: Ints) -> Bools:
    """Tell which distinct values of ``y`` are atoms, from their ``counts``."""
    if not has_atoms(y):
        return np.zeros(len(counts), bool)
    are_few = len(counts) <= min(_FEW_VALUES, len(y) / _ATOM_COUNT)
    mostly_repeat = np.median(counts) > 1  # Unlike a few losses among many zeros.
    if are_few and mostly_repeat:
        return np.ones(len(counts), bool)
    return counts >= max(len(y) / _ATOM_ONE_IN, _ATOM_COUNT)


def _plain_values_to_keep(upper_levels: Floats, is_atom: Bools) -> Ints:
    """Return the numbers of the plain values that get a knot; all would be too many.

    They are the quantiles at every other one of `SCORES`, the extremes, and atoms' neighbours.
    """
    on_grid = np.searchsorted(upper_levels, special.ndtr(SCORES[::2]))
    on_grid = np.minimum(on_grid, len(upper_levels) - 1)
    before_atom_or_last = np.r_[is_atom[1:], True]
    after_atom_or_first = np.r_[True, is_atom[:-1]]
    bordering = np.flatnonzero(before_atom_or_last | after_atom_or_first)
    return np.setdiff1d(np.r_[on_grid, bordering], np.flatnonzero(is_atom))


def _finite_scores(levels: Floats, least_level: float) -> Floats:
    return special.ndtri(np.clip(levels, least_level, 1 - least_level))


def _tail_rise(smooth: ScorePolyline, end: Floats, scores: Floats, ends_in_atom: bool) -> Floats:
    """Return the change of ``y`` from the sample's ``end`` score to ``scores`` beyond it.

    An atom at the sample's extreme bounds the law. Otherwise the ``smooth`` law's tail goes on.
    """
    if ends_in_atom:
        return np.zeros(len(scores))
    return smooth.from_score(scores) - smooth.from_score(end)
