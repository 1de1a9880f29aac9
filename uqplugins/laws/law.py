"""The interface that every law shares."""

import math
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import as_floats, check_count, check_levels, check_memory
from uqplugins.solvers.interpolation import CELL_SCORES, draw_by_table, quantile_cubics


class Law(ABC):
    """A batch of laws on the real line.

    Arguments broadcast against ``shape``, as they do for a frozen scipy law with parameters
    of that shape. ``law[i]`` takes laws out of the batch.
    """

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch; ``()`` for a single law."""

    @abstractmethod
    def __getitem__(self, index: Any) -> Self: ...

    def ppf(self, level: ArrayLike) -> Floats:
        """Return the quantile at ``level``; 0 and 1 give the ends of the support."""
        level = self._argument(check_levels(level, "level", closed=True))
        return self._quantile(level, 1 - level)[()]

    def isf(self, level: ArrayLike) -> Floats:
        """Return the value exceeded with probability ``level``, accurate for tiny ones."""
        level = self._argument(check_levels(level, "level", closed=True))
        return self._quantile(1 - level, level)[()]

    def from_score(self, score: ArrayLike) -> Floats:
        """Return the quantile at the level of a standard normal ``score``, in either tail."""
        return self._from_score(self._argument(score))[()]

    def cdf(self, y: ArrayLike) -> Floats:
        """Return ``P(Y <= y)``."""
        return self._tails(self._argument(y))[0][()]

    def sf(self, y: ArrayLike) -> Floats:
        """Return ``P(Y > y)``, accurate where it is tiny."""
        return self._tails(self._argument(y))[1][()]

    def logpdf(self, y: ArrayLike) -> Floats:
        """Return the log of the density; atoms are no part of it."""
        return self._logpdf(self._argument(y))[()]

    def pdf(self, y: ArrayLike) -> Floats:
        """Return the density; atoms are no part of it."""
        return np.exp(self.logpdf(y))

    @abstractmethod
    def mean(self) -> Floats:
        """Return the mean."""

    @abstractmethod
    def var(self) -> Floats:
        """Return the variance."""

    def std(self) -> Floats:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    @abstractmethod
    def central_moment(self, order: int) -> Floats:
        """Return ``E[(Y - mean)**order]``."""

    def moment(self, order: int) -> Floats:
        """Return ``E[Y**order]``."""
        mean = self.mean()
        with np.errstate(invalid="ignore"):
            central = (
                math.comb(order, k) * self.central_moment(k) * mean ** (order - k)
                for k in range(2, order + 1)
            )
            return sum(central, mean**order)

    @abstractmethod
    def entropy(self) -> Floats:
        """Return the differential entropy, which is minus infinity if there is an atom."""

    def support(self) -> tuple[Floats, Floats]:
        """Return the lowest and highest possible values."""
        return self.ppf(0.0), self.isf(0.0)

    def superquantile(self, level: ArrayLike) -> Floats:
        r"""Return :math:`\frac{1}{1 - \alpha} \int_\alpha^1 Q(u) du`, the upper tail's mean."""
        level = self._argument(check_levels(level, "level"))
        quantile = self._quantile(level, 1 - level)
        return (quantile + self._excess(quantile) / (1 - level))[()]

    def expected_excess(self, threshold: ArrayLike) -> Floats:
        """Return ``E[max(Y - threshold, 0)]``."""
        threshold = self._argument(threshold)
        infinite = np.isinf(threshold)
        excess = self._excess(np.where(infinite, 0.0, threshold))
        return np.where(infinite, np.maximum(-threshold, 0.0), np.maximum(excess, 0.0))[()]

    def sample(self, size: int = 1, rng: Seed = None) -> Floats:
        """Return independent draws, of shape ``(size, *shape)``."""
        size = check_count(size, "size", least=0)
        check_memory("The sample", size, math.prod(self.shape), copies=2)
        return np.moveaxis(self._draw(size, np.random.default_rng(rng)), -1, 0)

    def __repr__(self) -> str:
        if self.shape:
            return f"<{type(self).__name__}: laws of shape {self.shape}>"
        return f"<{type(self).__name__}: mean {self.mean():.6g}, std {self.std():.6g}>"

    @abstractmethod
    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        """Return the quantile with these tail probabilities; the smaller one is exact."""

    @abstractmethod
    def _tails(self, y: Floats) -> tuple[Floats, Floats]:
        """Return ``P(Y <= y)`` and ``P(Y > y)``."""

    @abstractmethod
    def _logpdf(self, y: Floats) -> Floats: ...

    @abstractmethod
    def _excess(self, threshold: Floats) -> Floats: ...

    @abstractmethod
    def _slope(self, score: Floats) -> Floats:
        """Return the derivative of `from_score`."""

    def _from_score(self, score: Floats) -> Floats:
        return self._quantile(special.ndtr(score), special.ndtr(-score))

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return draws of shape ``(*shape, size)``; a law that is not smooth overrides this."""
        if size > 10 * len(CELL_SCORES) and math.prod(self.shape) == 1:
            law = self[(0,) * len(self.shape)]
            cubics = quantile_cubics(law._from_score(CELL_SCORES), law._slope(CELL_SCORES))
            return draw_by_table(rng, (*self.shape, size), cubics, law.ppf)
        level = np.maximum(rng.random((*self.shape, size)), 2.0**-54)
        return self[..., None]._quantile(level, 1 - level)

    def _argument(self, values: ArrayLike) -> Floats:
        array = as_floats(values, "The argument")
        try:
            return np.broadcast_to(array, np.broadcast_shapes(array.shape, self.shape))
        except ValueError:
            raise ValueError(
                f"An argument of shape {array.shape} does not broadcast against laws of shape "
                f"{self.shape}. To evaluate every law at every value, pass values[:, None]."
            ) from None


def quantile_slope(law: Law, score: Floats) -> Floats:
    """Return the derivative of ``law.from_score`` at ``score``, which has the batch's shape."""
    return law._slope(score)


def normal_score(lower: Floats, upper: Floats) -> Floats:
    """Return the standard normal quantile, from the smaller of its two tail probabilities."""
    return np.copysign(special.ndtri(np.minimum(lower, upper)), lower - upper)


def normal_density(score: Floats) -> Floats:
    """Return the standard normal density."""
    return np.exp(-0.5 * score**2) / math.sqrt(2 * math.pi)
