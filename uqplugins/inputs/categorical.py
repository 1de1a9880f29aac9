"""The law of an input that takes one of a few labelled levels."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.categories import Label, codes_of, number_in, plain_codes
from uqplugins.checks import as_floats
from uqplugins.inputs.marginals import Discrete, discrete

_ROUNDED_TOTAL = 1e-3  # By so much the probabilities may miss one: a third may be typed as 0.3333.


class Categorical:
    """The law of an input that is a category, such as a steel's grade or a soil's type.

    It goes in a list or a dict of independent inputs, beside laws of scipy, OpenTURNS or chaospy.
    Designs and simulators hold its labels, and the objects of those libraries its `codes`.

    Parameters
    ----------
    levels : sequence of str or of numbers
        The distinct labels. Their order means nothing to an emulator.
    probabilities : sequence of float, optional
        One for each level, with a sum of one. By default the levels are equally likely.

    Attributes
    ----------
    levels : tuple
        The labels.
    probabilities : tuple of float
        Their probabilities.

    Examples
    --------
    >>> import uqplugins as uq
    >>> from scipy import stats
    >>> steel = uq.Categorical(["S235", "S355"], [0.75, 0.25])
    >>> X = uq.design({"steel": steel, "load": stats.gumbel_r(50, 5)}, 100, rng=0)
    >>> int(sum(X[:, 0] == "S355"))
    25
    >>> steel.codes
    {'S235': 0, 'S355': 1}
    """

    def __init__(self, levels: Iterable[Any], probabilities: ArrayLike | None = None) -> None:
        self.levels = _checked_levels(levels)
        self.probabilities = _checked_probabilities(probabilities, self.levels)

    @property
    def codes(self) -> dict[Label, float]:
        """The number that stands for each level in OpenTURNS and chaospy.

        It is the level's position, from 0. But a level that is a number, or spells one, is
        its own code, and the others then skip that number.
        """
        return dict(zip(self.levels, plain_codes(self.levels), strict=True))

    def __repr__(self) -> str:
        return f"Categorical({list(self.levels)}, {list(self.probabilities)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Categorical) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.levels, self.probabilities))


@dataclass(frozen=True, eq=False)
class Labelled(Discrete):
    """A law on the codes of the levels with these ``labels``, some of which may have no chance."""

    labels: tuple[Label, ...]


def labelled(labels: tuple[Label, ...], probabilities: Floats) -> Labelled:
    """Return the law of the codes, given the probability of each label."""
    law = discrete(codes_of(labels), probabilities)
    return Labelled(law.values, law.probabilities, labels)


def _checked_levels(levels: Iterable[Any]) -> tuple[Label, ...]:
    # A set's order, and so the codes, would change from one process to the next.
    if isinstance(levels, str | bytes | Set | Mapping) or not isinstance(levels, Iterable):
        raise ValueError(
            f"levels must be a list of labels, but got a {type(levels).__name__}. "
            'Write Categorical(["S235", "S355"], [0.8, 0.2]).'
        )
    labels = tuple(map(_checked_label, levels))
    if not labels:
        raise ValueError("levels must hold at least one label.")
    if len(set(labels)) < len(labels):
        repeated = next(label for label in labels if labels.count(label) > 1)
        raise ValueError(f"levels must be distinct, but {repeated!r} is repeated.")
    return labels


def _checked_label(level: Any) -> Label:
    """Return a level as plain text or a plain number, which a file can hold."""
    label = level.item() if isinstance(level, np.generic) else level
    if isinstance(label, str) and label.strip():
        return str.__str__(label)  # An enumeration's own ``str`` would give its name.
    if isinstance(label, int | float) and number_in(label) is not None:
        return label
    raise ValueError(f"A level must be text that is not blank, or a finite number: got {level!r}.")


def _checked_probabilities(given: Any, labels: tuple[Label, ...]) -> tuple[float, ...]:
    if given is None:
        return (1 / len(labels),) * len(labels)
    if hasattr(given, "keys") and set(given.keys()) == set(labels):  # As from ``value_counts``.
        given = [given[label] for label in labels]
    probabilities = as_floats(given, "probabilities")
    if probabilities.shape != (len(labels),):
        raise ValueError(
            f"probabilities must hold one number for each of the {len(labels)} levels, but has "
            f"shape {probabilities.shape}."
        )
    if not (np.all(probabilities >= 0) and abs(probabilities.sum() - 1) <= _ROUNDED_TOTAL):
        raise ValueError(
            f"probabilities must not be negative, and must sum to one, but are "
            f"{probabilities.tolist()}. Divide counts or percentages by their total."
        )
    return tuple((probabilities / probabilities.sum()).tolist())
