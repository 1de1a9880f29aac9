"""Which column of a journal holds what. Users may add columns of their own, and move ours.

    run,x1,x2,y,uqplugins journal 2 study=cfe5d10750abe65e seed=42 simulator=beam
    0,0.3,1.0,2.161834242728283,x3fd33333333333333ff000000000000040014b6fbf4c5d6b4f9a5591

A *journal* is the CSV file of a study's finished runs. The *stamp* names the study. It heads the
column of the *seals*, which vouch for each run's numbers: a seal holds a checksum and, if they fit,
their exact bits, as text that a spreadsheet does not round.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from uqplugins.aliases import Floats
from uqplugins.categories import Categories, Category
from uqplugins.execution.journals.label_cells import format_value, gist, shows_level
from uqplugins.execution.journals.numerals import shows
from uqplugins.execution.journals.seals import format_seal
from uqplugins.execution.journals.sheets import Dialect, as_text
from uqplugins.execution.journals.stamp import Stamp
from uqplugins.names import default_names

_RUN = "run"


class InputColumns(NamedTuple):
    """The inputs' names, and those of them whose cells show a label."""

    names: tuple[str, ...]
    categories: Categories


@dataclass(frozen=True)
class Layout:
    """The columns of the run's number, of its inputs followed by its outputs, and of its seal."""

    number: int
    values: tuple[int, ...]
    seal: int
    width: int  # The number of all the columns, the user's included.
    categories: Categories

    @cached_property
    def labelled(self) -> dict[int, Category]:
        """The categories, by their columns."""
        return {self.values[category.position]: category for category in self.categories}

    @classmethod
    def of_new_journal(cls, value_count: int, categories: Categories) -> Self:
        """Return the layout with the number first, and the seal last."""
        seal = 1 + value_count
        return cls(0, tuple(range(1, seal)), seal, width=seal + 1, categories=categories)

    def shows(self, cell: str, column: int, value: float) -> bool:
        """Tell whether a cell in one of the values' columns shows a number, or a code's label."""
        category = self.labelled.get(column)
        return shows(cell, value) if category is None else shows_level(cell, category, value)

    def cells(self, number: int, values: Floats, decimal_mark: str) -> list[str]:
        """Return a run's row, with every digit. The user's own columns stay empty."""
        cells = [""] * self.width
        cells[self.number] = str(number)
        for column, value in zip(self.values, values.tolist(), strict=True):
            shown = self.labelled[column].label_of(value) if column in self.labelled else value
            cells[column] = format_value(shown, decimal_mark)
        cells[self.seal] = format_seal(number, values)
        return cells


def new_heading(input_names: Sequence[str], outputs: int, stamp: Stamp) -> list[str]:
    """Return the first row of a new journal."""
    return [_RUN, *map(as_text, input_names), *default_names("y", outputs), str(stamp)]


def possible_layouts(heading: Sequence[str], seal: int, inputs: InputColumns) -> list[Layout]:
    """Return the layout by the columns' names, if they are all there, and then that by position.

    The names can mislead: they may have been changed in the file, or in the user's call. By
    position, the values are all the columns between the number's and ``seal``, the stamp's. A
    layout counts only if it has room for the inputs and an output, so there may be none.
    """
    labels = [gist(cell) for cell in heading]
    number = labels.index(_RUN) if _RUN in labels else 0
    between = tuple(range(number + 1, seal))
    by_name = _named_columns(labels, inputs.names, taken=number)
    choices = dict.fromkeys([by_name, between])
    return [
        Layout(number, values, seal, len(heading), inputs.categories)
        for values in choices
        if len(values) > len(inputs.names)
    ]


def _named_columns(labels: list[str], input_names: Sequence[str], taken: int) -> tuple[int, ...]:
    """Return the columns of the inputs and outputs; none if an input's is missing."""
    free = {column: label for column, label in enumerate(labels) if column != taken}
    found = []

    def take(label: str) -> bool:
        """Take the first free column with this label: an input may be called y, too."""
        for column in free:
            if free[column] == label:
                found.append(column)
                del free[column]
                return True
        return False

    if not all(take(gist(as_text(name))) for name in input_names):
        return ()
    if not take("y"):
        for output in itertools.count(1):  # Each pass takes one of the free columns, or ends.
            if not take(f"y{output}"):
                break
    return tuple(found)


def whole_journal(stamp: Stamp, inputs: InputColumns, runs: dict[int, Floats]) -> bytes:
    """Return a new journal of at least one run; each has its inputs, and then its outputs.

    A run with another number of values than the first does not fit the columns, and is left out.
    """
    value_count = len(next(iter(runs.values())))
    layout = Layout.of_new_journal(value_count, inputs.categories)
    rows = [new_heading(inputs.names, value_count - len(inputs.names), stamp)]
    for number, values in runs.items():
        if len(values) == value_count:
            rows.append(layout.cells(number, values, Dialect.decimal_mark))
    return Dialect().format(rows)
