"""Our laws as ``ot.Distribution``s."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.inputs.from_openturns import to_sample
from uqplugins.laws.law import Law
from uqplugins.laws.pointwise import pointwise
from uqplugins.openturns.settings import host_generator
from uqplugins.studies.reliability import JointLaw

_RANGE_TAIL = 1e-16  # The probability left outside the numerical range of an unbounded tail.


def numerical_range(laws: Sequence[Law]) -> ot.Interval:
    """Return finite ends, as OpenTURNS needs, flagged as infinite where the support is."""
    exact = np.array([law.support() for law in laws]).T
    far = np.array([(law.ppf(_RANGE_TAIL), law.isf(_RANGE_TAIL)) for law in laws]).T
    finite = np.isfinite(exact)
    return ot.Interval(*np.where(finite, exact, far).tolist(), *finite.tolist())


class LawDistribution(ot.PythonDistribution):
    """One law, with the methods that OpenTURNS would otherwise approximate."""

    def __init__(self, law: Law) -> None:
        super().__init__(1)
        self._adopt(law)

    def _adopt(self, law: Law) -> None:
        self.law, self._point, self._range = law, pointwise(law), None

    def __deepcopy__(self, memo: Any) -> "LawDistribution":
        twin = object.__new__(type(self))  # OpenTURNS copies often, and a law never changes.
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_range": None, "_point": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._adopt(self.law)

    def __str__(self) -> str:
        return repr(self.law)

    def getRange(self) -> ot.Interval:
        if self._range is None:
            self._range = numerical_range([self.law])
        return self._range

    def getRealization(self) -> list[float]:
        return self.computeQuantile(ot.RandomGenerator.Generate())

    def getSample(self, size: int) -> ot.Sample:
        return to_sample(self.law.sample(size, host_generator())[:, None])

    def computeCDF(self, point: Sequence[float]) -> float:
        return self._point.at(point[0])[0]

    def computeComplementaryCDF(self, point: Sequence[float]) -> float:
        return self._point.at(point[0])[1]

    def computePDF(self, point: Sequence[float]) -> float:
        return self._point.at(point[0])[2]

    def computeLogPDF(self, point: Sequence[float]) -> float:
        density = self.computePDF(point)
        if density > 1e-300:
            return math.log(density)
        return max(float(self.law.logpdf(point[0])), ot.SpecFunc.LowestScalar)

    def computeScalarQuantile(self, level: float, tail: bool = False) -> float:
        quantile = self._point.quantile(level, tail)
        if math.isinf(quantile):  # OpenTURNS' own laws end with their numerical range.
            ends = self.getRange()
            return (ends.getUpperBound() if quantile > 0 else ends.getLowerBound())[0]
        return quantile

    def computeQuantile(self, level: float, tail: bool = False) -> list[float]:
        return [self.computeScalarQuantile(level, tail)]

    def getMean(self) -> list[float]:
        return [float(self.law.mean())]

    def getStandardDeviation(self) -> list[float]:
        return [float(self.law.std())]

    def getSkewness(self) -> list[float]:
        return [self._standard_moment(3)]

    def getKurtosis(self) -> list[float]:
        return [self._standard_moment(4)]

    def getMoment(self, order: int) -> list[float]:
        return [float(self.law.moment(order))]

    def getCentralMoment(self, order: int) -> list[float]:
        return [float(self.law.central_moment(order)) if order > 1 else 1.0 - order]

    def isContinuous(self) -> bool:
        return True

    def _standard_moment(self, order: int) -> float:
        with np.errstate(invalid="ignore"):
            return float(self.law.central_moment(order) / self.law.std() ** order)


class JointLawDistribution(ot.PythonDistribution):
    """The joint law of several outputs."""

    def __init__(self, law: JointLaw) -> None:
        super().__init__(len(law.chain.links))
        self.law, self.marginals = law, law.marginals

    __deepcopy__ = LawDistribution.__deepcopy__

    def __str__(self) -> str:
        return f"Emulated law of {self.getDimension()} outputs"

    def getRange(self) -> ot.Interval:
        return numerical_range(self.marginals)

    def getRealization(self) -> list[float]:
        return self.law.sample(1, host_generator())[0].tolist()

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

    def getMarginal(self, indices: Any) -> ot.Distribution:
        indices = np.ravel(indices).tolist()
        if len(indices) == 1:
            return ot.Distribution(LawDistribution(self.marginals[indices[0]]))
        return ot.Distribution(ot.MarginalDistribution(ot.Distribution(self), indices))

    def hasIndependentCopula(self) -> bool:
        return not self.law.chain.dependent and isinstance(self.law.inputs, np.ndarray)


class SeveralOutputs(ot.Distribution):
    """A joint law whose covariance takes a moment, where OpenTURNS' cubature would take hours."""

    def __init__(self, law: JointLaw | None = None) -> None:
        super().__init__(*([] if law is None else [JointLawDistribution(law)]))
        self._law = law

    def __reduce__(self) -> tuple[Any, ...]:
        return _described, (SeveralOutputs, self._law, list(self.getDescription()))

    def getCovariance(self) -> ot.CovarianceMatrix:
        assert self._law is not None
        covariance = np.cov(self._law.even_sample().T)
        return ot.CovarianceMatrix((covariance + covariance.T) / 2)

    def getCorrelation(self) -> ot.CorrelationMatrix:
        assert self._law is not None
        return to_sample(self._law.even_sample()).computeLinearCorrelation()

    getPearsonCorrelation = getCorrelation


def _described(make: Any, law: Any, names: Sequence[str]) -> ot.Distribution:
    distribution = make(law)
    distribution.setDescription(list(names))
    return distribution


def to_distribution(law: Law | JointLaw, names: Sequence[str]) -> ot.Distribution:
    """Return a single law, or a joint one, as a distribution of the variables ``names``."""
    if isinstance(law, JointLaw):
        return _described(SeveralOutputs, law, names)
    return _described(ot.Distribution, LawDistribution(law), names)
