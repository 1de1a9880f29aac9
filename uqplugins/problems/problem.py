"""What a test problem is made of, and the ways to build one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_levels
from uqplugins.data.tables import read_points

# Maps points (n, d) and levels to conditional quantiles. The levels are one for each point, (n,),
# which gives (n,); or a column (k, 1), which gives (k, n).
ConditionalQuantile = Callable[[Floats, Floats], Floats]

# Uniform draws are multiples of 2**-53. A draw of 0, whose quantile may be infinite, becomes this.
_LEAST_LEVEL = 2.0**-54


@dataclass(frozen=True, repr=False)
class Problem:
    """A test simulator with its input law. Call it as ``problem(X, rng=0)``.

    Each parameter without a leading underscore is also an attribute.

    Parameters
    ----------
    name, source : str
        What it is called, and where it comes from.
    inputs : dict
        The inputs' names and their ``scipy.stats`` laws.
    _simulate : function
        Maps points of shape (n, d) and a ``numpy.random.Generator`` to one run at each.
    _quantile : function, optional
        Maps points (n, d) and levels (k, 1) to the exact conditional quantiles (k, n).
    failure_probability : float, optional
        The exact probability of a negative output, for a reliability problem.
    stochastic : bool
        Whether two runs at one point can differ.
    outputs : tuple of str
        The outputs' names.
    _output_quantile : function, optional
        Maps levels to the exact quantiles of the output, over the law of the inputs.

    Examples
    --------
    At ``x = (4, -1, 3)``, the output of ``normal_linear`` is normal with mean 8.5.

    >>> import uqplugins as uq
    >>> from uqplugins.problems import normal_linear
    >>> X = uq.design(normal_linear.inputs, 100, rng=0)
    >>> normal_linear(X, rng=1).shape
    (100,)
    >>> normal_linear.quantile([4, -1, 3], 0.5).tolist()
    [8.5]
    """

    name: str
    source: str
    inputs: dict[str, Any]
    _simulate: Callable[[Floats, np.random.Generator], Floats]
    _quantile: ConditionalQuantile | None = None
    failure_probability: float | None = None
    stochastic: bool = True
    outputs: tuple[str, ...] = ("y",)
    _output_quantile: Callable[[Floats], Floats] | None = None

    def __call__(self, X: ArrayLike, rng: Seed = None) -> Floats:
        """Run the simulator once at each row of ``X``.

        Parameters
        ----------
        X : (n, d) array_like
            The points. For a lone point of shape (d,), the result has no leading axis.
        rng : int or numpy.random.Generator, optional
            The source of randomness, which a deterministic problem ignores.

        Returns
        -------
        (n,) or (n, outputs) ndarray
            The output of each run.
        """
        points = read_points(X, tuple(self.inputs), named=False)
        generator = np.random.default_rng(rng if self.stochastic else 0)
        y = self._simulate(points.rows, generator)
        return y[0] if points.single else y

    def quantile(self, X: ArrayLike, levels: ArrayLike) -> Floats:
        """Return the exact quantiles of the output given the inputs, where they are known.

        Parameters
        ----------
        X : (n, d) array_like
            The points. For a lone point of shape (d,), the result has no leading axis.
        levels : float or (k,) array_like
            Levels strictly between 0 and 1.

        Returns
        -------
        (n, k) ndarray
            The quantile at each point and level.
        """
        if self._quantile is None:
            raise ValueError(f"The conditional law of {self.name} has no closed form; simulate it.")
        points = read_points(X, tuple(self.inputs), named=False)
        column_of_levels = np.atleast_1d(check_levels(levels))[:, None]
        quantiles = self._quantile(points.rows, column_of_levels).T
        return quantiles[0] if points.single else quantiles

    def output_quantile(self, level: ArrayLike) -> Floats:
        """Return the exact quantile of the output over the law of the inputs, where it is known.

        Parameters
        ----------
        level : float or array_like
            Levels strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            The quantiles, in the shape of ``level``.
        """
        if self._output_quantile is None:
            raise ValueError(f"The output law of {self.name} has no closed form; simulate it.")
        return self._output_quantile(check_levels(level, "level"))

    def __repr__(self) -> str:
        return f"<Problem {self.name}({', '.join(self.inputs)}), from {self.source}>"


@dataclass(frozen=True)
class Inversion:
    """The simulator ``Y = quantile(x, U)``, with ``U`` uniform: inverse transform sampling.

    Like `WithoutNoise`, it is a class and not a closure, so that a problem can be pickled.
    """

    quantile: ConditionalQuantile

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        levels = np.maximum(rng.random(len(X)), _LEAST_LEVEL)
        return self.quantile(X, levels)


@dataclass(frozen=True)
class WithoutNoise:
    """The simulator ``Y = function(x)``, which draws nothing."""

    function: Callable[[Floats], Floats]

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        return self.function(X)


def closed_form(
    name: str,
    source: str,
    inputs: dict[str, Any],
    quantile: ConditionalQuantile,
    failure_probability: float | None = None,
) -> Problem:
    """Return the stochastic problem that has this conditional quantile function."""
    return Problem(name, source, inputs, Inversion(quantile), quantile, failure_probability)


def deterministic(
    name: str,
    source: str,
    inputs: dict[str, Any],
    function: Callable[[Floats], Floats],
    quantile: Callable[[Floats], Floats] | None = None,
) -> Problem:
    """Return the problem of a plain function; ``quantile`` is that of its output, if known."""
    simulate = WithoutNoise(function)
    return Problem(name, source, inputs, simulate, stochastic=False, _output_quantile=quantile)


def uniform(low: float, high: float) -> Any:
    """Return scipy's uniform law, by its ends."""
    return stats.uniform(low, high - low)


def lognormal(mean: float, std: float) -> Any:
    """Return scipy's lognormal law, by its own mean and standard deviation.

    If its log has the standard deviation ``σ``, then ``(std / mean)² = exp(σ²) - 1`` and
    ``mean = median * exp(σ² / 2)``.
    """
    sigma = np.sqrt(np.log1p((std / mean) ** 2))
    median = mean * np.exp(-(sigma**2) / 2)
    return stats.lognorm(sigma, scale=median)
