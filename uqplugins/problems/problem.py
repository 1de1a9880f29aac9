"""What a test problem is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_levels
from uqplugins.data.tables import read_points


@dataclass(frozen=True, repr=False)
class Problem:
    """A published simulator with its input law. Call it as ``problem(X, rng=0)``.

    Attributes
    ----------
    name, source : str
        What it is called, and where it was published.
    inputs : dict
        The inputs' names and their ``scipy.stats`` laws.
    failure_probability : float or None
        The exact probability of a negative output, for a reliability problem.
    outputs : tuple of str
        The outputs' names.
    stochastic : bool
        Whether two runs at one point can differ.
    """

    name: str
    source: str
    inputs: dict[str, Any]
    _simulate: Callable[[Floats, np.random.Generator], Floats]
    _quantile: Callable[[Floats, Floats], Floats] | None = None
    failure_probability: float | None = None
    stochastic: bool = True
    outputs: tuple[str, ...] = ("y",)
    _output_quantile: Callable[[Floats], Floats] | None = None

    def __call__(self, X: ArrayLike, rng: Seed = None) -> Floats:
        """Run the simulator once at each row of ``X``."""
        points, single = read_points(X, tuple(self.inputs), named=False)
        y = self._simulate(points, np.random.default_rng(rng if self.stochastic else 0))
        return y[0] if single else y

    def quantile(self, X: ArrayLike, levels: ArrayLike) -> Floats:
        """Return the exact conditional quantiles, of shape (n, k), where they are known."""
        if self._quantile is None:
            raise ValueError(f"The conditional law of {self.name} has no closed form; simulate it.")
        points, single = read_points(X, tuple(self.inputs), named=False)
        quantiles = self._quantile(points, np.atleast_1d(check_levels(levels))[:, None]).T
        return quantiles[0] if single else quantiles

    def output_quantile(self, level: ArrayLike) -> Floats:
        """Return the exact quantile of the output over the inputs, where it is known."""
        if self._output_quantile is None:
            raise ValueError(f"The output law of {self.name} has no closed form; simulate it.")
        return self._output_quantile(check_levels(level, "level"))

    def __repr__(self) -> str:
        return f"<Problem {self.name}({', '.join(self.inputs)}), from {self.source}>"


@dataclass(frozen=True)
class Inversion:
    """The simulator that draws from a conditional quantile function."""

    quantile: Callable[[Floats, Floats], Floats]

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        return self.quantile(X, np.maximum(rng.random(len(X)), 2.0**-54))


def closed_form(
    name: str, source: str, inputs: dict[str, Any], quantile: Callable[[Floats, Floats], Floats]
) -> Problem:
    """Return the problem whose conditional quantile function is known."""
    return Problem(name, source, inputs, Inversion(quantile), quantile)


@dataclass(frozen=True)
class WithoutNoise:
    """The simulator that draws nothing."""

    function: Callable[[Floats], Floats]

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        return self.function(X)


def deterministic(
    name: str,
    source: str,
    inputs: dict[str, Any],
    function: Callable[[Floats], Floats],
    quantile: Callable[[Floats], Floats] | None = None,
) -> Problem:
    """Return the problem of a plain function, whose output's quantiles may be known."""
    simulate = WithoutNoise(function)
    return Problem(name, source, inputs, simulate, stochastic=False, _output_quantile=quantile)


def uniform(low: float, high: float) -> Any:
    """Return a uniform law by its ends."""
    return stats.uniform(low, high - low)


def lognormal(mean: float, std: float) -> Any:
    """Return a lognormal law by its own mean and standard deviation."""
    sigma = np.sqrt(np.log1p((std / mean) ** 2))
    return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))
