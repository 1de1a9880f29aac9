"""Two independent samples of the inputs, A and B, and the samples between them.

``A[u]`` keeps A's inputs u, and draws the others given those. B's random numbers serve for that
draw, so that a block with no kept input is simply B's. Every such sample follows the input law.
*Scores* are independent standard normals; *points* are in the coordinates of each block.
"""

from functools import cached_property

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.inputs.conditioning.blocks import BlockLaw

_MOST_REMEMBERED = 10  # Inputs of a block. A larger one is seldom cut alike twice.


class Pairs:
    """The samples that the scores (n, inputs) stand for. Only inputs with atoms use ``rng``."""

    def __init__(self, law: BlockLaw, of_A: Floats, of_B: Floats, rng: np.random.Generator) -> None:
        self._law = law
        self._scores_of_A = of_A
        self._scores_of_B = of_B
        self._rng = rng
        self._redrawn_before: dict[tuple[int, bytes], Floats] = {}

    @property
    def size(self) -> int:
        """The number of rows of each sample."""
        return len(self._scores_of_A)

    @cached_property
    def A(self) -> Floats:
        """The first sample (n, inputs)."""
        return self._law.values(self._points_of_A)

    @cached_property
    def B(self) -> Floats:
        """The second sample (n, inputs)."""
        return self._law.from_scores(self._scores_of_B)

    def keeping(self, kept: Bools) -> Floats:
        """Return ``A[u]``. The m sets u in ``kept`` (m, inputs) each serve n / m rows in turn."""
        rows_a_set = self.size // len(kept)
        X = np.where(np.repeat(kept, rows_a_set, axis=0), self.A, self.B)
        for number, (positions, _) in enumerate(self._law.parts):
            if len(positions) == 1:
                continue
            of_block = kept[:, positions]
            if len(kept) == 1 and _is_split(of_block[0]):
                X[:, positions] = self._redrawn_in_all_rows(number, of_block[0])
            elif _is_split(of_block).any():
                rows = np.repeat(_is_split(of_block), rows_a_set)
                of_rows = np.repeat(of_block, rows_a_set, axis=0)
                X[np.ix_(rows, positions)] = self._redrawn(number, rows, of_rows[rows])
        return X

    @cached_property
    def _points_of_A(self) -> Floats:
        return self._law.draw(self._scores_of_A)

    def _redrawn_in_all_rows(self, number: int, kept: Bools) -> Floats:
        """Many sets of inputs cut a small block alike, and a host's draws may be slow."""
        key = (number, kept.tobytes())
        if key in self._redrawn_before:
            return self._redrawn_before[key]
        positions, block = self._law.parts[number]
        held = block.with_same_values(self._points_of_A[:, positions], kept, self._rng)
        points = block.redraw(held, kept, self._scores_of_B[:, positions])
        values = np.where(kept, self.A[:, positions], block.values(points))
        if len(positions) <= _MOST_REMEMBERED:
            self._redrawn_before[key] = values
        return values

    def _redrawn(self, number: int, rows: Bools, kept: Bools) -> Floats:
        """Return a block's values in some rows, each of which has its own ``kept`` inputs."""
        positions, block = self._law.parts[number]
        cells = np.ix_(np.flatnonzero(rows), positions)
        points = self._points_of_A[cells]
        scores = self._scores_of_B[cells]
        for alike in _rows_alike(kept):
            own = kept[alike[0]]
            held = block.with_same_values(points[alike], own, self._rng)
            points[alike] = block.redraw(held, own, scores[alike])
        return np.where(kept, self.A[cells], block.values(points))


def _is_split(kept: Bools) -> Bools:
    return np.any(kept, axis=-1) & ~np.all(kept, axis=-1)


def _rows_alike(table: Bools) -> list[Ints]:
    """Return the numbers of the rows, in sets of equal rows."""
    order = np.lexsort(table.T)
    changes = np.any(table[order[1:]] != table[order[:-1]], axis=1)
    return np.split(order, 1 + np.flatnonzero(changes))
