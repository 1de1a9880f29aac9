"""Minimise over a box of designs, under conditions that are cheap to try on many designs at once.

Candidates are screened first. scipy's SLSQP then starts from the best few that lie apart, in the
unit cube, with each function scaled by its slope. No design is returned without being checked.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.studies.design.space import Box

# Maps designs (n, d) to a table (n, 1 + c): the objective, then the conditions, each of which
# must be at least zero.
Program = Callable[[Floats], Floats]

# These are lengths in the unit cube.
_STEP = 1e-4  # Of a difference quotient.
_APART = 0.25  # Between two starts.
_CLEARANCES = (1e-5, 1e-3)  # From the conditions' edge, to which SLSQP keeps only roughly.

_TOLERANCE = 1e-6
_MOST_ITERATIONS = 30
_BISECTIONS = 10


class _Tried(NamedTuple):
    """A point of the unit cube, and the program's row there."""

    point: Floats
    row: Floats

    @property
    def objective(self) -> float:
        return float(self.row[0])

    @property
    def is_feasible(self) -> bool:
        return bool(np.all(self.row[1:] >= 0))


def minimum_of(
    program: Program, box: Box, hints: Floats, candidates: Floats, starts: int
) -> Floats | None:
    """Return the best design found that meets the conditions, or None if none does.

    The search starts from each of the ``hints`` (h, d), and from so many of the ``candidates``.
    """

    def in_cube(points: Floats) -> Floats:
        return program(box.from_unit(points))

    points = np.clip(box.to_unit(np.r_[hints, candidates]), 0, 1)
    tried = [_Tried(*pair) for pair in zip(points, in_cube(points), strict=True)]
    first = tried[: len(hints)]
    first += _best_apart(tried[len(hints) :], starts, first)
    feasible = [each for each in tried if each.is_feasible]
    for start in first:
        end = _descended(in_cube, start.point)
        if end.is_feasible:
            feasible.append(end)
        elif feasible:  # As under a condition that has steps, and so no slope to follow.
            feasible.append(_bisected(in_cube, _best_of(feasible), end))
    return box.from_unit(_best_of(feasible).point) if feasible else None


def _best_of(tried: list[_Tried]) -> _Tried:
    return min(tried, key=lambda each: each.objective)


def _best_apart(tried: list[_Tried], count: int, taken: list[_Tried]) -> list[_Tried]:
    """Choose starts: the feasible by their objective, then the others by their violation."""
    if not (tried and count):
        return []
    rows = np.array([each.row for each in tried])
    conditions = rows[:, 1:]
    typical = np.median(np.abs(conditions), axis=0)
    violations = np.sum(np.maximum(-conditions, 0) / np.where(typical > 0, typical, 1), axis=1)
    chosen: list[_Tried] = []
    for position in np.lexsort((rows[:, 0], violations)):
        point = tried[position].point
        if all(np.abs(point - other.point).max() > _APART for other in taken + chosen):
            chosen.append(tried[position])
        if len(chosen) == count:
            break
    return chosen


class _Linearised:
    """A program in the unit cube, with its forward differences. It remembers the last point."""

    def __init__(self, program: Program, start: Floats) -> None:
        self._program = program
        self._point = np.full_like(start, np.nan)
        slopes = np.linalg.norm(self.slopes(start), axis=1)
        self.scales = np.where(slopes > 0, slopes, 1.0)

    def row(self, point: Floats) -> Floats:
        if not np.array_equal(point, self._point):
            self._point = point.copy()
            self._row = self._program(point[None])[0]
            self._slopes: Floats | None = None
        return self._row

    def slopes(self, point: Floats) -> Floats:
        row = self.row(point)
        if self._slopes is None:
            steps = np.where(point + _STEP <= 1, _STEP, -_STEP)
            self._slopes = (self._program(point + np.diag(steps)) - row).T / steps
        return self._slopes


def _descended(program: Program, start: Floats) -> _Tried:
    """Run SLSQP; and again with more clearance, if it ends just outside the conditions."""
    end = _Tried(start, np.empty(0))
    for clearance in _CLEARANCES:
        end = _by_slsqp(_Linearised(program, end.point), end.point, clearance)
        if end.is_feasible:
            break
    return end


def _by_slsqp(local: _Linearised, start: Floats, clearance: float) -> _Tried:
    from scipy import optimize

    scales = local.scales
    conditions = {
        "type": "ineq",
        "fun": lambda point: local.row(point)[1:] / scales[1:] - clearance,
        "jac": lambda point: local.slopes(point)[1:] / scales[1:, None],
    }
    at_start = local.row(start)[0]
    found = optimize.minimize(
        lambda point: (local.row(point)[0] - at_start) / scales[0],
        start,
        jac=lambda point: local.slopes(point)[0] / scales[0],
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=[conditions] if len(scales) > 1 else [],
        options={"ftol": _TOLERANCE, "maxiter": _MOST_ITERATIONS},
    )
    point = np.clip(found.x, 0, 1)
    return _Tried(point, local.row(point))


def _bisected(program: Program, feasible: _Tried, infeasible: _Tried) -> _Tried:
    """Return a feasible point near the conditions' edge, between one of each kind."""
    if infeasible.objective >= feasible.objective:
        return feasible
    for _ in range(_BISECTIONS):
        point = (feasible.point + infeasible.point) / 2
        middle = _Tried(point, program(point[None])[0])
        if middle.is_feasible:
            feasible = middle
        else:
            infeasible = middle
    return feasible
