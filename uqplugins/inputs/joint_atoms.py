"""A law of several inputs on finitely many points, its *atoms*, reached from the unit cube.

The atoms are the leaves of a tree. Each node halves its atoms along one input, the inputs taking
turns. A uniform level for each input picks the halves, in proportion to their probabilities. So
every atom gets its exact probability, and evenly spread levels give evenly spread atoms.
"""

from functools import cached_property

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.marginals import Discrete

_LAST_LEVEL = 1 - 2.0**-53


class JointAtoms:
    """The law with the ``points`` (atoms, inputs) as its atoms; by default, all equally likely."""

    def __init__(self, points: Floats, probabilities: Floats | None = None) -> None:
        weights = np.ones(len(points)) if probabilities is None else probabilities
        points = points[weights > 0]
        weights = weights[weights > 0]
        # The tree is kept as an order of the atoms, in which each node is a slice. Each pass sorts
        # the atoms within their nodes by one input, and cuts every node in the middle.
        self._depth = (len(points) - 1).bit_length()
        order = np.arange(len(points))
        starts_node = np.zeros(len(points) + 1, dtype=bool)
        starts_node[[0, -1]] = True
        for depth in range(self._depth):
            nodes = np.cumsum(starts_node[:-1])
            order = order[np.lexsort([points[order, depth % points.shape[1]], nodes])]
            edges = np.flatnonzero(starts_node)
            starts_node[(edges[:-1] + edges[1:]) // 2] = True
        self.points = points[order]
        self.probabilities = weights[order] / weights.sum()

    def from_unit(self, levels: Floats) -> Floats:
        """Map uniform points of the unit cube (rows, inputs) to atoms."""
        cumulative = np.r_[0.0, np.cumsum(self.probabilities)]
        levels = np.minimum(levels, _LAST_LEVEL)
        start = np.zeros(len(levels), dtype=int)  # Each row's node holds the atoms start:stop.
        stop = np.full(len(levels), len(self.points))
        for depth in range(self._depth):
            level = levels[:, depth % levels.shape[1]]
            middle = (start + stop) // 2
            lower = cumulative[middle] - cumulative[start]
            upper = cumulative[stop] - cumulative[middle]
            reached = level * (lower + upper)
            goes_up = reached >= lower
            # Within its half, the level is uniform again.
            within = np.where(goes_up, reached - lower, reached)
            half = np.maximum(np.where(goes_up, upper, lower), np.finfo(float).tiny)
            level[:] = np.minimum(within / half, _LAST_LEVEL)
            start = np.where(goes_up, middle, start)
            stop = np.where(goes_up, stop, middle)
        return self.points[start]

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals to atoms."""
        return self.from_unit(special.ndtr(scores))

    def marginal_scores(self, X: Floats) -> Floats:
        """Return each input's normal score under its own law. They keep the inputs' dependence.

        An atom's score is Φ⁻¹ of the middle of its range of levels. Between atoms it is linear.
        """
        pairs = zip(self._marginals, X.T, strict=True)
        return np.column_stack([marginal.to_score(x) for marginal, x in pairs])

    @cached_property
    def _marginals(self) -> list[Discrete]:
        return [self._marginal(column) for column in self.points.T]

    def _marginal(self, column: Floats) -> Discrete:
        values, atom_numbers = np.unique(column, return_inverse=True)
        return Discrete(values, np.bincount(atom_numbers, self.probabilities).astype(float))
