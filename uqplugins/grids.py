"""The values that a discrete output can take, and the *cell* of real numbers that rounds to each.

A value's *index* is its place on the grid. Indices are floats, so that they can be infinite or NaN.
A cell includes its upper end, and not its lower one.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_memory


class Grid(ABC):
    """An increasing sequence of values, which is cut into cells halfway between them."""

    @property
    @abstractmethod
    def is_whole(self) -> bool:
        """Whether all its values are whole numbers."""

    @abstractmethod
    def nearest(self, y: Floats) -> Floats:
        """Return the index of the cell that holds ``y``."""

    @abstractmethod
    def at_most(self, y: Floats) -> Floats:
        """Return the index of the greatest value that is at most ``y``."""

    @abstractmethod
    def value(self, index: Floats) -> Floats:
        """Return the value of an index."""

    @abstractmethod
    def cut_above(self, index: Floats) -> Floats:
        """Return the upper end of a cell. That of the cell before is its lower end."""

    def rounded(self, y: Floats) -> Floats:
        """Return the nearest value."""
        return self.value(self.nearest(y))

    def at_least(self, y: Floats) -> Floats:
        """Return the index of the least value that is at least ``y``."""
        return self.at_most(np.nextafter(y, -np.inf)) + 1

    def between(self, low: float, high: float) -> Floats:
        """Return the values from ``low`` to ``high``, unless they are too many for the memory."""
        first = float(self.at_least(np.array(low)))
        last = float(self.at_most(np.array(high)))
        check_memory("The list of the law's values", int(last - first + 1), copies=4)
        return self.value(np.arange(first, last + 1))


@dataclass(frozen=True)
class WholeNumbers(Grid):
    """All the integers. Each is its own index."""

    is_whole = True

    def nearest(self, y: Floats) -> Floats:
        return np.ceil(y - 0.5) + 0.0  # The sum turns -0 into 0.

    def at_most(self, y: Floats) -> Floats:
        return np.floor(y)

    def value(self, index: Floats) -> Floats:
        return index

    def cut_above(self, index: Floats) -> Floats:
        return index + 0.5


@dataclass(frozen=True, eq=False)
class FewValues(Grid):
    """Two or more increasing ``values``, indexed from 0. An outer cell is centred on its value."""

    values: Floats

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.values == np.round(self.values)))

    def nearest(self, y: Floats) -> Floats:
        middles = (self.values[1:] + self.values[:-1]) / 2
        return np.where(np.isnan(y), np.nan, np.searchsorted(middles, y))

    def at_most(self, y: Floats) -> Floats:
        return np.where(np.isnan(y), np.nan, np.searchsorted(self.values, y, "right") - 1)

    def value(self, index: Floats) -> Floats:
        return np.interp(index, np.arange(len(self.values)), self.values)

    def cut_above(self, index: Floats) -> Floats:
        padded = np.pad(self.values, 1, mode="reflect", reflect_type="odd")
        cuts = (padded[1:] + padded[:-1]) / 2
        return np.interp(index, np.arange(-1, len(self.values)), cuts)
