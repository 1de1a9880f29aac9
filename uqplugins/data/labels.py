"""Turn the labels in a user's table of inputs into codes.

The *cells* of a table are floats, or objects if any is text. A cell is *blank* if it is missing or
empty, and its code is then NaN. `uqplugins.categories` says what labels and codes are.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Categories, Category, DeclaredLabel, category_at, number_in
from uqplugins.checks import as_floats

# A number that Python cannot read: with a decimal comma, groups of thousands, a currency or a
# percent sign, or as a limit of detection.
_SPOILT_NUMBER = re.compile(
    r"[\s(<>\u2264\u2265~$€£+\-\u2212]*[.,]?\d[\d\s.,'’]*([eEdD][+-]?\d+)?[\s%$€£)]*"
)
# A number and its unit, or a decimal and its currency: "85 kN", "2.5 mm" or "EUR 8.50". A label may
# be such too, but only so many distinct ones are.
_MEASUREMENT = re.compile(r"\s*[+\-\u2212]?(\d*[.,]\d+.*|\d+\D+[23]?)|\D+\s\d*[.,]\d+\s*")
_MOST_MEASUREMENTS = 30
_SINGLE_PRECISION = 1e-6  # A label such as 0.1 may have been stored in 32 bits.
_REMEDY = "If it is a category, declare it with uq.Categorical."


def has_text(cells: np.ndarray) -> bool:
    """Tell whether any cell is text."""
    if cells.dtype != object:
        return cells.dtype.kind in "SUT"
    return any(isinstance(cell, str | bytes) for cell in cells.flat)


def find_categories(cells: np.ndarray) -> Categories:
    """Return the columns of ``cells`` (n, d) that hold labels, with these in alphabetical order.

    A column of text is one unless half its cells, or half its distinct ones, look like numbers.
    """
    if cells.dtype != object:
        return ()
    categories = []
    for position, column in enumerate(cells.T):
        if not has_text(column):
            continue
        filled = [cell for cell in map(_plain, column) if cell is not None]
        is_declared = any(isinstance(cell, DeclaredLabel) for cell in column)
        if is_declared or _are_labels(filled):
            labels = sorted(set(filled), key=str)
            categories.append(Category(position, tuple(labels)))
    return tuple(categories)


def coded(
    cells: np.ndarray, categories: Categories, names: Sequence[str], may_be_codes: bool
) -> Floats:
    """Return ``cells`` (n, d) as floats, with codes in the columns of the ``categories``.

    If they ``may_be_codes``, a category's column may hold its codes already.
    """
    if cells.dtype != object and not categories:
        return cells
    X = np.empty(cells.shape)
    for position, (name, column) in enumerate(zip(names, cells.T, strict=True)):
        category = category_at(categories, position)
        if category is None:
            X[:, position] = read_numbers(column, f"Column {name!r} of X", remedy=_REMEDY)
        else:
            X[:, position] = _codes_in(column, category, name, may_be_codes)
    return X


def read_numbers(cells: Any, what: str, remedy: str = "") -> Floats:
    """Return the cells as floats, or name a cell that holds text."""
    try:
        return as_floats(cells, what)
    except ValueError as error:
        text = _first_text(cells)
        if text is None:
            raise error from None
        has_decimal_comma = _is_float(text.replace(",", "."))
        advice = "Read the file with decimal=','." if has_decimal_comma else "Convert or remove it."
        message = f"{what} holds text, such as {text!r:.40}. {advice} {remedy}"
        raise ValueError(message.strip()) from None


def _first_text(cells: Any) -> str | None:
    """Return the first cell that holds text which is not a number, if there is one."""
    for cell in np.asarray(cells, dtype=object).ravel():
        if isinstance(cell, str) and not _is_float(cell):
            return cell
    return None


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _plain(cell: Any) -> Any:
    """Return a cell as Python's own text or number, and None if it is blank."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        return str.__str__(cell) if cell.strip() else None
    is_nan = isinstance(cell, float) and math.isnan(cell)
    return None if is_nan or type(cell).__name__ in ("NAType", "NaTType") else cell


def _are_labels(filled: list[Any]) -> bool:
    """Tell whether a column's cells, without the blank ones, are labels and not spoilt numbers."""
    if not all(isinstance(cell, str | int | float) for cell in filled):
        return False
    counts = Counter(filled)
    numbers = {cell for cell in counts if _looks_like_number(cell)}
    measurements = {cell for cell in counts.keys() - numbers if _MEASUREMENT.fullmatch(cell)}
    if len(measurements) > _MOST_MEASUREMENTS:
        return False
    number_cells = sum(counts[cell] for cell in numbers)
    return 2 * len(numbers) < len(counts) and 2 * number_cells < len(filled)


def _looks_like_number(cell: Any) -> bool:
    return not isinstance(cell, str) or _is_float(cell) or bool(_SPOILT_NUMBER.fullmatch(cell))


def _codes_in(column: np.ndarray, category: Category, name: str, may_be_codes: bool) -> Floats:
    """Return the code of each cell. Each distinct one is looked up once."""
    if column.dtype != object:
        distinct, rows = np.unique(column, return_inverse=True)
        codes = [_code_of(cell, category, name, may_be_codes) for cell in distinct.tolist()]
        return np.array(codes)[rows]
    known = dict(zip(category.labels, category.codes.tolist(), strict=True))
    codes = []
    for cell in column:
        if not (isinstance(cell, str | int | float) and cell in known):
            cell = _plain(cell)
            codes.append(_code_of(cell, category, name, may_be_codes))
        else:
            codes.append(known[cell])
    return np.array(codes, dtype=float)


def _code_of(cell: Any, category: Category, name: str, may_be_codes: bool) -> float:
    """Return the code of one cell, or refuse it.

    A file does not tell the number 4140 from the text "4140", so either matches the other.
    """
    cell = _plain(cell)
    if cell is None:
        return math.nan
    if cell in category.labels:
        return category.codes[category.labels.index(cell)]
    number = number_in(cell)
    if number is None:
        raise category.unknown(cell, name)
    spelt = np.array([number_in(label) for label in category.labels], dtype=float)
    is_fraction = spelt % 1 != 0
    matches = np.abs(spelt - number) <= _SINGLE_PRECISION * abs(number) * is_fraction
    if matches.sum() == 1:
        return category.codes[matches][0]
    if may_be_codes and number in category.codes:
        return number
    raise category.unknown(cell, name)
