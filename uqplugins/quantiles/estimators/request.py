"""Read and check the arguments of `estimate_quantile`, before any run is spent.

The method ``"order"`` takes the quantile of random runs, and ``"active"`` integrates a Gaussian
process. The others evaluate a surrogate of the function on a large Monte Carlo sample.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_choice, check_count, check_level, check_levels, check_memory
from uqplugins.data.checking import check_runs
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.names import default_names
from uqplugins.quantiles.estimators.surrogates import SURROGATES

_WITH_SURROGATE = ("surrogate", "control_variate", "stratified")
_METHODS = ("active", "order", "partition", *_WITH_SURROGATE)

# By default, so many Monte Carlo points lie beyond the rarest level, within bounds on their total.
_POINTS_IN_TAIL = 500
_FEWEST_POINTS = 2**16
_MOST_POINTS = 2**22
_LEAST_POINTS_IN_TAIL = 5


class GivenRuns(NamedTuple):
    """The names of the inputs, and the runs ``X`` (n, d), ``y`` (n,) that the user gave, if any."""

    names: tuple[str, ...]
    X: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Request:
    """The checked arguments. An option that the user left out is None."""

    simulator: Simulator
    law: InputLaw
    levels: Floats  # With no axis if the user gave one number.
    budget: int
    method: str
    confidence: float
    given: GivenRuns
    surrogate: Any
    degree: int | None  # Of the surrogate's polynomials.
    monte_carlo: int | None
    batch: int | None  # The runs in each round of "active".

    @property
    def rarest_tail(self) -> float:
        """The least probability beyond any of the quantiles."""
        return np.minimum(self.levels, 1 - self.levels).min()

    @property
    def monte_carlo_size(self) -> int:
        """The number of Monte Carlo points: the user's, or a power of two that suits the levels."""
        if self.monte_carlo is not None:
            return int(self.monte_carlo)
        wanted = np.clip(_POINTS_IN_TAIL / self.rarest_tail, _FEWEST_POINTS, _MOST_POINTS)
        return 2 ** math.ceil(np.log2(wanted))


def read_request(
    function: Any,
    inputs: Any,
    level: Any,
    budget: int,
    method: str,
    confidence: float,
    *,
    X: Any,
    y: Any,
    surrogate: Any,
    degree: int | None,
    monte_carlo: int | None,
    batch: int | None,
    vectorized: bool,
    simulator_version: str | None,
) -> Request:
    """Return the request, or raise a ValueError that names what is wrong with it."""
    law = read_law(inputs)
    law.warn_if_sampled()  # If a fixed set of draws must stand for it, their error is not counted.
    levels = check_levels(level, "level")
    simulator = Simulator(function, vectorized, simulator_version, law.categories)
    if levels.ndim > 1 or not levels.size:
        raise ValueError(
            f"level must be a number or a flat list of them, but has shape {levels.shape}."
        )
    budget = check_count(budget, "budget", least=1 if X is None else 0)
    confidence = check_level(confidence, "confidence")
    _check_method(method, simulator, surrogate, has_runs=X is not None)
    _check_categories(law, method, surrogate)
    if degree is not None:
        degree = check_count(degree, "degree", least=0)
    if batch is not None:
        batch = check_count(batch, "batch")
    # Here and for the Monte Carlo sample, four copies are a rough allowance for working arrays.
    check_memory("The runs", budget, law.dimension + 1, copies=4)

    request = Request(
        simulator=simulator,
        law=law,
        levels=levels,
        budget=budget,
        method=method,
        confidence=confidence,
        given=_read_given_runs(X, y, law),
        surrogate=surrogate,
        degree=degree,
        monte_carlo=monte_carlo,
        batch=batch,
    )
    _check_monte_carlo(request)
    return request


def _check_method(method: str, simulator: Simulator, surrogate: Any, has_runs: bool) -> None:
    """Refuse a method that does not go with the surrogate, the given runs or the simulator."""
    check_choice(method, "method", _METHODS)
    if surrogate is not None and method not in _WITH_SURROGATE:
        raise ValueError(
            f"surrogate= belongs to the methods {list(_WITH_SURROGATE)}, not {method!r}."
        )
    if surrogate is not None and not callable(surrogate):
        check_choice(surrogate, "surrogate", SURROGATES)
    if has_runs and (method in ("order", "partition") or surrogate == "bspline"):
        raise ValueError(
            f"{surrogate or method!r} needs runs of its own design, and cannot use X and y. "
            'Use method="active", or quantile_interval on independent runs.'
        )
    if simulator.stochastic and method != "order":
        raise ValueError(
            "The function takes rng, so it is stochastic, and a surrogate would miss its noise. "
            'Use method="order", or fit an emulator and ask output_distribution.'
        )


def _check_categories(law: InputLaw, method: str, surrogate: Any) -> None:
    """Refuse a method that must move smoothly along a category."""
    if law.categories and (method == "partition" or surrogate == "bspline"):
        raise ValueError(
            f"{surrogate or method!r} lays a grid over the inputs, and a category has no order for "
            'one. Use method="active" or "order".'
        )
    if len(law.categories) == law.dimension and method == "active":
        raise ValueError(
            '"active" integrates along an input that is a number, and all these are categories. '
            'Use method="order".'
        )


def _read_given_runs(X: Any, y: Any, law: InputLaw) -> GivenRuns:
    if (X is None) != (y is None):
        raise ValueError("Give both X and y, or neither.")
    if X is None:
        names = law.names or default_names("x", law.dimension)
        return GivenRuns(names, X=np.empty((0, law.dimension)), y=np.empty(0))
    runs = check_runs(X, y, law)
    if runs.Y.shape[1] > 1:
        raise ValueError(f"A quantile is of one output, but y has {runs.Y.shape[1]} columns.")
    return GivenRuns(runs.input_names, runs.X, runs.y)


def _check_monte_carlo(request: Request) -> None:
    """Refuse a Monte Carlo sample that misses the rarest level, or that memory cannot hold."""
    size = request.monte_carlo_size if request.monte_carlo is None else request.monte_carlo
    if request.method not in ("active", "order"):  # These two draw no such sample.
        points_in_tail = check_count(size, "monte_carlo") * request.rarest_tail
        if points_in_tail < _LEAST_POINTS_IN_TAIL:
            raise ValueError(
                f'{size:,} points are too few for this level; use more, or method="active".'
            )
    check_memory("The Monte Carlo sample", size, request.law.dimension, copies=4)
