"""The runs in a journal's rows, each checked against its *seal*.

A *journal* is the table that keeps a study's finished runs, and a user may save it again from a
spreadsheet. A seal is a cell of text, which a spreadsheet leaves alone. It *fits* a run if its
checksum is that of the run's number and values. The ``layout`` says which column holds what.

Most seals hold the run's exact values, which the row's own cells must then show, however rounded.
A seal that is a checksum alone fails once a spreadsheet has rounded the row. Such a run is
*rounded*: it counts only if the whole file was rounded, which tells a spreadsheet from damage.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.errors import JournalError
from uqplugins.execution.journals.label_cells import code_shown
from uqplugins.execution.journals.layout import Layout
from uqplugins.execution.journals.numerals import Numeral, read_numeral, read_whole_number
from uqplugins.execution.journals.seals import (
    MOST_SEALED_VALUES,
    SPREADSHEET_DIGITS,
    Seal,
    find_seal,
)
from uqplugins.execution.journals.sheets import Row

SAME_POINT = 1e-10  # The relative difference that rounding on another machine may explain.
_FEWEST_DIGITS = 6  # What spreadsheets keep in their narrowest default format, 1.23457E-05.


class RecordedRun(NamedTuple):
    """A run's inputs followed by its outputs, and the most by which each was rounded."""

    values: Floats
    seal: Seal
    rounding_errors: Floats | None = None  # None if the values are exact.


class _SealedRow(NamedTuple):
    row: Row
    number: int
    seal: Seal


