"""One call of a user's simulator, in a form that can be sent to any worker."""

import re
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Categories, with_labels
from uqplugins.checks import as_floats, check_flag
from uqplugins.inputs.host import belongs_to
from uqplugins.signatures import signature_of

_LONGEST_NAME = 60


@dataclass(frozen=True)
class Simulator:
    """A user's function. If it has a parameter ``rng``, it is stochastic and gets a generator.

    It takes all the points at once if ``vectorized``, and else one at a time. Its ``version`` is
    the user's tag, which keeps the runs of an edited simulator apart. It gets the labels of the
    ``categories``, unless it is an object of a host, which gets their codes.
    """

    function: Any
    vectorized: bool = True
    version: str | None = None
    categories: Categories = ()

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"The simulator must be a function, but got {self.function!r:.60}.")
        check_flag(self.vectorized, "vectorized")
        if self.version is not None and not (isinstance(self.version, str) and self.version):
            raise ValueError(
                f"simulator_version must be text, such as '1.10', but got {self.version!r:.60}."
            )

    @property
    def stochastic(self) -> bool:
        """Whether the function takes a generator, and has no attribute ``stochastic = False``.

        That attribute lets a wrapper accept ``rng`` around a function that has no use for it.
        """
        try:
            parameters = signature_of(self.function).parameters
        except (TypeError, ValueError):  # Compiled functions may have no signature.
            return False
        return "rng" in parameters and getattr(self.function, "stochastic", True)

    @property
    def name(self) -> str:
        """The function's name, or else its class's, as one word to head the file of its runs."""
        function = getattr(self.function, "func", self.function)  # Inside a functools.partial.
        fallback = getattr(function, "name", type(function).__name__)
        name = str(getattr(function, "__name__", fallback))
        return re.sub(r"\W", "", name, flags=re.ASCII)[:_LONGEST_NAME]

    def __call__(self, X: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Return the outputs (n, k) at the points ``X`` (n, d); the function gets a copy."""
        options = {} if rng is None else {"rng": rng}
        # A wrapper around a host's object says so by ``takes_codes``.
        takes_codes = getattr(self.function, "takes_codes", False) is True
        points = X.copy() if takes_codes else with_labels(X.copy(), self.categories)
        if belongs_to(self.function, "openturns"):
            from uqplugins.inputs.from_openturns import to_sample

            result = self.function(to_sample(X))
        elif self.vectorized:
            result = self.function(points, **options)
        else:
            result = [self.function(x, **options) for x in points]
        Y = self.as_numbers(result)
        if len(X) == 1 and Y.ndim == 0:
            return Y.reshape(1, 1)
        if Y.ndim not in (1, 2) or len(Y) != len(X) or not Y.size:
            raise ValueError(
                f"The simulator must map inputs of shape {X.shape} to ({len(X)},) or "
                f"({len(X)}, outputs), but gave {Y.shape}. If it takes one point a call, pass "
                "vectorized=False."
            )
        return Y.reshape(len(X), -1)

    def as_numbers(self, result: Any) -> Floats:
        """Return what the function gave as an array."""
        return as_floats(result, "The simulator's result")


@dataclass(frozen=True)
class Failure:
    """An error as text, since not every error survives the way back from a worker."""

    reason: str
    trace: str = ""


def attempt(simulator: Simulator, X: Floats, number: int, seed: int | None) -> Floats | Failure:
    """Return the outputs (n, k) of one call at the points ``X`` (n, d), or why it failed.

    ``seed`` is None for a deterministic simulator. A stochastic one gets a random stream that
    depends only on it and on ``number``, that of the call's first run. So the outputs are the same
    on any worker, in any order.
    """
    try:
        if seed is None:
            return simulator(X)
        stream = np.random.SeedSequence(seed, spawn_key=(number,))
        return simulator(X, np.random.default_rng(stream))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())
