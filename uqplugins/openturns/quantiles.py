"""Quantile estimators and their confidence sets, in OpenTURNS' idiom.

A *surrogate* is a cheap approximation of the costly function. A *journal* is the file of finished
runs from which an interrupted estimate resumes.
"""

from typing import Any

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.categories import Categories
from uqplugins.data.labels import coded
from uqplugins.execution.journals import has_begun
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.inputs.law import read_host
from uqplugins.openturns.algorithms import Algorithm
from uqplugins.openturns.functions import ArrayFunction, FunctionOfInputs
from uqplugins.openturns.settings import host_generator, setting
from uqplugins.quantiles.estimators import QuantileEstimate, estimate_quantile
from uqplugins.quantiles.intervals import quantile_interval, quantile_region
from uqplugins.report import Printable, Report

_LARGEST = ot.SpecFunc.MaxScalar  # OpenTURNS' bounds must be finite; this stands for infinity.


class SurrogateQuantileResult(Printable):
    """Estimated quantiles, as `SurrogateQuantileAlgorithm` returns them.

    Attributes
    ----------
    estimate : QuantileEstimate
        What `uqplugins.estimate_quantile` returned.

    Examples
    --------
    For x uniform on (0, 1), the quantiles of x² are the squares of their levels.

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> square = ot.SymbolicFunction(["x"], ["x^2"])
    >>> algorithm = otuq.SurrogateQuantileAlgorithm(square, ot.Uniform(0, 1), [0.5, 0.9], 12)
    >>> algorithm.run()
    >>> result = algorithm.getResult()
    >>> [round(quantile, 2) for quantile in result.getQuantile()]
    [0.25, 0.81]
    >>> result.getConfidenceInterval().getDimension()
    2
    """

    _categories: Categories = ()  # The default serves the pickles of earlier releases.

    def __init__(
        self, estimate: QuantileEstimate, output_name: str, categories: Categories = ()
    ) -> None:
        self.estimate = estimate
        self._output_name = output_name
        self._categories = categories

    def summary(self) -> Report:
        """Return the estimates as a table."""
        return self.estimate.summary()

    def getQuantile(self) -> Any:
        """Return the quantile: a number, or an ``ot.Point`` for several levels."""
        value = self.estimate.value
        return value if np.ndim(value) == 0 else ot.Point(value)

    def getConfidenceInterval(self) -> ot.Interval:
        """Return the interval, with one component for each level, if the method gives one."""
        if np.isnan(self.estimate.low).any():
            why_there_is_none = self.estimate.notes[-1]
            raise ValueError(why_there_is_none)
        return _to_interval(self.estimate.low, self.estimate.high)

    @property
    def _X(self) -> Floats:
        """The inputs of the runs, with the codes of any labels."""
        names = self.estimate.input_names
        return coded(self.estimate.X, self._categories, names, may_be_codes=False)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs."""
        return to_sample(self._X, self.estimate.input_names)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs."""
        return to_sample(self.estimate.y[:, None], [self._output_name])

    def getMetaModel(self) -> ot.Function:
        """Return the surrogate of the function, if the method builds one."""
        surrogate = self.estimate.surrogate
        if surrogate is None:
            raise ValueError(f"The method {self.estimate.method!r} builds no surrogate.")
        names = self.estimate.input_names
        outputs = [self._output_name]
        return ot.Function(FunctionOfInputs(surrogate, names, outputs, self._X, self._categories))


