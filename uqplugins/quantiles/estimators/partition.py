"""Adaptive partitioning: Algorithm 2 and Remark 6 of Enss, Kohler, Krzyżak and Platz (2016).

The box ``[-5, 5]^d`` of normal scores (or, for a bounded input, of its rescaled CDF) is cut into
cubes, with a constant or a polynomial on each. Cubes that are large, and near the quantile, are
halved along every input until the runs are spent. The estimate is the quantile of that surrogate,
over Monte Carlo points. Cubes that hold none of these points are never run.

To tell which cubes are near, the quantile is first guessed from a *pilot*: random runs or, with one
or two inputs, the surrogate on the first cubes. The *nodes* of a cube are the points at which it is
run: its centre for a constant, and else an even grid that includes its corners.

The estimator is a generator: ``y = yield X`` asks for runs at the points X. The ``study`` holds the
levels, the ``budget`` of runs and the part of it that is ``left``.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.quantiles.estimators.cells import Cell
from uqplugins.quantiles.estimators.grids import largest_side
from uqplugins.quantiles.estimators.study import Finding, Steps, Study, in_box
from uqplugins.quantiles.order_statistics import sample_quantiles

_REACH = 5.0  # Half the width of the box.
_MOST_INPUTS_WITHOUT_PILOT = 2  # With more, the first cubes are too coarse to locate the quantile.
_PILOT_DIVISOR = 3  # A third of the runs is then drawn at random, to do so.
_ONE_SIGMA_LEVELS = (0.16, 0.84)  # A normal law's quantiles there are its mean ± one std.
_NARROWEST = 1e-9  # The parts of a cube this narrow are not divided again.
_NODE_DECIMALS = 13  # Neighbours share their nodes, which rounding must not tell apart.
_CRITERION_DECIMALS = 9  # Nor must rounding break a tie between cubes.


def estimate_by_partition(study: Study, degree: int | None) -> Steps[Finding]:
    """Estimate the quantiles, with polynomials of this degree in each input; constants if None."""
    if degree is None:
        degree = 0
    dimension = study.space.dimension
    pilot_runs = 0
    if dimension > _MOST_INPUTS_WITHOUT_PILOT:
        pilot_runs = math.ceil(study.budget / _PILOT_DIVISOR)
    side = _first_side(study.budget - pilot_runs, dimension, degree)

    pilot = yield from study.run_at_random(pilot_runs)
    partition = _Partition(study, degree)
    yield from partition.divide(partition.root, side)
    criterion = _Criterion(partition, pilot if pilot_runs else partition.values)

    queue = sorted(criterion.entry(cell) for cell in partition.root.parts)
    for _ in range(study.budget):  # Each division takes at least one run.
        if not queue:
            break
        cell = heapq.heappop(queue).cell
        divided = yield from partition.divide(cell, side=2)
        if not divided:
            break
        if cell.width > _NARROWEST:
            for part in cell.parts:
                heapq.heappush(queue, criterion.entry(part))

    description = f"{len(partition.members)} cells of degree {degree}"
    surrogate = in_box(description, partition.root, study.space, _REACH)
    return Finding(sample_quantiles(partition.values, study.levels), surrogate=surrogate)


def _first_side(runs: int, dimension: int, degree: int) -> int:
    """Return the cubes along each input of a first partition that takes about half of the runs."""
    affordable_nodes = largest_side(math.ceil(runs / 2), dimension)
    if degree == 0:
        side = max(affordable_nodes, 2)
        nodes = side
    else:  # Neighbours share the nodes on their common face.
        side = max((affordable_nodes - 1) // degree, 1)
        nodes = side * degree + 1
    if nodes**dimension > runs:
        raise ValueError(
            f"Too few runs: the coarsest partition of {dimension} inputs takes "
            f"{nodes**dimension:,}, and {runs} are left for it. "
            'Raise the budget, or use method="active".'
        )
    return side


class _Partition:
    """The tree of cubes, and its surrogate at the Monte Carlo points.

    Attributes
    ----------
    points, values
        The Monte Carlo points (N, d) in the box, and the surrogate's values (N,) there.
    members
        For each undivided cube, the rows of the points that it holds.
    """

    def __init__(self, study: Study, degree: int) -> None:
        self.study = study
        self.degree = degree
        self.points = study.space.to_box(study.monte_carlo_scores(), _REACH)
        self.values = np.empty(len(self.points))
        self.root = Cell(corner=np.full(study.space.dimension, -_REACH), width=2 * _REACH)
        self.members: dict[Cell, Ints] = {self.root: np.arange(len(self.points))}
        self._outputs: dict[bytes, float] = {}  # Of the nodes that were run, by their bytes.

    def divide(self, cell: Cell, side: int) -> Steps[bool]:
        """Cut a cube into ``side`` parts along each input, and run their nodes.

        Return False, and change nothing, if the budget does not allow it or no node is new.
        """
        study = self.study
        shape = [self.degree + 1] * study.space.dimension
        parts = self._occupied_parts(cell, side)
        if max(len(parts), math.prod(shape)) > study.budget:  # Before any nodes are listed.
            return False
        # Adding zero turns -0.0 into 0.0, whose bytes differ.
        nodes = np.round([part.nodes(self.degree) for part in parts], _NODE_DECIMALS) + 0.0
        distinct = {node.tobytes(): node for node in np.concatenate(nodes)}
        new = [key for key in distinct if key not in self._outputs]
        if not 0 < len(new) <= study.left:
            return False

        y = yield study.space.inputs_in_box(np.array([distinct[key] for key in new]), _REACH)
        self._outputs.update(zip(new, y, strict=True))
        for (part, members), its_nodes in zip(parts.items(), nodes, strict=True):
            outputs = [self._outputs[node.tobytes()] for node in its_nodes]
            part.values = np.reshape(outputs, shape)
            self.members[part] = members
            self.values[members] = part.interpolate(self.points[members])
        cell.parts = list(parts)
        del self.members[cell]
        return True

    def _occupied_parts(self, cell: Cell, side: int) -> dict[Cell, Ints]:
        """Return the parts of a cube that hold Monte Carlo points, and the rows of those points."""
        members = self.members[cell]
        width = cell.width / side
        indices = np.clip((self.points[members] - cell.corner) // width, 0, side - 1)
        # A part's indices along the inputs are the digits of its number, in base ``side``.
        numbers = indices @ float(side) ** np.arange(indices.shape[1])
        order = np.argsort(numbers, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        return {
            Cell(cell.corner + width * indices[group[0]], width): members[group] for group in groups
        }


class _Entry(NamedTuple):
    """A cube in the queue. The least entry has the highest criterion; the other fields break ties.

    Wide cubes all tie, and with a pilot's many inputs the budget cannot divide them all. The paper
    maximises over the Monte Carlo points, the first of which tend to lie in the likely cubes.
    """

    minus_criterion: float
    first_point: int  # Zero without a pilot, where the order hardly matters and journals fix it.
    corner: list[float]
    cell: Cell


class _Criterion:
    """The paper's criterion 25 for dividing a cube, with the change of its Remark 6 b:

        min(2 e, 3 e + log(n) / √n - gap),   e = log(n) * diameter ** (degree + 1).

    Here n is the budget, e stands for the surrogate's error on the cube, and the gap is the least
    distance from the surrogate there to a quantile of the ``pilot`` outputs.
    """

    def __init__(self, partition: _Partition, pilot: Floats) -> None:
        self._partition = partition
        self._quantiles = sample_quantiles(pilot, partition.study.levels)
        # The criterion compares lengths with outputs, so these are freed of their units.
        self._spread = _spread(pilot)

    def entry(self, cell: Cell) -> _Entry:
        """Return the place of an undivided cube in the queue."""
        partition = self._partition
        n = partition.study.budget
        members = partition.members[cell]
        values = partition.values[members]
        gap = np.abs(values[:, None] - self._quantiles).min() / self._spread
        diameter = cell.width * math.sqrt(len(cell.corner))
        error = math.log(n) * diameter ** (partition.degree + 1)
        criterion = min(2 * error, 3 * error + math.log(n) / math.sqrt(n) - gap)
        first_point = int(members.min()) if len(cell.corner) > _MOST_INPUTS_WITHOUT_PILOT else 0
        rounded = round(criterion, _CRITERION_DECIMALS)
        return _Entry(-rounded, first_point, cell.corner.tolist(), cell)


def _spread(outputs: Floats) -> float:
    """Return a robust standard deviation; if that is zero the range, and if that is too, one."""
    low, high = np.quantile(outputs, _ONE_SIGMA_LEVELS)
    for spread in ((high - low) / 2, np.ptp(outputs)):
        if spread > 0:
            return float(spread)
    return 1.0
