"""The cells of a journal that show a category's label. The run's seal holds the level's code.

A spreadsheet may drop a leading ``'``, change the case, or lose the letters that its code page
lacks. So text is compared by its *gist*, which is what survives all that.
"""

import unicodedata

from uqplugins.categories import Category, Label, number_in
from uqplugins.execution.journals.numerals import shows
from uqplugins.execution.journals.sheets import as_text


def gist(cell: str) -> str:
    """Keep what survives a spreadsheet, which may drop a leading ``'`` or use a code page."""
    text = unicodedata.normalize("NFC", cell).lower()  # An accent may be stored apart.
    return "".join(letter for letter in text if letter.isascii() and letter not in " '?")


def format_value(value: Label, decimal_mark: str) -> str:
    """Return the cell of a label, or of a number with every digit."""
    if isinstance(value, str):
        return as_text(value)
    return repr(float(value)).replace(".", decimal_mark)


def shows_level(cell: str, category: Category, code: float) -> bool:
    """Tell whether a cell shows the level of this code, and is not another level's very label."""
    if code not in category.codes:
        return False
    label = category.label_of(code)
    own = format_value(label, ".")
    if cell == own:
        return True
    if any(cell == as_text(other) for other in category.labels if isinstance(other, str)):
        return False
    number = number_in(label)
    return gist(cell) == gist(own) or (number is not None and shows(cell, number))


def code_shown(cell: str, category: Category) -> float | None:
    """Return the code of the one level that a cell shows, or None."""
    codes = [code for code in category.codes.tolist() if shows_level(cell, category, code)]
    return codes[0] if len(codes) == 1 else None


def starts_label(cell: str, category: Category) -> bool:
    """Tell whether a cell may be what a crash left of one of the labels."""
    start = gist(cell)
    return any(gist(format_value(label, ".")).startswith(start) for label in category.labels)
