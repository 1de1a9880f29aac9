"""The estimator of a failure probability, as an algorithm on an event of OpenTURNS."""

from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.data.labels import coded
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.openturns.algorithms import Algorithm
from uqplugins.openturns.results import EmulatorResult
from uqplugins.openturns.settings import seeded_unless_resuming, setting
from uqplugins.sequential import FailureEstimate, estimate_failure_probability


class FailureProbabilityResult(ot.ProbabilitySimulationResult):
    """What `FailureProbabilityAlgorithm` returns: a simulation result of OpenTURNS, and more.

    Its variance is that of a normal estimate whose interval is as long as ours. Ours is not
    symmetric, so prefer `getConfidenceInterval`.

    Attributes
    ----------
    estimate : FailureEstimate
        What `uqplugins.estimate_failure_probability` returned.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> load = ot.CompositeRandomVector(
    ...     ot.SymbolicFunction(["x"], ["2 * x"]), ot.RandomVector(ot.Normal())
    ... )
    >>> algorithm = otuq.FailureProbabilityAlgorithm(ot.ThresholdEvent(load, ot.Greater(), 4), 16)
    >>> algorithm.run()
    >>> result = algorithm.getResult()
    >>> result.getOuterSampling(), result.getConfidenceInterval().contains([0.02275])
    (16, True)
    """

    def __init__(self, event: Any, estimate: FailureEstimate) -> None:
        assert estimate.confidence is not None
        deviations = 2 * special.ndtri((1 + estimate.confidence) / 2)
        variance = ((estimate.high - estimate.low) / deviations) ** 2
        block_size = 1
        super().__init__(event, estimate.value, variance, estimate.calls, block_size)
        self.estimate = estimate

    def __str__(self, offset: str = "") -> str:
        return str(self.estimate)

    def __repr__(self) -> str:
        return str(self.estimate)

    def _repr_html_(self) -> str:
        return self.estimate._repr_html_()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.getEvent(), self.estimate)

    def getConfidenceInterval(self) -> ot.Interval:
        """Return the interval of the probability."""
        return ot.Interval(self.estimate.low, self.estimate.high)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the finished runs."""
        runs = self.estimate.model.fitted_model.runs
        X = coded(self.estimate.X, runs.categories, runs.input_names, may_be_codes=False)
        return to_sample(X, runs.input_names)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the finished runs."""
        return to_sample(self.estimate.y[:, np.newaxis], self.estimate.model.output_names)

    def getEmulatorResult(self) -> EmulatorResult:
        """Return the emulator that was fitted to the runs."""
        return EmulatorResult(self.estimate.model)


class FailureProbabilityAlgorithm(Algorithm[FailureProbabilityResult]):
    """Estimate an event's probability, as `uqplugins.estimate_failure_probability` does.

    Parameters
    ----------
    event : ot.ThresholdEvent
        Of an ``ot.CompositeRandomVector``: the simulator, applied to a random vector of its
        inputs. The simulator may draw random numbers of its own.
    budget : int
        The most new runs to make.
    **options
        The keywords of that function, from ``confidence`` on. That has its default in
        ``ot.ResourceMap``. Without ``rng``, ``ot.RandomGenerator.SetSeed`` governs.

    Examples
    --------
    The sum of two standard normals is below -4 with the probability Φ(-4 / √2) = 0.0023.

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> total = ot.CompositeRandomVector(
    ...     ot.SymbolicFunction(["a", "b"], ["a + b"]), ot.RandomVector(ot.Normal(2))
    ... )
    >>> algorithm = otuq.FailureProbabilityAlgorithm(ot.ThresholdEvent(total, ot.Less(), -4), 16)
    >>> algorithm.run()
    >>> round(algorithm.getResult().getProbabilityEstimate(), 4)
    0.0023
    """

    def __init__(self, event: Any, budget: int, **options: Any) -> None:
        try:
            self._function = event.getFunction()
            self._distribution = event.getAntecedent().getDistribution()
            self._side = (event.getThreshold(), event.getOperator())
        except (AttributeError, RuntimeError, TypeError) as error:
            raise ValueError(
                "event must be an ot.ThresholdEvent of a function applied to a random vector that "
                f"has a distribution, but got {event!r:.60}."
            ) from error
        if options.get("confidence", True) is None:
            raise ValueError("A simulation result has a variance, and so needs a confidence.")
        confidence = setting("FailureProbabilityAlgorithm-DefaultConfidenceLevel")
        self._event = event
        self._budget = budget
        self._options = {"confidence": confidence} | options

    def getEvent(self) -> Any:
        """Return the event."""
        return self._event

    def run(self) -> None:
        """Make the runs, and estimate the probability. A journal that exists brings its seed."""
        options = seeded_unless_resuming(self._options)
        estimate = estimate_failure_probability(
            self._function, self._distribution, self._budget, *self._side, **options
        )
        self._result = FailureProbabilityResult(self._event, estimate)
