"""Read a journal, as we wrote it or as a spreadsheet has saved it again.

Rows that are no runs, such as titles and notes, are passed over. We only ever append, so a crash
can damage the last line alone; such a line is *torn*. See "Run journals" in ``docs/formats.md``.

A *journal* is a CSV file with a line for each finished run: its number, its *values* (inputs, then
outputs) and its *seal*. The seal is text, which no spreadsheet rounds: the exact values in
hexadecimal and a checksum, or a checksum alone. Above the seals, the heading has the *stamp*, which
identifies the study. A *layout* says which column holds what, and a *dialect* gives the encoding,
separator, line end and decimal mark.
"""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

from uqplugins.errors import JournalError
from uqplugins.execution.journals import sheets
from uqplugins.execution.journals.label_cells import starts_label
from uqplugins.execution.journals.layout import InputColumns, Layout, possible_layouts
from uqplugins.execution.journals.recorded import RecordedRun, RunReader, decimal_mark_of
from uqplugins.execution.journals.seals import find_seal
from uqplugins.execution.journals.sheets import Dialect, Row
from uqplugins.execution.journals.stamp import Stamp, parse_stamp

_SEARCHED_BYTES = 2**22  # For the heading, so that a foreign file is never read whole.
_OUR_NUMBERS = re.compile(r"[0-9a-fx.+\-,;\t|]*")  # With their seals and separators.


@dataclass
class Contents:
    """What a journal holds, and how to add to it. The defaults are those of an empty file."""

    stamp: Stamp | None = None
    layout: Layout | None = None
    dialect: Dialect = field(default_factory=Dialect)
    runs: dict[int, RecordedRun] = field(default_factory=dict)  # By their numbers.
    sound_bytes: int = 0  # The length of the file, without any torn line.
    lacks_line_end: bool = False  # Whether those bytes stop at the end of a line's last cell.


class _Heading(NamedTuple):
    row: Row
    separator: str
    stamp: Stamp
    stamp_column: int


def read_journal(file: BinaryIO, path: Path, inputs: InputColumns) -> Contents:
    """Read the open ``file``, whose ``path`` serves for messages. Change nothing."""
    file.seek(0)
    start = sheets.decode(file.read(_SEARCHED_BYTES)).text
    if _is_torn_heading(start):
        return Contents()
    heading = _find_heading(start, path)

    file.seek(0)
    data = file.read()
    errors = []
    # Columns are matched by name, and failing that by position, since names may have been changed.
    for layout in possible_layouts(heading.row.cells, heading.stamp_column, inputs):
        try:
            return _read_contents(data, heading, layout, len(inputs.names), path)
        except JournalError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    raise JournalError(
        f"{path} is the journal of another study, or has lost columns: this study needs one for "
        f"each of {', '.join(inputs.names)} and for the output. It is left untouched."
    )


def _find_heading(text: str, path: Path) -> _Heading:
    """Return the first row with a stamp, under the first separator that gives one."""
    if "uqplugins journal" in text.lower():
        for separator in sheets.SEPARATORS:
            for row in sheets.read_rows(text, separator, path, strict=False):
                stamps = [parse_stamp(cell, path) for cell in row.cells]
                for column, stamp in reversed(list(enumerate(stamps))):
                    if stamp is not None and len(row.cells) > 3:  # With a number, an x and a y.
                        return _Heading(row, separator, stamp, column)
    raise JournalError(
        f"{path} is not a uqplugins journal: it has no heading of columns with a cell that starts "
        "with 'uqplugins journal'. If it is a workbook, save it as CSV; or else name another file."
    )


def _read_contents(
    data: bytes, heading: _Heading, layout: Layout, dimension: int, path: Path
) -> Contents:
    decoded = sheets.decode(data)
    unended = sheets.unended_line(decoded.text)
    torn = unended if _is_torn_run(unended, heading.separator, layout) else ""
    text = decoded.text.removesuffix(torn)

    rows = list(sheets.read_rows(text, heading.separator, path))
    runs = RunReader(heading.row, layout, dimension, path).read(rows)
    decimal_mark = "." if heading.separator == "," else decimal_mark_of(rows, layout)
    dialect = Dialect(decoded.encoding, heading.separator, sheets.line_end_of(text), decimal_mark)
    # The cut bytes are those of an incomplete last character.
    sound_bytes = len(data) - decoded.cut_bytes - len(dialect.encode(torn))
    if torn and decoded.encoding == "latin-1":  # A label of UTF-8 may have been cut in a letter.
        sound = _read_contents(data[:sound_bytes], heading, layout, dimension, path)
        dialect = sound.dialect
    return Contents(heading.stamp, layout, dialect, runs, sound_bytes, unended != torn)


def _is_torn_heading(text: str) -> bool:
    """Tell whether a file is empty, or was cut in its first line."""
    if not text.strip("\0"):
        return True
    is_one_line = sheets.unended_line(text) == text
    return is_one_line and text.startswith("run,") and ",uqplugins journal " in text


def _is_torn_run(line: str, separator: str, layout: Layout) -> bool:
    """Tell whether a last line with no end is the start of one of ours, and not a user's note."""
    cells = _cells_of_our_line(line, separator, layout)
    if cells is None:
        return False
    ours = {layout.number, *layout.values, layout.seal}
    if any(cell for column, cell in enumerate(cells) if column not in ours):
        return False
    row = Row(0, cells)
    number = row.cell(layout.number)
    if number.strip("0123456789") or (not number and len(cells) > layout.number + 1):
        return False  # Our lines have a run's number.
    seal = find_seal(row.cell(layout.seal))
    if seal is None or line.endswith("\0"):
        return True
    if seal.values is None:  # Only a checksum: cells after it may have lost digits.
        return layout.seal < max(ours)
    if len(seal.values) < len(layout.values):  # The seal itself was cut.
        return True
    # The seal is whole. If our cells follow it, a value unlike the sealed one shows a cut.
    pairs = zip(layout.values, seal.values.tolist(), strict=False)
    return layout.seal < max(ours) and not all(layout.shows(row.cell(j), j, x) for j, x in pairs)


def _cells_of_our_line(line: str, separator: str, layout: Layout) -> list[str] | None:
    """Return the cells of a line that may have been cut, if they hold only what we write."""
    written = line.rstrip("\0")  # A power cut can leave zero bytes.
    if not layout.categories:
        return written.split(separator) if _OUR_NUMBERS.fullmatch(written) else None
    try:
        (cells,) = csv.reader([written], delimiter=separator)  # It closes an open quotation.
    except csv.Error:
        return None
    for column, cell in enumerate(cells):
        category = layout.labelled.get(column)
        is_label = category is not None and starts_label(cell, category)
        if not (is_label or _OUR_NUMBERS.fullmatch(cell)):
            return None
    return cells
