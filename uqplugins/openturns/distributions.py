"""Our laws as ``ot.Distribution``s.

``ot.Distribution`` wraps a ``PythonDistribution``, and calls its methods one point at a time. It
approximates a missing method by quadrature or root finding, so we supply our own.

A ``Law`` is that of one variable, with methods named as in scipy. A ``JointLaw`` is that of an
emulator's outputs. Its *chain* has a *link* for each: its law given the inputs and, if the chain is
``dependent``, the outputs before it. Its ``inputs`` are one point, as an array, or their law.

``ot.Study`` stores pickles of what is defined here, so names and attributes are a stored format.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np
import openturns as ot

from uqplugins.checks import check_flag
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.laws.by_quadrature import roughness
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.law import Law
from uqplugins.laws.pointwise import pointwise
from uqplugins.openturns.settings import at_least, host_generator
from uqplugins.studies.reliability import JointLaw

# The probability left beyond the numerical range of an unbounded tail: about the rounding error
# of a CDF near one.
_RANGE_TAIL = 1e-16
_SMALLEST_SAFE_DENSITY = 1e-300  # Not far below this, doubles lose digits and then underflow.
_MOST_NODES = 4095
_QUARTILES = (0.25, 0.75)


def numerical_range(laws: Sequence[Law]) -> ot.Interval:
    """Return a box with one side for each law, and finite ends, as OpenTURNS needs.

    An end is that of the support if this is finite. Otherwise it is a far quantile, and is flagged
    as standing for infinity.
    """
    supports = np.array([law.support() for law in laws])
    far_quantiles = np.array([(law.ppf(_RANGE_TAIL), law.isf(_RANGE_TAIL)) for law in laws])
    is_finite = np.isfinite(supports)
    lows, highs = np.where(is_finite, supports, far_quantiles).T.tolist()
    low_is_finite, high_is_finite = is_finite.T.tolist()
    return ot.Interval(lows, highs, low_is_finite, high_is_finite)


def has_an_atom(law: Law) -> bool:
    """Tell whether a single law gives some value a probability that is not negligible."""
    return isinstance(law, DiscreteLaw) or bool(law.entropy() == -np.inf)


class _CheaplyCopied(ot.PythonDistribution):
    """A distribution whose copies share its law: OpenTURNS copies often, and no law changes."""

    def __deepcopy__(self, memo: Any) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin


class LawDistribution(_CheaplyCopied):
    """The law of one variable. As in OpenTURNS, points and moments are lists of one number."""

    def __init__(self, law: Law) -> None:
        super().__init__(1)
        self._set_law(law)

    def _set_law(self, law: Law) -> None:
        self.law = law
        self._point = pointwise(law)  # The same law, but fast for one number at a time.
        self._range: ot.Interval | None = None  # Computed on first use.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_range": None, "_point": None}  # Both follow from the law.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._set_law(self.law)

    def __str__(self) -> str:
        return repr(self.law)

    def getRange(self) -> ot.Interval:
        if self._range is None:
            self._range = numerical_range([self.law])
        return self._range

    def getRealization(self) -> list[float]:
        uniform_level = ot.RandomGenerator.Generate()
        return self.computeQuantile(uniform_level)

    def getSample(self, size: int) -> ot.Sample:
        draws = self.law.sample(size, host_generator())
        return to_sample(draws[:, None])

    def computeCDF(self, point: Sequence[float]) -> float:
        cdf, _survival, _density = self._point.at(point[0])
        return cdf

    def computeComplementaryCDF(self, point: Sequence[float]) -> float:
        _cdf, survival, _density = self._point.at(point[0])
        return survival

    def computePDF(self, point: Sequence[float]) -> float:
        _cdf, _survival, density = self._point.at(point[0])
        return density

    def computeLogPDF(self, point: Sequence[float]) -> float:
        density = self.computePDF(point)
        if density > _SMALLEST_SAFE_DENSITY:
            return math.log(density)
        log_density = float(self.law.logpdf(point[0]))  # Slower, but it does not underflow.
        return max(log_density, ot.SpecFunc.LowestScalar)  # OpenTURNS' stand-in for log(0).

    def computeScalarQuantile(self, level: float, tail: bool = False) -> float:
        """Return the value with probability ``level`` below it, or above it if ``tail``."""
        quantile = self._point.quantile(level, check_flag(tail, "tail"))
        if not math.isinf(quantile):
            return quantile
        # OpenTURNS' own laws end with their numerical range.
        ends = self.getRange()
        (end,) = ends.getUpperBound() if quantile > 0 else ends.getLowerBound()
        return end

    def computeQuantile(self, level: float, tail: bool = False) -> list[float]:
        return [self.computeScalarQuantile(level, tail)]

    def getMean(self) -> list[float]:
        return [float(self.law.mean())]

    def getStandardDeviation(self) -> list[float]:
        return [float(self.law.std())]

    def getSkewness(self) -> list[float]:
        return [self._standardised_moment(order=3)]

    def getKurtosis(self) -> list[float]:
        return [self._standardised_moment(order=4)]

    def getMoment(self, order: int) -> list[float]:
        return [float(self.law.moment(order))]

    def getCentralMoment(self, order: int) -> list[float]:
        if order == 0:
            return [1.0]
        if order == 1:
            return [0.0]
        return [float(self.law.central_moment(order))]

    def getRoughness(self) -> float:
        """Return the integral of the squared density."""
        return roughness(self.law)

    def isContinuous(self) -> bool:
        return not has_an_atom(self.law)

    def _standardised_moment(self, order: int) -> float:
        """Return ``E[(Y - mean)**order] / std**order``: NaN if that is inf / inf or 0 / 0."""
        with np.errstate(invalid="ignore"):
            return float(self.law.central_moment(order) / self.law.std() ** order)


class DiscreteLawDistribution(LawDistribution):
    """The law of a count, or of an output with few values. Its PDF is the mass of a value."""

    law: DiscreteLaw

    def computePDF(self, point: Sequence[float]) -> float:
        return float(self.law.pmf(point[0]))

    def computeLogPDF(self, point: Sequence[float]) -> float:
        mass = self.computePDF(point)
        return math.log(mass) if mass > 0 else ot.SpecFunc.LowestScalar

    def getSupport(self, interval: ot.Interval | None = None) -> ot.Sample:
        """Return the values within the numerical range, and within an ``interval`` if given."""
        within = self.getRange() if interval is None else self.getRange().intersect(interval)
        (low,), (high,) = within.getLowerBound(), within.getUpperBound()
        values = np.empty(0) if within.isEmpty() else self.law.grid.between(low, high)
        return to_sample(values[:, None])

    def getRoughness(self) -> float:
        """Return the sum of the squared masses."""
        return float(np.sum(self.law.pmf(np.ravel(self.getSupport())) ** 2))

    def isContinuous(self) -> bool:
        return False

    def isDiscrete(self) -> bool:
        return True

    def isIntegral(self) -> bool:
        return self.law.grid.is_whole


class JointLawDistribution(_CheaplyCopied):
    """The joint law of several outputs, at one input point or over the law of the inputs."""

    def __init__(self, law: JointLaw) -> None:
        outputs = len(law.chain.links)
        super().__init__(outputs)
        self.law = law
        self.marginals = law.marginals

    def __str__(self) -> str:
        return f"Emulated law of {self.getDimension()} outputs"

    def getRange(self) -> ot.Interval:
        return numerical_range(self.marginals)

    def getRealization(self) -> list[float]:
        (draw,) = self.law.sample(1, host_generator())
        return draw.tolist()

    def getSample(self, size: int) -> ot.Sample:
        return to_sample(self.law.sample(size, host_generator()))

    def computeCDF(self, point: Sequence[float]) -> float:
        return self.law.cdf(np.array(point))

    def computePDF(self, point: Sequence[float]) -> float:
        return self.law.pdf(np.array(point))

    def getMean(self) -> list[float]:
        return [float(law.mean()) for law in self.marginals]

    def getStandardDeviation(self) -> list[float]:
        return [float(law.std()) for law in self.marginals]

    def getRoughness(self) -> float:
        return self.law.roughness()

    def getMarginal(self, indices: Any) -> ot.Distribution:
        """Return the law of one output, or the joint law of a list of them."""
        positions = np.ravel(indices).tolist()
        if len(positions) == 1:
            return OneOutput(self.marginals[positions[0]])
        return ot.Distribution(ot.MarginalDistribution(ot.Distribution(self), positions))

    def isContinuous(self) -> bool:
        return not any(map(has_an_atom, self.marginals))

    def hasIndependentCopula(self) -> bool:
        # Outputs that are independent at each point still share the inputs, if those are random.
        is_at_one_point = isinstance(self.law.inputs, np.ndarray)
        return is_at_one_point and not self.law.chain.dependent


def enough_nodes(distribution: LawDistribution) -> AbstractContextManager[None]:
    """Return the setting under which to wrap a law, so that OpenTURNS' own integrals see its body.

    They take n Gauss nodes across the range, which are π / (2 n) of it apart in the middle. With
    heavy tails, the usual 255 step over the body. We ask for two between the quartiles.
    """
    low, high = map(distribution.computeScalarQuantile, _QUARTILES)
    needed = math.pi * distribution.getRange().getVolume() / (high - low) if high > low else 0
    return at_least("Distribution-DefaultIntegrationNodesNumber", int(min(needed, _MOST_NODES)))


# OpenTURNS does not ask a ``PythonDistribution`` for its entropy, covariance or survival function.
# It integrates the density, which misses a heavy tail, and takes hours with several outputs. So
# these two wrappers answer themselves.


class OneOutput(ot.Distribution):
    """A `LawDistribution`, wrapped."""

    def __init__(self, law: Law) -> None:
        kind = DiscreteLawDistribution if isinstance(law, DiscreteLaw) else LawDistribution
        distribution = kind(law)
        with enough_nodes(distribution):
            super().__init__(distribution)
        self._law = law

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the law and the names; OpenTURNS' own way would lose ``_law``."""
        return _described, (OneOutput, self._law, list(self.getDescription()))

    def computeEntropy(self) -> float:
        return float(self._law.entropy())

    def computeProbability(self, interval: ot.Interval) -> float:
        """Return the probability of an interval, which is closed: atoms on its ends count."""
        if interval.getDimension() != 1 or not has_an_atom(self._law):
            return super().computeProbability(interval)
        (low,) = np.where(interval.getFiniteLowerBound(), interval.getLowerBound(), -np.inf)
        (high,) = np.where(interval.getFiniteUpperBound(), interval.getUpperBound(), np.inf)
        from_low = self._law.sf(low) + self._law.pmf(low)
        return max(float(from_low - self._law.sf(high)), 0.0)


