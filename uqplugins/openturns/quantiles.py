"""Quantile estimators and their confidence sets, in OpenTURNS' idiom."""

from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.inputs.from_openturns import to_sample
from uqplugins.openturns.algorithms import Algorithm
from uqplugins.openturns.functions import ArrayFunction
from uqplugins.openturns.settings import host_generator, setting
from uqplugins.quantiles.estimators import QuantileEstimate, estimate_quantile
from uqplugins.quantiles.intervals import quantile_interval, quantile_region
from uqplugins.report import Printable, Report

_LARGEST = ot.SpecFunc.MaxScalar


class SurrogateQuantileResult(Printable):
    """An estimated quantile; ``estimate`` is what `uqplugins.estimate_quantile` returned."""

    def __init__(self, estimate: QuantileEstimate, output_name: str) -> None:
        self.estimate, self._output_name = estimate, output_name

    def summary(self) -> Report:
        """Return the estimates as a table."""
        return self.estimate.summary()

    def getQuantile(self) -> Any:
        """Return the quantile: a number, or an ``ot.Point`` for several levels."""
        value = self.estimate.value
        return ot.Point(value) if np.ndim(value) else value

    def getConfidenceInterval(self) -> ot.Interval:
        """Return the interval, with one component for each level."""
        if np.isnan(self.estimate.low).any():
            raise ValueError(self.estimate.notes[-1])
        return _interval(self.estimate.low, self.estimate.high)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs."""
        return to_sample(self.estimate.X, self.estimate.input_names)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs."""
        return to_sample(self.estimate.y[:, None], [self._output_name])

    def getMetaModel(self) -> ot.Function:
        """Return the surrogate."""
        if self.estimate.surrogate is None:
            raise ValueError(f"The method {self.estimate.method!r} builds no surrogate.")
        names = self.estimate.input_names, [self._output_name]
        return ot.Function(ArrayFunction(self.estimate.surrogate, *names))


class SurrogateQuantileAlgorithm(Algorithm[SurrogateQuantileResult]):
    """Estimate quantiles of a costly function; see `uqplugins.estimate_quantile` for options."""

    def __init__(
        self,
        function: Any,
        distribution: Any,
        level: Any,
        budget: int,
        method: str | None = None,
        **options: Any,
    ) -> None:
        self._arguments = function, distribution, level, budget
        self._options = {
            "method": method or setting("SurrogateQuantileAlgorithm-DefaultMethod"),
            "confidence": setting("SurrogateQuantileAlgorithm-DefaultConfidenceLevel"),
        } | options

    def run(self) -> None:
        """Make the runs. A journal that exists brings its own seed."""
        journal, rng = self._options.get("journal"), host_generator()
        resuming = journal is not None and Path(journal).is_file() and Path(journal).stat().st_size
        options: dict[str, Any] = {"rng": None if resuming else rng}
        estimate = estimate_quantile(*self._arguments, **options | self._options)
        names = getattr(self._arguments[0], "getOutputDescription", lambda: ["y"])()
        self._result = SurrogateQuantileResult(estimate, names[0])


def computeQuantileInterval(
    sample: Any, level: float, *arguments: Any, **options: Any
) -> ot.Interval:
    """Return `uqplugins.quantile_interval` as an ``ot.Interval``."""
    interval = quantile_interval(sample, level, *arguments, **options)
    return _interval(interval.low, interval.high)


def computeQuantileRegion(sample: Any, levels: Any, *arguments: Any, **options: Any) -> ot.LevelSet:
    """Return `uqplugins.quantile_region` as an ``ot.LevelSet``, whose bounds are the band."""
    region = quantile_region(sample, levels, *arguments, **options)
    names = [f"{region.name} at {level:g}" for level in region.level]
    distance = ot.Function(ArrayFunction(region.distance, names, ["distance"]))
    level_set = ot.LevelSet(distance, ot.LessOrEqual(), 1.0)
    level_set.setLowerBound(np.maximum(region.low, -_LARGEST))
    level_set.setUpperBound(np.minimum(region.high, _LARGEST))
    return level_set


def _interval(low: Any, high: Any) -> ot.Interval:
    ends = np.array([np.ravel(low), np.ravel(high)])
    return ot.Interval(*np.clip(ends, -_LARGEST, _LARGEST).tolist(), *np.isfinite(ends).tolist())
