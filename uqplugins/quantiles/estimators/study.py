"""What every quantile estimator is given, and what it gives back."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.execution.runner import Runner
from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.estimators.space import Space
from uqplugins.solvers.threads import serial_blas


@dataclass
class Study:
    """A question, and the runs made so far; the user's own come first. Use it in ``with``."""

    space: Space
    levels: Floats
    confidence: float
    budget: int
    samples: int
    rng: np.random.Generator
    runner: Runner
    X: Floats
    y: Floats
    _limits: ExitStack = field(default_factory=ExitStack)

    def __enter__(self) -> None:
        self._limits.enter_context(serial_blas())

    def __exit__(self, *error: Any) -> None:
        self._limits.close()

    @property
    def left(self) -> int:
        """The calls that may still be made."""
        return self.budget - len(self.runner.X)

    def run(self, X: Floats) -> Floats:
        """Spend runs, and return their outputs."""
        assert len(X) <= self.left
        self._limits.close()  # The user's solver keeps all its threads.
        y = self.runner(X)
        self._limits.enter_context(serial_blas())
        if y.ndim > 1:
            raise ValueError(f"A quantile is of one output, but the function has {y.shape[1]}.")
        self.X, self.y = np.r_[self.X, X], np.r_[self.y, y]
        return y

    def run_at_random(self, size: int) -> Floats:
        """Spend runs on independent draws of the inputs."""
        return self.run(self.space.draw(size, self.rng)) if size else np.empty(0)

    def monte_carlo_scores(self) -> Floats:
        """Return the many points at which a surrogate is evaluated."""
        return normal_points(self.samples, self.space.dimension, self.rng)


@dataclass(frozen=True)
class Surrogate:
    """A cheap stand-in for the function, of normal scores and of the user's inputs."""

    description: str
    of_scores: Callable[[Floats], Floats]
    of_inputs: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Finding:
    """The quantiles, with bounds (2, levels) if the method has honest ones."""

    values: Floats
    bounds: Floats | None = None
    surrogate: Surrogate | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Composed:
    """``outer(inner(x))``, which pickle can carry."""

    outer: Callable[[Floats], Any]
    inner: Callable[[Floats], Floats]

    def __call__(self, x: Floats) -> Floats:
        return self.outer(self.inner(x))


def in_coordinates(
    description: str, function: Callable[[Floats], Floats], space: Space
) -> Surrogate:
    """Return the surrogate that is a function of the space's coordinates."""
    return Surrogate(
        description, Composed(function, space.of_scores), Composed(function, space.of_inputs)
    )


def in_box(
    description: str, function: Callable[[Floats], Floats], space: Space, reach: float
) -> Surrogate:
    """Return the surrogate that is a function of `Space.to_box`."""
    of_scores = Composed(function, partial(space.to_box, reach=reach))
    return Surrogate(description, of_scores, Composed(of_scores, space.law.to_scores))
