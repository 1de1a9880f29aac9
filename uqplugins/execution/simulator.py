"""One call of a user's simulator, in a form that can be sent to any worker."""

import inspect
import re
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.checks import as_floats
from uqplugins.inputs.host import belongs_to


@dataclass(frozen=True)
class Simulator:
    """A user's function. If it has a parameter ``rng``, it is stochastic and gets a generator."""

    function: Any
    vectorized: bool = True

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"The simulator must be a function, but got {self.function!r:.60}.")

    @property
    def stochastic(self) -> bool:
        """Whether the function takes a generator."""
        try:
            parameters = inspect.signature(self.function).parameters
        except (TypeError, ValueError):
            return False
        return "rng" in parameters and getattr(self.function, "stochastic", True)

    @property
    def name(self) -> str:
        """The function's name, as one word."""
        function = getattr(self.function, "func", self.function)
        name = getattr(function, "__name__", getattr(function, "name", type(function).__name__))
        return re.sub(r"\W", "", str(name), flags=re.ASCII)[:60]

    def __call__(self, X: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Return the outputs, with shape (rows, outputs)."""
        options = {} if rng is None else {"rng": rng}
        if belongs_to(self.function, "openturns"):
            from uqplugins.inputs.from_openturns import to_sample

            result = self.function(to_sample(X))
        elif self.vectorized:
            result = self.function(X.copy(), **options)
        else:
            result = [self.function(x, **options) for x in X.copy()]
        Y = as_floats(result, "The simulator's result")
        if len(X) == 1 and Y.ndim == 0:
            return Y.reshape(1, 1)
        if Y.ndim not in (1, 2) or len(Y) != len(X) or not Y.size:
            raise ValueError(
                f"The simulator must map inputs of shape {X.shape} to ({len(X)},) or "
                f"({len(X)}, outputs), but gave {Y.shape}. If it takes one point a call, pass "
                "vectorized=False."
            )
        return Y.reshape(len(X), -1)


@dataclass(frozen=True)
class Failure:
    """An error as text, since not every error survives the way back from a worker."""

    reason: str
    trace: str = ""


def attempt(simulator: Simulator, X: Floats, numbers: Ints, seed: int | None) -> Floats | Failure:
    """Call the simulator; its stream depends on the seed and the first run's number alone."""
    try:
        if seed is None:
            return simulator(X)
        stream = np.random.SeedSequence(seed, spawn_key=(int(numbers[0]),))
        return simulator(X, np.random.default_rng(stream))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())