@dataclass(frozen=True)
class RunReader:
    """Reads the rows of the journal at ``path``, whose runs have ``dimension`` inputs."""

    heading: Row
    layout: Layout
    dimension: int
    path: Path

    def read(self, rows: Iterable[Row]) -> dict[int, RecordedRun]:
        """Return the runs by their numbers. Of two rows with one number, the first counts."""
        sealed = [found for found in map(self._sealed_row, rows) if found is not None]
        with_values = [line for line in sealed if line.seal.values is not None]
        with_checksum = [line for line in sealed if line.seal.values is None]
        runs = self._from_seals(with_values) | self._from_cells(with_checksum)
        return {line.number: runs[line.row.line] for line in reversed(sealed)}

    def _sealed_row(self, row: Row) -> _SealedRow | None:
        """Return a run's number and seal, or None for a row that is no run."""
        number = read_whole_number(row.cell(self.layout.number))
        seal = find_seal(row.cell(self.layout.seal))
        if row.line == self.heading.line:
            return None
        if number is not None and seal is not None:
            return _SealedRow(row, number, seal)
        is_below_heading = row.line > self.heading.line
        if is_below_heading and (number is not None or find_seal(" ".join(row.cells))):
            raise self._damaged(row)
        return None

    def _from_seals(self, lines: Sequence[_SealedRow]) -> dict[int, RecordedRun]:
        """Return, by line, the runs whose seals hold their values."""
        runs = {}
        for row, number, seal in lines:
            assert seal.values is not None
            if not seal.fits(number, seal.values):
                raise self._damaged(row)
            self._check_cells(row, seal.values)
            runs[row.line] = RecordedRun(seal.values, seal)
        self._check_distinct([line.row for line in lines], runs)
        return runs

    def _check_cells(self, row: Row, values: Floats) -> None:
        """Refuse a cell that says otherwise than the seal. An empty one says nothing."""
        if len(values) != len(self.layout.values):
            raise JournalError(
                f"The runs in the journal {self.path} have {len(values)} inputs and outputs, but "
                f"it has {len(self.layout.values)} columns for them. Give those columns the "
                "headings that they had; their cells may be empty. Or name another journal."
            )
        for column, value in zip(self.layout.values, values.tolist(), strict=True):
            cell = row.cell(column)
            if not cell or self.layout.shows(cell, column, value):
                continue
            if column in self.layout.labelled:
                raise JournalError(
                    f"Line {row.line} of the journal {self.path} shows {cell:.40} under "
                    f"{self.heading.cell(column)!r}, which is not that run's level in this study. "
                    "If it is another study's journal, name another file. If the cell was edited, "
                    "empty it to keep the run, or delete the line to run it again."
                )
            raise JournalError(
                f"Line {row.line} of the journal {self.path} was edited: it shows {cell:.40} "
                f"under {self.heading.cell(column)!r}, where the run had {value!r}. Empty "
                "that cell to keep the run, or delete the line to run it again."
            )

    def _check_distinct(self, rows: Sequence[Row], runs: dict[int, RecordedRun]) -> None:
        """Refuse inputs that were rounded so far that different points read the same."""
        columns = self.layout.values[: self.dimension]
        of_categories = [category.position for category in self.layout.categories]
        first_lines: dict[tuple[str | float, ...], int] = {}
        for row in rows:
            shown = tuple(row.cell(column) for column in columns)
            codes = runs[row.line].values[of_categories]  # A code page may confuse two labels.
            first = first_lines.setdefault((*shown, *codes), row.line)
            if first == row.line or not all(shown):
                continue
            earlier, later = (runs[line].values[: self.dimension] for line in (first, row.line))
            if not np.allclose(earlier, later, rtol=SAME_POINT, atol=0):
                raise JournalError(
                    f"The numbers in the journal {self.path} were rounded so far that rows are "
                    f"ambiguous: lines {first} and {row.line} show the same inputs for different "
                    "points. It is left untouched. The column under 'uqplugins journal' still has "
                    "every digit: empty the cells of the inputs, and the study resumes from it."
                )

    def _from_cells(self, lines: Sequence[_SealedRow]) -> dict[int, RecordedRun]:
        """Return, by line, the runs whose seals are checksums, and whose cells hold the values.

        A row that fails its checksum is taken as rounded, unless the file still shows more digits
        than a spreadsheet keeps: then it is damaged. Too few digits are refused too.
        """
        decimal_mark = decimal_mark_of([line.row for line in lines], self.layout)
        runs = {}
        rounded_rows = []
        digits_kept = 0
        for row, number, seal in lines:
            numerals = self._numerals(row, decimal_mark)
            values = np.array([numeral.value for numeral in numerals])
            is_exact = seal.fits(number, values)
            # Lines too wide for their seals go on coming, with all digits, after any rounding.
            if not is_exact or len(values) <= MOST_SEALED_VALUES:
                digits_kept = max(digits_kept, *(numeral.digits for numeral in numerals))
            if is_exact:
                runs[row.line] = RecordedRun(values, seal)
            else:
                errors = np.array([numeral.rounding_error for numeral in numerals])
                runs[row.line] = RecordedRun(values, seal, errors)
                rounded_rows.append(row)

        if rounded_rows and digits_kept > SPREADSHEET_DIGITS:
            raise self._damaged(rounded_rows[0])
        if rounded_rows and digits_kept < _FEWEST_DIGITS:
            raise JournalError(
                f"The numbers in the journal {self.path} were rounded to {digits_kept} digits, so "
                "far that its rows are ambiguous. It is left untouched; resume from a copy that "
                "has more digits, or name another journal."
            )
        return runs

    def _numerals(self, row: Row, decimal_mark: str) -> list[Numeral]:
        numerals = []
        for column in self.layout.values:
            if column in self.layout.labelled:
                code = code_shown(row.cell(column), self.layout.labelled[column])
                numeral = None if code is None else Numeral(code, last_place=0.0, digits=0)
            else:
                numeral = read_numeral(row.cell(column), decimal_mark)
            if numeral is None:
                raise self._damaged(row)
            numerals.append(numeral)
        return numerals

    def _damaged(self, row: Row) -> JournalError:
        return JournalError(
            f"Line {row.line} of the journal {self.path} is damaged or was edited. "
            "Delete that line to run it again, or name another journal."
        )


def decimal_mark_of(rows: Iterable[Row], layout: Layout) -> str:
    """Return the mark that more of the values have as their last, and a point if none has one."""
    numeric = [column for column in layout.values if column not in layout.labelled]
    cells = [row.cell(column) for row in rows for column in numeric]
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in cells)
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in cells)
    return "," if commas > points else "."
