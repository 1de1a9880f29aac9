"""Adaptive partitioning: Algorithm 2 and Remark 6 of Enss, Kohler, Krzyżak and Platz."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.quantiles.estimators.quasi_interpolation import tensor_grid, whole_root
from uqplugins.quantiles.estimators.study import Finding, Study, in_box
from uqplugins.quantiles.order_statistics import sample_quantiles

_REACH = 5.0


@dataclass(eq=False)
class Cell:
    """A cube, with the function's values on a grid in it, and its parts."""

    corner: Floats
    width: float
    values: Floats = field(default_factory=lambda: np.empty(0))
    parts: list["Cell"] = field(default_factory=list)

    def nodes(self, degree: int) -> Floats:
        """Return the points to run: the centre, or an even grid that includes the corners."""
        return self.corner + self.width * tensor_grid(_unit_nodes(degree), len(self.corner))

    def __call__(self, scores: Floats) -> Floats:
        """Return the surrogate; a point in a part that was never run takes the nearest one."""
        from scipy.spatial import KDTree

        if not self.parts:
            return self.interpolate(scores)
        nearest = KDTree([part.corner + part.width / 2 for part in self.parts]).query(scores)[1]
        values = np.empty(len(scores))
        for number in np.unique(nearest):
            values[nearest == number] = self.parts[number](scores[nearest == number])
        return values

    def interpolate(self, scores: Floats) -> Floats:
        """Return the polynomial through the cell's own values."""
        unit, size = np.clip((scores - self.corner) / self.width, 0, 1), len(self.values)
        to_lagrange = np.linalg.inv(np.vander(_unit_nodes(size - 1)))
        table = np.broadcast_to(self.values, (len(scores), *self.values.shape))
        for t in unit.T:
            table = np.einsum("rk,rk...->r...", np.vander(t, size) @ to_lagrange, table)
        return table


def _unit_nodes(degree: int) -> Floats:
    return np.linspace(0, 1, degree + 1) if degree else np.array([0.5])


class _Partition:
    """The cells that hold Monte Carlo points, and the surrogate's values at those points."""

    def __init__(self, study: Study, degree: int) -> None:
        self.study, self.degree = study, degree
        self.scores = study.space.to_box(study.monte_carlo_scores(), _REACH)
        self.root = Cell(np.full(study.space.dimension, -_REACH), 2 * _REACH)
        self.members: dict[Cell, Ints] = {self.root: np.arange(len(self.scores))}
        self.values = np.empty(len(self.scores))
        self._known: dict[bytes, float] = {}

    def divide(self, cell: Cell, side: int) -> bool:
        """Cut a cell into ``side`` parts along each input and run them, if the budget allows."""
        members, width = self.members[cell], cell.width / side
        places = np.clip((self.scores[members] - cell.corner) // width, 0, side - 1)
        codes = places @ float(side) ** np.arange(places.shape[1])
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
        if max(len(groups), (self.degree + 1) ** places.shape[1]) > self.study.budget:
            return False
        parts = [Cell(cell.corner + width * places[group[0]], width) for group in groups]
        nodes = [np.round(part.nodes(self.degree), 13) + 0.0 for part in parts]
        new = {key: x for x in np.concatenate(nodes) if (key := x.tobytes()) not in self._known}
        if not 0 < len(new) <= self.study.left:
            return False
        self._known |= zip(
            new,
            self.study.run(self.study.space.inputs_in_box(np.array(list(new.values())), _REACH)),
            strict=True,
        )
        for part, group, points in zip(parts, groups, nodes, strict=True):
            values = [self._known[x.tobytes()] for x in points]
            part.values = np.reshape(values, [self.degree + 1] * places.shape[1])
            self.members[part] = members[group]
            self.values[members[group]] = part.interpolate(self.scores[members[group]])
        cell.parts = parts
        del self.members[cell]
        return True


def estimate_by_partition(study: Study, degree: int | None) -> Finding:
    """Refine the cell that scores highest under the paper's criterion 25, while runs are left."""
    degree, dimension, n = degree or 0, study.space.dimension, study.budget
    pilot_runs = math.ceil(n / 3) if dimension > 2 else 0
    side = whole_root(math.ceil((n - pilot_runs) / 2), dimension)
    side = max((side - 1) // degree, 1) if degree else max(side, 2)
    if (needed := (side * degree + 1 if degree else side) ** dimension) > n - pilot_runs:
        raise ValueError(
            f"Too few runs: the coarsest partition of {dimension} inputs takes {needed:,}, and "
            f'{n - pilot_runs} are left for it. Raise the budget, or use method="active".'
        )
    pilot, partition = study.run_at_random(pilot_runs), _Partition(study, degree)
    partition.divide(partition.root, side)
    pilot = pilot if pilot_runs else partition.values
    guesses = sample_quantiles(pilot, study.levels)
    # The criterion compares lengths with outputs: measure these by their spread, free of units.
    unit = float(np.diff(np.quantile(pilot, [0.16, 0.84]))[0] / 2 or np.ptp(pilot) or 1.0)

    def entry(cell: Cell) -> tuple[float, list[float], Cell]:
        gap = np.abs(partition.values[partition.members[cell], None] - guesses).min() / unit
        error = math.log(n) * (cell.width * math.sqrt(dimension)) ** (degree + 1)
        criterion = min(2 * error, 3 * error + math.log(n) / math.sqrt(n) - gap)
        return -round(criterion, 9), cell.corner.tolist(), cell

    queue = sorted(map(entry, partition.root.parts))
    for _ in range(n):
        if not queue or not partition.divide(cell := heapq.heappop(queue)[-1], 2):
            break
        for part in cell.parts * (cell.width > 1e-9):
            heapq.heappush(queue, entry(part))
    description = f"{len(partition.members)} cells of degree {degree}"
    surrogate = in_box(description, partition.root, study.space, _REACH)
    return Finding(sample_quantiles(partition.values, study.levels), None, surrogate)
