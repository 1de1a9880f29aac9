"""What each run tells of the continuous variable behind the output.

Mostly it gives its value. But a count gives only the cell that rounds to it, and a run on a bound's
atom only that the variable went that far or farther. Such runs are *censored*.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.data.runs import Runs
from uqplugins.laws.warps import Warp
from uqplugins.supports.record import Support

_ROUNDED_SHARE = 0.8  # Outputs count as rounded if under this share of them are distinct,
_LEAST_VALUES = 3  # and they have this many values besides their atoms.
_SAME = 1e-12  # Outputs this near, over their size, differ only by the rounding of an offset.
# An inner value is an atom if it has so many runs, and so many times those of its neighbours.
_LEAST_ON_ATOM = 5
_ATOM_OVER_NEIGHBOURS = 4
_MOST_ATOMS = 6


@dataclass(frozen=True)
class PointMass:
    """A value that a regime gives exactly: ``value``, or that plus the moving bound."""

    value: float
    moves: bool = False


class Observations(NamedTuple):
    """The runs of one output, with any moving bound added again."""

    y: Floats
    weights: Floats  # They add up to the effective number of runs.
    offsets: Floats  # The moving bound at each run, or zero.
    censored: Ints  # The rows that are,
    low: Floats  # and the ends of their cells, which may be infinite.
    high: Floats
    on_inner_atom: Bools  # No continuous law can give these runs.

    @property
    def span(self) -> Floats:
        """The least and the greatest finite number among the outputs and their cells."""
        numbers = np.r_[self.y, self.low, self.high]
        finite = numbers[np.isfinite(numbers)]
        return np.array([finite.min(), finite.max()])

    def are_on(self, mass: PointMass) -> Bools:
        """Tell which runs have the value of a point mass."""
        values = mass.value + self.offsets * mass.moves
        return np.abs(self.y - values) <= _SAME * (np.abs(values) + np.abs(self.offsets))

    def latent(self, warp: Warp) -> "Latent":
        """Return them in the variable in which an expert is fitted."""
        values = warp.to_latent(self.y)
        log_slopes = warp.log_slope(values) - np.log(warp.spread)  # The spread is every expert's.
        return Latent(
            values, log_slopes, self.censored, warp.to_latent(self.low), warp.to_latent(self.high)
        )


class Latent(NamedTuple):
    """Observations, mapped back by a warp."""

    values: Floats
    log_slopes: Floats  # Of the warp at the values, which the density must be divided by.
    censored: Ints
    low: Floats
    high: Floats


def observations_of(runs: Runs, support: Support, weights: Floats) -> Observations:
    """Return what runs tell, which are `Support.as_fitted`."""
    offsets = support.offsets(runs.X)
    y = support.cut_off(runs).y + offsets
    floor, cap = support.hard().limits(runs.X)
    if support.grid is None:
        slack = _SAME * (np.abs(y) + np.abs(offsets))
        is_on_floor = y <= floor + slack
        is_on_cap = y >= cap - slack
        is_inner = ~(is_on_floor | is_on_cap)
        on_inner_atom = is_inner & np.isin(y, inner_atoms(y[is_inner]))
        half_step = _half_step(y[is_inner & ~on_inner_atom])
        low = y - half_step
        high = y + half_step
    else:
        indices = support.grid.nearest(y)
        y = support.grid.value(indices)
        first, last = support.hard().end_indices(runs.X)
        is_on_floor = indices <= first
        is_on_cap = indices >= last
        on_inner_atom = np.zeros(len(y), dtype=bool)
        low = support.grid.cut_above(indices - 1)
        high = support.grid.cut_above(indices)
    low = np.where(is_on_floor, -np.inf, low)
    high = np.where(is_on_cap, np.inf, high)
    censored = np.flatnonzero(low < high)
    return Observations(y, weights, offsets, censored, low[censored], high[censored], on_inner_atom)


def inner_atoms(y: Floats) -> Floats:
    """Return the values that are far more frequent than those beside them; the commonest few."""
    values, counts = np.unique(y, return_counts=True)
    if len(values) < _LEAST_VALUES:
        return values[counts >= _LEAST_ON_ATOM]
    padded = np.pad(counts, 2, mode="reflect")
    neighbours = np.median([padded[:-4], padded[1:-3], padded[3:-1], padded[4:]], axis=0)
    is_atom = (counts >= _LEAST_ON_ATOM) & (counts >= _ATOM_OVER_NEIGHBOURS * (neighbours + 0.25))
    commonest = np.argsort(-counts, kind="stable")[:_MOST_ATOMS]
    return np.sort(values[commonest[is_atom[commonest]]])


def _half_step(y: Floats) -> float:
    """Return half the step to which outputs were rounded, or zero if they were not.

    As exact values, their ties would let an expert close in on one of them.
    """
    values = np.unique(y)
    if len(values) < _LEAST_VALUES or len(values) >= _ROUNDED_SHARE * len(y):
        return 0.0
    return float(np.diff(values).min() / 2)
