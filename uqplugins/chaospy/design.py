"""The cheapest safe design, for functions of samples (d, n)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins import sequential
from uqplugins.aliases import Floats
from uqplugins.chaospy.conventions import OfColumns, with_runs_and_seed
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.host import belongs_to
from uqplugins.problems.designs import DesignProblem
from uqplugins.studies.design.result import SafeDesign


def optimize_design(
    cost: Any,
    function: Any,
    bounds: Any,
    targets: Any,
    budget: int | None = None,
    *,
    dist: Any = None,
    seed: Any = None,
    **options: Any,
) -> SafeDesign:
    """Return the cheapest design whose probabilities of failure are within their targets.

    This is `uqplugins.optimize_design`, in chaospy's conventions.

    Parameters
    ----------
    cost : function or polynomial
        Of one design.
    function : function or Emulator
        The simulator. It maps designs (d, n) to margins (n,) or (n, k), and may take ``rng``. With
        ``dist``, it is called as ``function(designs, samples)``, with samples (m, n).
    bounds : (d, 2) array_like, or dict
        The (low, high) of each design variable.
    targets : float or (k,) array_like
        The highest probability of failure allowed: for all the margins, or for each.
    budget : int
        The most runs to make. An emulator needs none.
    dist : chaospy.Distribution, or function from a design to one, optional
        The law of all the simulator's randomness.
    seed : int, optional
        Without it, ``numpy.random.seed`` governs; but a journal that exists brings its own.
    **options
        The other keywords of `uqplugins.optimize_design`.

    Returns
    -------
    SafeDesign
        Its ``X`` and ``crashed`` have one run a column.

    Examples
    --------
    A size less a standard normal load fails once in a thousand at 3.09.

    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> def margin(sizes, loads):
    ...     return sizes[0] - loads[0]
    >>> found = cpuq.optimize_design(sum, margin, [(0, 5)], 1e-3, 16, dist=chaospy.Normal(), seed=0)
    >>> round(found.cost, 1), found.X.shape
    (3.1, (2, 16))
    """
    options = with_runs_and_seed(options, samples=None, evals=None, seed=seed)
    if dist is not None:
        options["inputs"] = dist
    constraints = options.get("constraints")
    if constraints is not None:
        listed = constraints if isinstance(constraints, list | tuple) else [constraints]
        options["constraints"] = list(map(_of_one_design, listed))
    cost = _of_one_design(cost)
    found = sequential.optimize_design(cost, _of_rows(function), bounds, targets, budget, **options)
    return replace(found, X=found.X.T, crashed=found.crashed.T)


def _of_one_design(function: Any) -> Any:
    is_polynomial = belongs_to(function, "numpoly")
    return _AtOneDesign(OfColumns(function, stochastic=False)) if is_polynomial else function


def _of_rows(function: Any) -> Any:
    """Let a simulator that was written for chaospy's samples take rows."""
    is_emulator = isinstance(getattr(function, "model", function), Emulator)
    takes_rows = belongs_to(function, "openturns") or isinstance(function, DesignProblem)
    if is_emulator or takes_rows or not callable(function):
        return function
    return _OfAllColumns(function, Simulator(function).stochastic)


@dataclass(frozen=True)
class _OfAllColumns(OfColumns):
    """It transposes the random inputs too. In a polynomial, they follow the design's variables."""

    def __call__(self, X: Floats, *arguments: Any, rng: Any = None) -> Any:
        if belongs_to(self.func, "numpoly"):
            return np.transpose(super().__call__(np.hstack([X, *arguments])))
        return super().__call__(X, *map(np.transpose, arguments), rng=rng)


@dataclass(frozen=True)
class _AtOneDesign:
    """A function of rows, as one of a single design."""

    function: OfColumns

    def __call__(self, design: Floats) -> Any:
        return self.function(design[None])
