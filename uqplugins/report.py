"""Plain tables that read well in a terminal and in a notebook."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Table:
    """Rows of cells, under an optional header."""

    rows: Sequence[Sequence[Any]]
    header: Sequence[str] = ()

    def cells(self) -> list[list[str]]:
        """Return the header, if any, and the rows, as text."""
        rows = [self.header, *self.rows] if self.header else self.rows
        return [[_cell_text(cell) for cell in row] for row in rows]

    def text(self) -> str:
        """Return the table with aligned columns."""
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)

    def html(self) -> str:
        """Return the table as HTML, with every cell escaped."""
        lines = []
        for number, row in enumerate(self.cells()):
            tag = "th" if self.header and number == 0 else "td"
            cells = (f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in row)
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return f"<table>{''.join(lines)}</table>"


class Report(str):
    """Text that shows as itself at a prompt, and as tables in a notebook."""

    _html: str = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def report(title: str, parts: Iterable[Table | str]) -> Report:
    """Lay out tables and sentences under a title."""
    texts = []
    blocks = [f"<p><b>{html.escape(title)}</b></p>"]
    for part in parts:
        if isinstance(part, Table):
            texts.append(part.text())
            blocks.append(part.html())
        else:
            texts.append(f"  {part}")
            blocks.append(f"<p>{html.escape(part)}</p>")
    result = Report(title + "\n" + "\n\n".join(texts))
    result._html = "".join(blocks)
    return result


class Printable:
    """An object that prints as its ``summary``."""

    def summary(self) -> Report:
        """Return a readable account."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def plain_text(name: str) -> str:
    """Keep matplotlib from reading a name as a formula."""
    return name.replace("$", r"\$")


def _cell_text(cell: Any) -> str:
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)
