"""Translate chaospy's two conventions into ours.

chaospy's samples have one run a column, of shape (d, n); ours have one run a row. chaospy takes
``seed``, and falls back on numpy's global generator; we take ``rng``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.frames import as_frame
from uqplugins.execution.journals import has_begun
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.host import belongs_to
from uqplugins.problems.problem import Problem

_SEED_LIMIT = 2**31  # Seeds below this fit numpy's default integer on any platform.


def as_rows(samples: Any, evals: Any) -> Any:
    """Return samples with one run a row; ``evals``, their outputs, tell how many runs there are.

    A data frame or an ``ot.Sample`` has that form already.
    """
    if as_frame(samples) is not None or hasattr(samples, "getDescription"):
        return samples
    shape = np.shape(samples)
    if len(shape) == 2 and evals is not None:
        rows, columns = shape
        if np.shape(evals)[1:] == (columns,) and len(evals) < columns:
            raise ValueError(
                f"evals has shape {np.shape(evals)} and looks transposed: chaospy's have one run "
                "a row. Pass evals.T."
            )
        if rows == len(evals) and columns != len(evals):
            raise ValueError(
                f"samples has shape {shape} and looks transposed: chaospy's have one run a "
                "column. Pass samples.T."
            )
    return np.transpose(samples)


def seed_or_draw(seed: Any) -> Any:
    """Return ``seed``. Without one, draw it from the generator that ``numpy.random.seed`` sets."""
    if seed is not None:
        return seed
    return int(np.random.randint(_SEED_LIMIT))  # noqa: NPY002


def seeded(options: dict[str, Any]) -> dict[str, Any]:
    """Return keyword arguments with chaospy's ``seed`` as our ``rng``, unless they have that."""
    translated = dict(options)
    seed = translated.pop("seed", None)
    if translated.get("rng") is None:
        translated["rng"] = seed_or_draw(seed)
    return translated


def with_runs_and_seed(
    options: dict[str, Any], samples: Any, evals: Any, seed: Any
) -> dict[str, Any]:
    """Return a study's keywords, with any given runs and its ``rng``.

    A journal that exists brings its own seed, so that none is drawn for it.
    """
    translated = dict(options)
    if evals is not None:
        translated["y"] = evals
    if samples is not None:
        translated["X"] = as_rows(samples, translated.get("y"))
    if translated.get("rng") is None:
        translated["rng"] = seed if has_begun(translated.get("journal")) else seed_or_draw(seed)
    return translated


@dataclass(frozen=True)
class OfColumns:
    """A function of samples (d, n), or a polynomial, as a function of rows (n, d)."""

    func: Any
    stochastic: bool  # Whether ``func`` takes ``rng``.

    @property
    def takes_codes(self) -> bool:
        """Whether it is a polynomial, which needs the codes of categories and not their labels."""
        return belongs_to(self.func, "numpoly")

    def __call__(self, X: Floats, *arguments: Any, rng: Any = None) -> Any:
        """Return the values at the rows of ``X``, in the function's own shape for several outputs.

        ``arguments`` are further positional ones, which a polynomial has no use for.
        """
        samples = X.T
        if belongs_to(self.func, "numpoly"):
            return _evaluate_polynomial(self.func, samples)
        keywords = {"rng": rng} if self.stochastic else {}
        values = self.func(samples, *arguments, **keywords)
        # A function of one input keeps the shape (1, n) if it works element by element.
        is_one_row = np.shape(values) == (1, len(X))
        return np.ravel(values) if is_one_row else values


def _evaluate_polynomial(polynomial: Any, samples: Floats) -> Floats:
    """Evaluate by name, since a polynomial may lack some inputs: ``q2`` is ``samples[2]``."""
    variables = {}
    for name, exponents in zip(polynomial.names, polynomial.exponents.T, strict=True):
        position = int(name[1:])
        if position >= len(samples) and exponents.any():
            raise ValueError(f"A polynomial has {name}, but the inputs number {len(samples)}.")
        # It may also name a variable that it does not use.
        variables[name] = samples[min(position, len(samples) - 1)]
    return polynomial(**variables)


def of_columns(function: Any) -> Any:
    """Let a function that was written for chaospy's samples take rows.

    What takes rows already (an ``ot.Function``, or one of our test problems), or is no function at
    all, is returned as it is.
    """
    takes_rows = belongs_to(function, "openturns") or isinstance(function, Problem)
    if takes_rows or not callable(function):
        return function
    return OfColumns(function, Simulator(function).stochastic)
