"""The designs to choose among: their bounds, their cost, and the cheap constraints on them."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats, Seed
from uqplugins.checks import as_floats, check_levels
from uqplugins.inputs.scores import normal_points
from uqplugins.names import default_names

Constraint = Callable[[Floats], Any]

_PROBES = 128  # Designs at which the user's functions are tried first, with so many corners:
_MOST_CORNERS = 64
_SLIVER = 0.01  # Of a side. Random runs never quite reach a bound.


class Box(NamedTuple):
    """The least and the greatest value (d,) of each design variable."""

    low: Floats
    high: Floats

    @property
    def widths(self) -> Floats:
        """The length of each side."""
        return self.high - self.low

    def from_unit(self, points: Floats) -> Floats:
        """Map points of the unit cube to designs. Rounding takes none out of the box."""
        return np.clip(self.low + points * self.widths, self.low, self.high)

    def to_unit(self, designs: Floats) -> Floats:
        """Undo `from_unit`."""
        return (designs - self.low) / self.widths

    def holds(self, designs: Floats) -> Bools:
        """Tell which of the designs (n, d) lie in the box."""
        return np.all((designs >= self.low) & (designs <= self.high), axis=-1)

    def spread(self, size: int, rng: Seed) -> Floats:
        """Return designs that fill the box evenly."""
        return self.from_unit(special.ndtr(normal_points(size, len(self.low), rng)))

    def spanned_by(self, runs: Floats) -> "Box":
        """Return the part of this box within the runs' range. A sliver at a side stays in."""
        sliver = _SLIVER * self.widths
        low = np.where(runs.min(axis=0) > self.low + sliver, runs.min(axis=0), self.low)
        high = np.where(runs.max(axis=0) < self.high - sliver, runs.max(axis=0), self.high)
        return Box(low, high)

    def around(self, design: Floats, reach: Floats) -> "Box":
        """Return the part of this box that is within ``reach`` of a design, in each variable."""
        return Box(np.maximum(self.low, design - reach), np.minimum(self.high, design + reach))


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """The user's cost and constraints, as functions of many designs (n, d) at once.

    A design is *allowed* if it lies within the ``bounds``, and no constraint is negative there.
    """

    names: tuple[str, ...]
    bounds: Box
    cost: Callable[[Floats], Any]
    constraints: tuple[Constraint, ...]

    def costs(self, designs: Floats) -> Floats:
        """Return the cost (n,) of each design."""
        costs = [self._finite(self.cost, design, "cost") for design in designs]
        if any(cost.size != 1 for cost in costs):
            raise ValueError(f"cost must give one number for a design, but gave {costs[0]}.")
        return np.concatenate(costs)

    def slacks(self, designs: Floats) -> Floats:
        """Return the values (n, c) of the constraints, each of which may give several."""
        columns = [
            np.array([self._finite(constraint, design, "A constraint") for design in designs])
            for constraint in self.constraints
        ]
        return np.hstack([np.empty((len(designs), 0)), *columns])

    def allows(self, designs: Floats) -> Bools:
        """Tell which designs meet the constraints."""
        return np.all(self.slacks(designs) >= 0, axis=1)

    def probes(self) -> Floats:
        """Return designs all over the bounds, some corners among them. They never change."""
        corners = itertools.product(*zip(*self.bounds, strict=True))
        some_corners = list(itertools.islice(corners, _MOST_CORNERS))
        return np.r_[some_corners, self.bounds.spread(_PROBES, rng=0)]

    def described(self, design: Floats) -> str:
        """Write a design with the names of its variables."""
        pairs = zip(self.names, design, strict=True)
        return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)

    def _finite(self, function: Constraint, design: Floats, name: str) -> Floats:
        result = function(design.copy())
        if np.asarray(result).dtype == bool:  # False would count as 0, and so as met.
            raise ValueError(
                f"{name} must give a number, not True or False. For h <= b, return b - h."
            )
        values = as_floats(result, name).ravel()
        if not np.isfinite(values).all():
            raise ValueError(
                f"{name} must be finite within the bounds, but is {result} at "
                f"{self.described(design)}."
            )
        return values


