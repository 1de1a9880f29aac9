"""The cheapest safe design, as an algorithm on a function and an interval of OpenTURNS."""

from typing import Any

import numpy as np
import openturns as ot

from uqplugins.inputs.from_openturns import to_sample
from uqplugins.openturns.algorithms import Algorithm
from uqplugins.openturns.settings import seeded_unless_resuming, setting
from uqplugins.report import Printable, Report
from uqplugins.sequential import optimize_design
from uqplugins.studies.design.result import SafeDesign


class DesignOptimizationResult(Printable):
    """What `DesignOptimizationAlgorithm` returns.

    Attributes
    ----------
    found : SafeDesign
        What `uqplugins.optimize_design` returned, with its ``plot`` and ``cost_curve``.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> cost = ot.SymbolicFunction(["size"], ["2 * size"])
    >>> margin = ot.SymbolicFunction(["size", "load"], ["size - load"])
    >>> algorithm = otuq.DesignOptimizationAlgorithm(
    ...     cost, margin, ot.Interval(0, 5), 0.16, 16, inputs=ot.Normal(), rng=0
    ... )
    >>> algorithm.run()
    >>> result = algorithm.getResult()
    >>> result.isFeasible(), round(result.getOptimalValue()[0])
    (True, 2)
    """

    def __init__(self, found: SafeDesign) -> None:
        self.found = found

    def summary(self) -> Report:
        """Return the design, the margins' probabilities, and the notes."""
        return self.found.summary()

    def getOptimalPoint(self) -> ot.Point:
        """Return the design; unless it is feasible, the safest found."""
        return ot.Point(self.found.design)

    def getOptimalValue(self) -> ot.Point:
        """Return its cost."""
        return ot.Point([self.found.cost])

    def isFeasible(self) -> bool:
        """Tell whether it is shown to meet every target."""
        return self.found.feasible

    def getProbabilityEstimates(self) -> ot.Point:
        """Return each margin's probability of failure at the design."""
        return ot.Point(self.found.probabilities)

    def getConfidenceInterval(self) -> ot.Interval:
        """Return the bounds of those probabilities."""
        return ot.Interval(self.found.low, self.found.high)

    def getInputSample(self) -> ot.Sample:
        """Return the finished runs' designs, each followed by its random inputs if it has any."""
        return to_sample(self.found.runs.X, self.found.runs.names)

    def getOutputSample(self) -> ot.Sample:
        """Return the finished runs' margins."""
        return to_sample(self.found.runs.Y, self.found.margin_names)


class DesignOptimizationAlgorithm(Algorithm[DesignOptimizationResult]):
    """Find the cheapest design that is safe, as `uqplugins.optimize_design` does.

    Parameters
    ----------
    cost : ot.Function
        Of a design. Its inputs name the design variables.
    simulator : ot.Function, function, or the result of an emulator's algorithm
        Maps designs to margins, and may draw random numbers of its own. With ``inputs=``, an
        ``ot.Function`` takes a design followed by the random inputs.
    bounds : ot.Interval
        Those of the design.
    targets : float or sequence of float
        The highest probability of failure allowed: for all the margins, or for each.
    budget : int
        The most runs to make. An emulator needs none.
    **options
        The keywords of that function, from ``confidence`` on. That has its default in
        ``ot.ResourceMap``. Without ``rng``, ``ot.RandomGenerator.SetSeed`` governs.

    Examples
    --------
    A size less a standard normal load fails once in a thousand at 3.09.

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> cost = ot.SymbolicFunction(["size"], ["2 * size"])
    >>> margin = ot.SymbolicFunction(["size", "load"], ["size - load"])
    >>> algorithm = otuq.DesignOptimizationAlgorithm(
    ...     cost, margin, ot.Interval(0, 5), 1e-3, 16, inputs=ot.Normal()
    ... )
    >>> algorithm.run()
    >>> round(algorithm.getResult().getOptimalPoint()[0], 1)
    3.1
    """

    def __init__(
        self,
        cost: Any,
        simulator: Any,
        bounds: Any,
        targets: Any,
        budget: int | None = None,
        **options: Any,
    ) -> None:
        confidence = setting("DesignOptimizationAlgorithm-DefaultConfidenceLevel")
        self._arguments = (cost, simulator, _read_bounds(bounds, cost), targets, budget)
        self._options = {"confidence": confidence} | options

    def run(self) -> None:
        """Make the runs, and choose the design. A journal that exists brings its seed."""
        found = optimize_design(*self._arguments, **seeded_unless_resuming(self._options))
        self._result = DesignOptimizationResult(found)


def _read_bounds(bounds: Any, cost: Any) -> Any:
    """Return an interval's (low, high) pairs, by the names of the cost's inputs if it has any."""
    if not isinstance(bounds, ot.Interval):
        return bounds
    low = np.where(list(bounds.getFiniteLowerBound()), bounds.getLowerBound(), -np.inf)
    high = np.where(list(bounds.getFiniteUpperBound()), bounds.getUpperBound(), np.inf)
    pairs = np.c_[low, high]
    if not hasattr(cost, "getInputDescription"):
        return pairs
    names = list(cost.getInputDescription())
    if len(names) != len(pairs):
        raise ValueError(f"The cost has {len(names)} inputs, but the bounds have {len(pairs)}.")
    # OpenTURNS calls any unnamed inputs x0, x1 and so on: so too the random ones.
    unnamed = list(ot.Description.BuildDefault(len(names), "x"))
    is_named = len(set(names)) == len(names) and names != unnamed
    return dict(zip(names, pairs, strict=True)) if is_named else pairs
