"""The rows of a text file of cells, in whichever *dialect* a spreadsheet has saved it.

The file is a *journal*: a table to which each finished run of a simulator is appended.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from uqplugins.errors import JournalError

SEPARATORS = ",;\t|"
_SIGNS_OF_FORMULA = "=+\\-@＝＋－＠"
# A spreadsheet that takes semicolons for separators starts a new cell in the middle of a name.
_START_OF_FORMULA = re.compile(rf'(^|[;,|] ?"*)(?=[{_SIGNS_OF_FORMULA}])')
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NUMBER_DATE_OR_TRUTH = re.compile(
    rf"[\W\d]*\d[\W\d]*(e[+-]?\d+|[ap]m|{_MONTH}[\W\d]*)?|{_MONTH}\W*\d[\W\d]*|true|false",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Dialect:
    """How a file spells its rows. The defaults are those of a new journal."""

    encoding: str = "utf-8"
    separator: str = ","
    line_end: str = "\n"
    decimal_mark: str = "."

    def encode(self, text: str) -> bytes:
        """Return the bytes of some text, with no byte order mark."""
        return text.encode(self.encoding, errors="replace")

    def format(self, rows: Iterable[Sequence[str]]) -> bytes:
        """Return a line for each row."""
        text = io.StringIO()
        csv.writer(text, delimiter=self.separator, lineterminator=self.line_end).writerows(rows)
        return self.encode(text.getvalue())


class Row(NamedTuple):
    """The cells of a row, and the line of the file on which it starts, from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return the text in a column, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Decoded(NamedTuple):
    """The text of a file, and the count of any bytes of a character that was cut at its end."""

    text: str
    encoding: str
    cut_bytes: int


def decode(data: bytes) -> Decoded:
    """Read UTF-16 or UTF-8; or else a code page, in which at least digits are those of Latin-1."""
    encoding = "utf-8"
    # Without a byte order mark, UTF-16 shows by the zero byte in each of two ASCII characters.
    if data.startswith(codecs.BOM_UTF16_LE) or data[1:4:2] == b"\0\0":
        encoding = "utf-16-le"
    elif data.startswith(codecs.BOM_UTF16_BE) or data[0:4:2] == b"\0\0":
        encoding = "utf-16-be"
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        text = decoder.decode(data).removeprefix("\ufeff")
    except UnicodeDecodeError:
        return Decoded(data.decode("latin-1"), "latin-1", cut_bytes=0)
    pending, _ = decoder.getstate()
    if pending and encoding == "utf-8":  # We append ASCII, so this is a code page's last letter.
        return Decoded(data.decode("latin-1"), "latin-1", cut_bytes=0)
    return Decoded(text, encoding, cut_bytes=len(pending))


def line_end_of(text: str) -> str:
    """Return the characters that end the last whole line: notes in cells may have others."""
    last = max(text.rfind("\n"), text.rfind("\r"))
    if last < 0:
        return Dialect.line_end
    return "\r\n" if text.endswith("\r\n", 0, last + 1) else text[last]


def unended_line(text: str) -> str:
    """Return what follows the last line end."""
    return text[max(text.rfind("\n"), text.rfind("\r")) + 1 :]


def read_rows(text: str, separator: str, path: Path, *, strict: bool = True) -> Iterator[Row]:
    """Yield the rows. If ``strict``, refuse a stray quotation mark, which would hide later rows.

    Otherwise the rows end, without an error, at any that cannot be split.
    """
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise JournalError(
                f"Line {line} of the journal {path} cannot be split into cells ({error}). "
                "Look for a stray quotation mark there."
            ) from None


def as_text(name: str) -> str:
    """Return a name on one line, which no spreadsheet takes for a formula, a number or a date.

    An apostrophe before any such part marks it as text.
    """
    name = " ".join(name.split())
    if _NUMBER_DATE_OR_TRUTH.fullmatch(name):
        name = f"'{name}"
    return _START_OF_FORMULA.sub(r"\1'", name)