def read_space(cost: Any, bounds: Any, constraints: Any) -> DesignSpace:
    """Check a user's description of the designs, and try their functions all over the bounds."""
    from scipy import optimize

    if not callable(cost):
        raise ValueError(f"cost must be a function of one design, but got {cost!r:.60}.")
    if isinstance(bounds, optimize.Bounds):
        bounds = np.c_[bounds.lb, bounds.ub]
    pairs = as_floats(list(bounds.values()) if isinstance(bounds, Mapping) else bounds, "bounds")
    pairs = np.atleast_2d(pairs)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(
            "bounds must hold one (low, high) pair for each design variable, but has the shape "
            f"{pairs.shape}."
        )
    is_named = isinstance(bounds, Mapping)
    names = tuple(map(str, bounds)) if is_named else default_names("d", len(pairs))
    for name, (low, high) in zip(names, pairs, strict=True):
        if not -np.inf < low < high < np.inf:
            raise ValueError(
                f"The bounds of {name} must be finite, with low < high; got ({low:g}, {high:g})."
            )
    space = DesignSpace(names, Box(*pairs.T.copy()), cost, _read_constraints(constraints))
    space.costs(space.probes())
    space.slacks(space.probes())
    return space


def _read_constraints(constraints: Any) -> tuple[Constraint, ...]:
    if constraints is None:
        return ()
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    return tuple(map(_read_constraint, listed))


def _read_constraint(constraint: Any) -> Constraint:
    from scipy import optimize

    if isinstance(constraint, optimize.LinearConstraint):
        return _Between.of(constraint.A.dot, constraint.lb, constraint.ub)
    if isinstance(constraint, optimize.NonlinearConstraint):
        return _Between.of(constraint.fun, constraint.lb, constraint.ub)
    if not callable(constraint):
        raise ValueError(
            "A constraint must be a function of one design that is at least 0 where it is met, or "
            f"scipy's LinearConstraint or NonlinearConstraint, but got {constraint!r:.60}."
        )
    return constraint


@dataclass(frozen=True, eq=False)
class _Between:
    """A constraint of scipy's, ``low <= function(design) <= high``, as its finite slacks."""

    function: Constraint
    low: Floats
    high: Floats

    @classmethod
    def of(cls, function: Constraint, low: Any, high: Any) -> "_Between":
        if np.any(np.asarray(low) >= high):
            raise ValueError(
                "A constraint's lower bound must be less than its upper one. For an equality, "
                "express one design variable through the others."
            )
        return cls(function, np.asarray(low, dtype=float), np.asarray(high, dtype=float))

    def __call__(self, design: Floats) -> Floats:
        values, low, high = np.broadcast_arrays(
            np.ravel(self.function(design)), self.low, self.high
        )
        return np.r_[(values - low)[np.isfinite(low)], (high - values)[np.isfinite(high)]]


def read_targets(targets: Any) -> Floats:
    """Check a user's targets: one number for all the margins, which stays a scalar, or one each."""
    levels = check_levels(targets, "targets")
    if levels.ndim > 1 or not levels.size:
        raise ValueError(f"targets must be one number, or one for each margin; got {targets!r}.")
    return levels


def target_of_each(targets: Floats, margins: int) -> Floats:
    """Return the targets (margins,), or say that there are too many or too few."""
    if targets.ndim and len(targets) != margins:
        raise ValueError(
            f"There must be one target for each margin: got {len(targets)} in targets, but the "
            f"margins number {margins}."
        )
    return np.broadcast_to(targets, margins).copy()


def refuse_flags(Y: Floats) -> None:
    """Refuse a margin that is True or False. Neither is below zero, and so nothing would fail."""
    if any(np.array_equal(np.unique(column), [0, 1]) for column in Y.T):
        raise ValueError(
            "A margin is only ever 0 or 1, as False and True are, but a failure must be below 0. "
            "Return how far the run is from failing, or else -1 for a failure and 1 otherwise."
        )