class SeveralOutputs(ot.Distribution):
    """A `JointLawDistribution`, wrapped. Its integrals are on fixed quasi-random points."""

    def __init__(self, law: JointLaw) -> None:
        super().__init__(JointLawDistribution(law))
        self._law = law

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the law and the names; OpenTURNS' own way would lose ``_law``."""
        return _described, (SeveralOutputs, self._law, list(self.getDescription()))

    def getCovariance(self) -> ot.CovarianceMatrix:
        return ot.CovarianceMatrix(self._law.covariance())

    def getCorrelation(self) -> ot.CorrelationMatrix:
        return to_sample(self._law.even_sample()).computeLinearCorrelation()

    getPearsonCorrelation = getCorrelation

    def computeEntropy(self) -> float:
        return self._law.entropy()

    def computeSurvivalFunction(self, point: Any) -> float | ot.Sample:
        points = np.array(point, dtype=float)
        if points.ndim > 2 or points.shape[-1:] != (self.getDimension(),):
            raise ValueError(f"Give points of dimension {self.getDimension()}, not {points.shape}.")
        endless = np.full(self.getDimension(), np.inf)
        survival = [self._law.probability(y, endless) for y in np.atleast_2d(points)]
        return survival[0] if points.ndim == 1 else to_sample(np.array(survival)[:, None])

    def computeProbability(self, interval: ot.Interval) -> float:
        if interval.getDimension() != self.getDimension():
            raise ValueError(f"Give an interval of dimension {self.getDimension()}.")
        low = np.where(interval.getFiniteLowerBound(), interval.getLowerBound(), -np.inf)
        high = np.where(interval.getFiniteUpperBound(), interval.getUpperBound(), np.inf)
        return self._law.probability(np.nextafter(low, -np.inf), high)  # An interval is closed.

    def getMarginal(self, indices: Any) -> ot.Distribution:
        if np.size(indices) != 1:
            return super().getMarginal(indices)
        position = int(np.ravel(indices)[0])
        return to_distribution(self._law.marginals[position], [self.getDescription()[position]])


def _described(
    make: Callable[[Any], ot.Distribution], law: Any, names: Sequence[str]
) -> ot.Distribution:
    """Return the distribution ``make(law)``, with ``names`` as its description."""
    distribution = make(law)
    distribution.setDescription(list(names))
    return distribution


def to_distribution(law: Law | JointLaw, names: Sequence[str]) -> ot.Distribution:
    """Return a single law, or a joint one, as a distribution of the variables ``names``."""
    if isinstance(law, JointLaw):
        return _described(SeveralOutputs, law, names)
    return _described(OneOutput, law, names)
