"""What every quantile estimator is given, and what it gives back.

An estimator is a generator function of a `Study`. It never calls the simulator: ``y = yield X``
asks for runs at the points X (n, d), and gets their outputs (n,). By then they have also joined
the study's ``X`` and ``y``. In the end it returns a `Finding`.

The study's `Space` maps between four ways to write a point. *Inputs* are the user's values, and
*scores* are independent standard normal variables. *Coordinates*, for smooth surrogates, and places
in the *box*, for grids, are the scores too, except that they keep a bounded input bounded. Its
coordinate is its value, centred and scaled; its place is ``reach * (2 * F(x) - 1)``, for its CDF F.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.estimators.space import Space

Result = TypeVar("Result")
Steps: TypeAlias = Generator[Floats, Floats, Result]  # Yields points, and is sent outputs.


@dataclass
class Study:
    """The question, and the runs made so far."""

    space: Space
    levels: Floats  # Of the quantiles; always one-dimensional.
    confidence: float
    monte_carlo: int  # The number of points at which a surrogate is sampled for its quantiles.
    budget: int  # The most new runs, besides those that the user gave.
    left: int  # The part of the budget that is not yet spent.
    rng: np.random.Generator
    X: Floats  # The inputs (n, d) of all the runs; those that the user gave come first.
    y: Floats  # Their outputs (n,).

    def run_at_random(self, size: int) -> Steps[Floats]:
        """Ask for runs at ``size`` independent draws of the inputs, and return their outputs."""
        if size == 0:
            return np.empty(0)
        y = yield self.space.draw(size, self.rng)
        return y

    def monte_carlo_scores(self) -> Floats:
        """Return the normal scores (monte_carlo, d) of new scrambled Sobol' points."""
        return normal_points(self.monte_carlo, self.space.dimension, self.rng)


@dataclass(frozen=True)
class Surrogate:
    """An estimate of the simulator, as a function of normal scores and as one of the inputs.

    Both map (n, d) to (n,).
    """

    description: str
    of_scores: Callable[[Floats], Floats]
    of_inputs: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Finding:
    """The quantiles (levels,), with bounds (2, levels) if the method can measure its error."""

    values: Floats
    bounds: Floats | None = None
    surrogate: Surrogate | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Composed:
    """The function ``outer(inner(x))``. Unlike a lambda, it can be pickled."""

    outer: Callable[[Floats], Any]
    inner: Callable[[Floats], Floats]

    def __call__(self, x: Floats) -> Floats:
        return self.outer(self.inner(x))


def in_coordinates(
    description: str, function: Callable[[Floats], Floats], space: Space
) -> Surrogate:
    """Return the surrogate that applies ``function`` to the space's coordinates of a point."""
    # The space's ``of_scores`` and ``of_inputs`` both return coordinates.
    return Surrogate(
        description,
        of_scores=Composed(function, space.of_scores),
        of_inputs=Composed(function, space.of_inputs),
    )


def in_box(
    description: str, function: Callable[[Floats], Floats], space: Space, reach: float
) -> Surrogate:
    """Return the surrogate that applies ``function`` to a point's place in the box ``±reach``."""
    of_scores = Composed(function, partial(space.to_box, reach=reach))
    return Surrogate(description, of_scores, of_inputs=Composed(of_scores, space.law.to_scores))