class SurrogateQuantileAlgorithm(Algorithm[SurrogateQuantileResult]):
    """Estimate quantiles of a costly function, as `uqplugins.estimate_quantile` does.

    Parameters
    ----------
    function : ot.Function
        The simulator, with one output.
    distribution : ot.Distribution
        The law of its inputs.
    level : float or sequence of floats
        The levels of the quantiles.
    budget : int
        The most new runs to make.
    method : str, optional
        One of the methods of `uqplugins.estimate_quantile`. Its default is in ``ot.ResourceMap``.
    **options
        The other keywords of that function. ``confidence`` has its default in ``ot.ResourceMap``.
        Without ``rng``, ``ot.RandomGenerator.SetSeed`` governs.

    Examples
    --------
    The sum of two standard normals has its 95% quantile at 1.645 √2 = 2.33.

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> total = ot.SymbolicFunction(["a", "b"], ["a + b"])
    >>> algorithm = otuq.SurrogateQuantileAlgorithm(total, ot.Normal(2), 0.95, 12)
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantile(), 1)
    2.3
    """

    def __init__(
        self,
        function: Any,
        distribution: Any,
        level: Any,
        budget: int,
        method: str | None = None,
        **options: Any,
    ) -> None:
        if not method:
            method = setting("SurrogateQuantileAlgorithm-DefaultMethod")
        confidence = setting("SurrogateQuantileAlgorithm-DefaultConfidenceLevel")
        self._arguments = (function, distribution, level, budget)
        self._options = {"method": method, "confidence": confidence} | options

    def run(self) -> None:
        """Make the runs, and estimate the quantiles. A journal that exists brings its own seed."""
        function, distribution, level, budget = self._arguments
        rng = host_generator()  # OpenTURNS' generator advances alike, whether or not it is used.
        is_resuming = has_begun(self._options.get("journal"))
        options: dict[str, Any] = {"rng": None if is_resuming else rng} | self._options
        estimate = estimate_quantile(function, distribution, level, budget, **options)
        categories = read_host(distribution).categories
        self._result = SurrogateQuantileResult(estimate, _output_name(function), categories)


def _output_name(function: Any) -> str:
    """Return the name of an ``ot.Function``'s output; that of any other function is ``y``."""
    if hasattr(function, "getOutputDescription"):
        return function.getOutputDescription()[0]
    return "y"


def computeQuantileInterval(
    sample: Any, level: float, *arguments: Any, **options: Any
) -> ot.Interval:
    """Return `uqplugins.quantile_interval` as an ``ot.Interval``.

    Parameters
    ----------
    sample : ot.Sample
        Independent outputs, of dimension one, in the order in which they were drawn.
    level : float
        The level of the quantile.
    *arguments, **options
        The further arguments of `uqplugins.quantile_interval`, such as ``confidence``.

    Returns
    -------
    ot.Interval
        The confidence interval. An end that the sample cannot bound is flagged as infinite.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> sample = ot.Normal().getSample(4000)
    >>> interval = otuq.computeQuantileInterval(sample, 0.9, method="exact")
    >>> interval.contains([1.2816]), interval.contains([1.0])  # The true quantile, and another.
    (True, False)
    """
    interval = quantile_interval(sample, level, *arguments, **options)
    return _to_interval(interval.low, interval.high)


def computeQuantileRegion(sample: Any, levels: Any, *arguments: Any, **options: Any) -> ot.LevelSet:
    """Return `uqplugins.quantile_region` as an ``ot.LevelSet``: a joint confidence region.

    Parameters
    ----------
    sample : ot.Sample
        Independent outputs, of dimension one, in the order in which they were drawn.
    levels : sequence of floats
        The distinct levels of the quantiles.
    *arguments, **options
        The further arguments of `uqplugins.quantile_region`, such as ``confidence``.

    Returns
    -------
    ot.LevelSet
        The vectors of quantiles that the sample does not reject: those whose distance from the
        estimate is at most 1, where the distance is scaled to be 1 on the region's boundary.
        Its bounds are the region's ``low`` and ``high``, one pair for each level.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> sample = ot.Uniform(0, 1).getSample(4000)
    >>> region = otuq.computeQuantileRegion(sample, [0.25, 0.75])
    >>> region.contains([0.25, 0.75]), region.contains([0.35, 0.75])  # The truth, and not.
    (True, False)
    """
    region = quantile_region(sample, levels, *arguments, **options)
    names = [f"{region.name} at {level:g}" for level in region.level]
    distance = ot.Function(ArrayFunction(region.distance, names, ["distance"]))
    distance_on_boundary = 1.0
    level_set = ot.LevelSet(distance, ot.LessOrEqual(), distance_on_boundary)
    level_set.setLowerBound(np.maximum(region.low, -_LARGEST))
    level_set.setUpperBound(np.minimum(region.high, _LARGEST))
    return level_set


def _to_interval(low: ArrayLike, high: ArrayLike) -> ot.Interval:
    """Return the box between two numbers or vectors; an infinite end is flagged as such."""
    ends = np.array([np.ravel(low), np.ravel(high)])
    lows, highs = np.clip(ends, -_LARGEST, _LARGEST).tolist()
    low_is_finite, high_is_finite = np.isfinite(ends).tolist()
    return ot.Interval(lows, highs, low_is_finite, high_is_finite)
