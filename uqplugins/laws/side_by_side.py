"""Batches of laws of different kinds as one batch, such as a count's beside a length's.

Continuous laws can share one table of quantiles. A discrete law cannot: between two knots of the
table, its quantiles would leave its grid.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.laws.law import Law, Tails


class SideBySide(Law):
    """At each place of the batch, the law of ``parts[chosen]``. All have the batch's shape."""

    def __init__(self, parts: Sequence[Law], chosen: Ints) -> None:
        self.parts = parts
        self.chosen = chosen

    @classmethod
    def of(cls, batches: Sequence[Law]) -> Self:
        """Return k batches of shape (n,) as one of shape (n, k)."""
        rows, columns = np.indices((*batches[0].shape, len(batches)))
        return cls([batch[rows] for batch in batches], chosen=columns)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.chosen.shape

    def __getitem__(self, index: Any) -> Self:
        return type(self)([part[index] for part in self.parts], np.asarray(self.chosen[index]))

    def mean(self) -> Floats:
        return self._select(lambda law: law.mean())

    def var(self) -> Floats:
        return self._select(lambda law: law.var())

    def central_moment(self, order: int) -> Floats:
        return self._select(lambda law: law.central_moment(order))

    def entropy(self) -> Floats:
        return self._select(lambda law: law.entropy())

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        return self._select(lambda law: law._quantile(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        return self._select(lambda law: law.from_score(score))

    def _slope(self, score: Floats) -> Floats:
        return self._select(lambda law: law._slope(score))

    def _tails(self, y: Floats) -> Tails:
        return Tails(self._select(lambda law: law.cdf(y)), self._select(lambda law: law.sf(y)))

    def _pmf(self, y: Floats) -> Floats:
        return self._select(lambda law: law._pmf(y))

    def _logpdf(self, y: Floats) -> Floats:
        return self._select(lambda law: law._logpdf(y))

    def _excess(self, threshold: Floats) -> Floats:
        return self._select(lambda law: law._excess(threshold))

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        return self[..., None]._from_score(rng.standard_normal((*self.shape, size)))

    def _select(self, answer: Callable[[Law], Floats]) -> Floats:
        """Ask every part, and keep at each place the answer of the chosen one."""
        is_chosen = [self.chosen == number for number in range(len(self.parts))]
        return np.select(is_chosen, [answer(part) for part in self.parts])[()]
