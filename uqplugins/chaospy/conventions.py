"""chaospy's habits: samples with one run a column, and a seed that falls back on numpy's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.host import belongs_to
from uqplugins.problems.problem import Problem


def as_rows(samples: Any, evals: Any) -> Any:
    """Return samples with one run a row; a frame has that form already."""
    if hasattr(samples, "columns") or hasattr(samples, "getDescription"):
        return samples
    shape = np.shape(samples)
    if len(shape) == 2 and shape[0] == len(evals) != shape[1]:
        raise ValueError(
            f"samples has shape {shape} and looks transposed: chaospy's have one run a column. "
            "Pass samples.T."
        )
    return np.transpose(samples)


def seed_of(seed: Any) -> Any:
    """Without a seed, draw one as chaospy's samplers do, so that ``numpy.random.seed`` governs."""
    return int(np.random.randint(2**31)) if seed is None else seed  # noqa: NPY002


def seeded(options: dict[str, Any]) -> dict[str, Any]:
    """Return keyword arguments with chaospy's ``seed`` as our ``rng``."""
    others = {name: value for name, value in options.items() if name != "seed"}
    return others if "rng" in options else others | {"rng": seed_of(options.get("seed"))}


@dataclass(frozen=True)
class OfColumns:
    """A function of samples (d, n), or a polynomial, as a function of rows."""

    func: Any
    stochastic: bool

    def __call__(self, X: Floats, *arguments: Any, rng: Any = None) -> Any:
        if belongs_to(self.func, "numpoly"):
            return self.func(**{name: X.T[int(name[1:])] for name in self.func.names})
        values = self.func(X.T, *arguments, **({"rng": rng} if self.stochastic else {}))
        return np.ravel(values) if np.shape(values) == (1, len(X)) else values


def of_columns(function: Any) -> Any:
    """Let a function that was written for chaospy's samples take rows."""
    if not callable(function) or belongs_to(function, "openturns") or isinstance(function, Problem):
        return function
    return OfColumns(function, Simulator(function).stochastic)
