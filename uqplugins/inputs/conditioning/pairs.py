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
        """Return the samples ``A[u]``, one under another, for ``kept`` (..., m, inputs).

        A sample is cut into m *stretches* of rows, each of which keeps its own set u.
        """
        *_, stretches, inputs = kept.shape
        sets = kept.reshape(-1, inputs)
        rows = np.resize(np.arange(self.size), (len(sets), self.size // stretches))
        A, B = (sample.reshape(stretches, -1, inputs) for sample in (self.A, self.B))
        X = np.where(kept[..., None, :], A, B).reshape(*rows.shape, inputs)
        for number, (positions, _) in enumerate(self._law.parts):
            if len(positions) == 1:
                continue
            cut = np.flatnonzero(_is_split(sets[:, positions]))
            if len(cut):
                cells = (cut[:, None], slice(None), positions)  # As (sets, positions, rows).
                of_block = sets[np.ix_(cut, positions)]
                drawn = self._values_given(number, of_block, rows[cut]).swapaxes(1, 2)
                X[cells] = np.where(of_block[..., None], X[cells], drawn)
        return X.reshape(-1, inputs)

    @cached_property
    def _points_of_A(self) -> Floats:
        return self._law.draw(self._scores_of_A)

    @cached_property
    def _blocks_of_A(self) -> list[Floats]:
        return [self._points_of_A[:, positions] for positions, _ in self._law.parts]

    @cached_property
    def _noises(self) -> list[Floats]:
        parts = self._law.parts
        return [block.noise(self._scores_of_B[:, positions]) for positions, block in parts]

    def _values_given(self, number: int, kept: Bools, rows: Ints) -> Floats:
        """Return a block's values (sets, rows, inputs), with each ``kept`` set in its ``rows``."""
        _, block = self._law.parts[number]
        inputs = kept.shape[1]
        points = np.empty((*rows.shape, inputs))
        for alike in _rows_alike(kept):
            own = kept[alike[0]]
            if rows.shape[1] == self.size:
                points[alike] = self._redrawn_in_all_rows(number, own)
            else:
                redrawn = self._redrawn(number, own, rows[alike].ravel())
                points[alike] = redrawn.reshape(len(alike), -1, inputs)
        return block.values(points.reshape(-1, inputs)).reshape(points.shape)

    def _redrawn_in_all_rows(self, number: int, kept: Bools) -> Floats:
        """Many sets of inputs cut a small block alike, and a host's draws may be slow."""
        key = (number, kept.tobytes())
        if key in self._redrawn_before:
            return self._redrawn_before[key]
        points = self._redrawn(number, kept, slice(None))
        if len(kept) <= _MOST_REMEMBERED and len(self._law.parts) > 1:
            self._redrawn_before[key] = points
        return points

    def _redrawn(self, number: int, kept: Bools, rows: Ints | slice) -> Floats:
        """Return a block's points in some rows, given the ``kept`` inputs of A."""
        _, block = self._law.parts[number]
        held = block.with_same_values(self._blocks_of_A[number][rows], kept, self._rng)
        return block.redraw(held, kept, self._noises[number][rows])


def _is_split(kept: Bools) -> Bools:
    return np.any(kept, axis=-1) & ~np.all(kept, axis=-1)


def _rows_alike(table: Bools) -> list[Ints]:
    """Return the numbers of the rows, in sets of equal rows."""
    order = np.lexsort(table.T)
    changes = np.any(table[order[1:]] != table[order[:-1]], axis=1)
    return np.split(order, 1 + np.flatnonzero(changes))
