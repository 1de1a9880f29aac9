"""Our laws as ``ot.Distribution``s."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from uqplugins.inputs.from_openturns import to_sample
from uqplugins.laws.law import Law

_RANGE_TAIL = 1e-15  # The probability left outside the numerical range of an unbounded tail.


def host_generator() -> np.random.Generator:
    """Return a numpy generator that ``ot.RandomGenerator.SetSeed`` governs."""
    return np.random.default_rng(list(ot.RandomGenerator.IntegerGenerate(4, 2**31 - 1)))


class LawDistribution(ot.PythonDistribution):
    """One law, with the methods that OpenTURNS would otherwise approximate."""

    def __init__(self, law: Law) -> None:
        super().__init__(1)
        self.law = law

    def getRange(self) -> ot.Interval:
        low, high = map(float, self.law.support())
        ends = [low if low > -np.inf else self.computeScalarQuantile(_RANGE_TAIL)]
        ends.append(high if high < np.inf else self.computeScalarQuantile(_RANGE_TAIL, True))
        return ot.Interval(ends[:1], ends[1:], [low > -np.inf], [high < np.inf])

    def getRealization(self) -> list[float]:
        return self.computeQuantile(ot.RandomGenerator.Generate())

    def getSample(self, size: int) -> ot.Sample:
        return to_sample(self.law.sample(size, host_generator())[:, None])

    def computeCDF(self, point: Sequence[float]) -> float:
        return float(self.law.cdf(point[0]))

    def computeComplementaryCDF(self, point: Sequence[float]) -> float:
        return float(self.law.sf(point[0]))

    def computePDF(self, point: Sequence[float]) -> float:
        return float(self.law.pdf(point[0]))

    def computeScalarQuantile(self, level: float, tail: bool = False) -> float:
        return float(self.law.isf(level) if tail else self.law.ppf(level))

    def computeQuantile(self, level: float, tail: bool = False) -> list[float]:
        return [self.computeScalarQuantile(level, tail)]

    def getMean(self) -> list[float]:
        return [float(self.law.mean())]

    def getStandardDeviation(self) -> list[float]:
        return [float(self.law.std())]


def to_distribution(law: Law, name: str) -> ot.Distribution:
    """Return a single law as a distribution of the variable ``name``."""
    distribution = ot.Distribution(LawDistribution(law))
    distribution.setDescription([name])
    return distribution
