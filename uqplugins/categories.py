"""Inputs that take one of a few *levels*, and the numbers that stand for these inside.

Users write a level by its *label*. Every array of inputs in the package holds its *code* instead,
as do the objects of OpenTURNS and chaospy. A label that is a number, or spells one, is its own
code. The others get 0, 1, 2 and so on, in order, less any that are taken. So a number in a table
never means one level as a label and another as a code.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Ints

Label = str | float  # A bool or an int is a float here.

_LABELS_SHOWN = 30


class DeclaredLabel(str):
    """A design's label, marked so that its column is never read as numbers."""


@dataclass(frozen=True)
class Category:
    """The input at ``position`` among the inputs, whose levels have these ``labels``."""

    position: int
    labels: tuple[Label, ...]

    @cached_property
    def codes(self) -> Floats:
        """The code of each level."""
        return codes_of(self.labels)

    def levels_at(self, codes: Floats) -> Ints:
        """Return the position among the `labels` of the level whose code is nearest to each."""
        order = np.argsort(self.codes)
        ascending = self.codes[order]
        return order[np.searchsorted((ascending[1:] + ascending[:-1]) / 2, codes)]

    def label_of(self, code: float) -> Label:
        """Return the label of one code."""
        return self.labels[int(self.levels_at(np.asarray(code)))]

    def labels_of(self, codes: Floats) -> np.ndarray:
        """Return the labels of some codes, as an array of objects."""
        labels = self.labels
        if any(map(_may_pass_for_number, labels)):
            labels = tuple(DeclaredLabel(x) if isinstance(x, str) else x for x in labels)
        return np.array(labels, dtype=object)[self.levels_at(codes)]

    def unknown(self, culprit: Any, name: str) -> ValueError:
        """Return the error for a value that is no level of this input, which is called ``name``."""
        return ValueError(
            f"{name} has the unseen level {culprit!r}. The known levels are {listed(self.labels)}."
        )


Categories = tuple[Category, ...]


def codes_of(labels: Sequence[Label]) -> Floats:
    """Return the code of each label, by the rule at the top of this module."""
    own_codes: dict[float, int] = {}  # Of "1" and "01", the first keeps the code.
    for level, label in enumerate(labels):
        number = number_in(label)
        if number is not None:
            own_codes.setdefault(number, level)
    by_level = {level: code for code, level in own_codes.items()}
    free = (code for code in itertools.count() if code not in own_codes)
    codes = [by_level[level] if level in by_level else next(free) for level in range(len(labels))]
    return np.array(codes, dtype=float)


def plain_codes(labels: Sequence[Label]) -> list[float]:
    """Return the codes as users see them, the whole ones as integers."""
    return [int(code) if code.is_integer() else code for code in codes_of(labels).tolist()]


def number_in(cell: Any) -> float | None:
    """Return the finite number that a cell is or spells, or None."""
    try:
        number = float(cell)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def category_at(categories: Categories, position: int) -> Category | None:
    """Return the category at a position among the inputs, or None if that input is a number."""
    return next((each for each in categories if each.position == position), None)


def with_labels(X: Floats, categories: Categories) -> np.ndarray:
    """Return points (n, d) as users see them: an array of objects if any label is text."""
    if not categories:
        return X
    has_text = any(isinstance(label, str) for each in categories for label in each.labels)
    points = X.astype(object if has_text else float)
    for category in categories:
        points[:, category.position] = category.labels_of(X[:, category.position])
    return points


def listed(labels: Sequence[Label]) -> str:
    """Return labels for a message; of very many, only the first."""
    shown = ", ".join(map(repr, labels[:_LABELS_SHOWN]))
    others = len(labels) - _LABELS_SHOWN
    return f"{shown} and {others} more" if others > 0 else shown


def _may_pass_for_number(label: Label) -> bool:
    """Tell whether a label is a number, or text such as "4140", "1,5" or "nan"."""
    if not isinstance(label, str):
        return True
    is_special = label.strip(" +-").lower() in ("nan", "inf", "infinity")
    return is_special or (not label[0].isalpha() and any(letter.isdigit() for letter in label))
