"""The interface that every law shares."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import as_floats, check_count, check_levels, check_memory
from uqplugins.solvers.interpolation import CELL_SCORES, draw_by_table, quantile_cubics

_DRAWS_FOR_A_TABLE = 10 * len(CELL_SCORES)  # Enough to repay tabulating the quantile function.
_LEAST_LEVEL = 2.0**-54  # Replaces a uniform draw of 0: half the spacing of such draws.


class Tails(NamedTuple):
    """``P(Y <= y)`` and ``P(Y > y)``. One minus the other would lose a tiny one's digits."""

    lower: Floats
    upper: Floats

    def mass_up_to(self, later: "Tails") -> Floats:
        """Return the probability from here to a ``later`` y, by the tail that keeps its digits."""
        return np.where(self.upper < 0.5, self.upper - later.upper, later.lower - self.lower)


class Law(ABC):
    """A batch of laws on the real line, such as an emulator's ``distribution(X)`` returns.

    Arguments broadcast against ``shape``, as they do for a frozen scipy law with parameters
    of that shape, and results have the broadcast shape. ``law[i]`` takes laws out of the batch.

    Examples
    --------
    Two uniform laws, on (-1, 1) and on (9, 11):

    >>> import uqplugins as uq
    >>> laws = uq.GeneralizedLambda([0, 10], 1, 1, 1)
    >>> isinstance(laws, uq.Law), laws.shape
    (True, (2,))
    >>> laws.ppf([[0.25], [0.75]]).round(3).tolist()
    [[-0.5, 9.5], [0.5, 10.5]]
    >>> print(laws[1].sf(10.8).round(3))
    0.1
    """

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch; ``()`` for a single law."""

    @abstractmethod
    def __getitem__(self, index: Any) -> Self:
        """Return the laws that ``index`` would take out of an array of the batch's shape."""

    def ppf(self, level: ArrayLike) -> Floats:
        """Return the quantile at a level.

        Parameters
        ----------
        level : array_like
            Probabilities; 0 and 1 give the ends of the support.

        Returns
        -------
        ndarray
            The least ``y`` with ``P(Y <= y) >= level``.
        """
        level = self._argument(check_levels(level, "level", closed=True))
        return self._quantile(level, 1 - level)[()]

    def isf(self, level: ArrayLike) -> Floats:
        """Return the value that is exceeded with a given probability.

        Parameters
        ----------
        level : array_like
            Probabilities of the upper tail.

        Returns
        -------
        ndarray
            ``ppf(1 - level)``, but accurate for tiny probabilities.
        """
        level = self._argument(check_levels(level, "level", closed=True))
        return self._quantile(1 - level, level)[()]

    def from_score(self, score: ArrayLike) -> Floats:
        """Return the quantile at a normal score.

        Parameters
        ----------
        score : array_like
            Values of a standard normal variable.

        Returns
        -------
        ndarray
            ``ppf(Φ(score))``, but accurate in both tails.
        """
        return self._from_score(self._argument(score))[()]

    def cdf(self, y: ArrayLike) -> Floats:
        """Return the cumulative distribution function.

        Parameters
        ----------
        y : array_like
            Values of the variable.

        Returns
        -------
        ndarray
            ``P(Y <= y)``.
        """
        return self._tails(self._argument(y)).lower[()]

    def sf(self, y: ArrayLike) -> Floats:
        """Return the survival function.

        Parameters
        ----------
        y : array_like
            Values of the variable.

        Returns
        -------
        ndarray
            ``P(Y > y)``, accurate where it is tiny.
        """
        return self._tails(self._argument(y)).upper[()]

    def pmf(self, y: ArrayLike) -> Floats:
        """Return the probability of exactly one value.

        Parameters
        ----------
        y : array_like
            Values of the variable.

        Returns
        -------
        ndarray
            ``P(Y = y)``, which is zero but for a count, a few-valued output or an atom.
        """
        y = self._argument(y)
        return np.where(np.isnan(y), np.nan, self._pmf(y))[()]

    def logpdf(self, y: ArrayLike) -> Floats:
        """Return the log of `pdf`.

        Parameters
        ----------
        y : array_like
            Values of the variable.

        Returns
        -------
        ndarray
            The log density, which is minus infinity outside the support.
        """
        return self._logpdf(self._argument(y))[()]

    def pdf(self, y: ArrayLike) -> Floats:
        """Return the density. Atoms are no part of it, unless the law has nothing else.

        A discrete law has the density of its histogram, which for a count is its `pmf`.

        Parameters
        ----------
        y : array_like
            Values of the variable.

        Returns
        -------
        ndarray
            The density, which is zero outside the support.
        """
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
        """Return a moment about the mean.

        Parameters
        ----------
        order : int
            The power.

        Returns
        -------
        ndarray
            ``E[(Y - mean)**order]``.
        """

    def moment(self, order: int) -> Floats:
        """Return a moment about zero.

        Parameters
        ----------
        order : int
            The power.

        Returns
        -------
        ndarray
            ``E[Y**order]``.
        """
        mean = self.mean()
        with np.errstate(invalid="ignore"):
            # The binomial expansion of (mean + (Y - mean))**order, whose term k = 1 is zero.
            total = mean**order
            for k in range(2, order + 1):
                total = total + math.comb(order, k) * self.central_moment(k) * mean ** (order - k)
        return total

    @abstractmethod
    def entropy(self) -> Floats:
        """Return the entropy: Shannon's for a discrete law, and else the differential one.

        That is minus infinity if there is an atom.
        """

    def support(self) -> tuple[Floats, Floats]:
        """Return the lowest and highest possible values."""
        return self.ppf(0.0), self.isf(0.0)

    def superquantile(self, level: ArrayLike) -> Floats:
        r"""Return the mean of the upper tail, also called the conditional value at risk.

        Parameters
        ----------
        level : array_like
            The level :math:`\alpha` at which the tail starts, strictly between 0 and 1.

        Returns
        -------
        ndarray
            :math:`\frac{1}{1 - \alpha} \int_\alpha^1 Q(u) du`, for the quantile function :math:`Q`.
        """
        level = self._argument(check_levels(level, "level"))
        quantile = self._quantile(level, 1 - level)
        return (quantile + self._excess(quantile) / (1 - level))[()]

    def expected_excess(self, threshold: ArrayLike) -> Floats:
        """Return the mean amount by which a threshold is exceeded.

        Parameters
        ----------
        threshold : array_like
            Values of the variable.

        Returns
        -------
        ndarray
            ``E[max(Y - threshold, 0)]``.
        """
        threshold = self._argument(threshold)
        infinite = np.isinf(threshold)
        excess = self._excess(np.where(infinite, 0.0, threshold))
        excess = np.where(infinite, -threshold, excess)
        return np.maximum(excess, 0.0)[()]

    def sample(self, size: int = 1, rng: Seed = None) -> Floats:
        """Return independent draws.

        Parameters
        ----------
        size : int
            The number of draws from each law.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray
            The draws, of shape ``(size, *shape)``.
        """
        size = check_count(size, "size", least=0)
        check_memory("The sample", size, math.prod(self.shape), copies=2)  # Levels and draws.
        return np.moveaxis(self._draw(size, np.random.default_rng(rng)), -1, 0)

    def __repr__(self) -> str:
        if self.shape:
            return f"<{type(self).__name__}: laws of shape {self.shape}>"
        return f"<{type(self).__name__}: mean {self.mean():.6g}, std {self.std():.6g}>"

    # A subclass supplies the methods below, whose arguments are already checked. The public
    # methods index their results by [()], which turns an array of shape () into a number.

    @abstractmethod
    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        """Return the quantile with these tail probabilities; the smaller one is exact."""

    @abstractmethod
    def _tails(self, y: Floats) -> Tails:
        """Return ``P(Y <= y)`` and ``P(Y > y)``."""

    @abstractmethod
    def _logpdf(self, y: Floats) -> Floats:
        """Return the log of the density."""

    @abstractmethod
    def _excess(self, threshold: Floats) -> Floats:
        """Return ``E[max(Y - threshold, 0)]``, for a finite threshold."""

    @abstractmethod
    def _slope(self, score: Floats) -> Floats:
        """Return the derivative of `from_score`."""

    def _pmf(self, y: Floats) -> Floats:
        return np.zeros(y.shape)

    def _from_score(self, score: Floats) -> Floats:
        return self._quantile(special.ndtr(score), special.ndtr(-score))

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return the quantiles at uniform levels, with shape ``(*shape, size)``.

        For many draws of one law, it is faster to interpolate the quantile function by cubics,
        between the normal scores `CELL_SCORES`; the tails still take the exact `ppf`. A law that
        is not smooth overrides this.
        """
        if size > _DRAWS_FOR_A_TABLE and math.prod(self.shape) == 1:
            only_law = self[(0,) * len(self.shape)]
            values = only_law._from_score(CELL_SCORES)
            slopes = only_law._slope(CELL_SCORES)
            cubics = quantile_cubics(values, slopes)
            return draw_by_table(rng, (*self.shape, size), cubics, only_law.ppf)
        level = np.maximum(rng.random((*self.shape, size)), _LEAST_LEVEL)
        return self[..., None]._quantile(level, 1 - level)

    def _argument(self, values: ArrayLike) -> Floats:
        """Return a user's values as floats, broadcast against the batch."""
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
