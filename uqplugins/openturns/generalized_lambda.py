"""The generalized lambda law as a parametric ``ot.Distribution``, and its factory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.laws import generalized_lambda
from uqplugins.openturns.distributions import LawDistribution

_NAMES = ["lambda1", "lambda2", "lambda3", "lambda4"]


class LambdaDistribution(LawDistribution):
    """A generalized lambda law whose parameters OpenTURNS may change."""

    def __init__(self, parameter: Sequence[float]) -> None:
        ot.PythonDistribution.__init__(self, 1)
        self.setParameter(parameter)

    def getParameter(self) -> list[float]:
        return list(self._parameter)

    def getParameterDescription(self) -> list[str]:
        return list(_NAMES)

    def setParameter(self, parameter: Sequence[float]) -> None:
        if np.shape(parameter) != (4,):
            raise ValueError(f"Give four numbers, {', '.join(_NAMES)}; got {parameter!r}.")
        self._adopt(generalized_lambda.GeneralizedLambda(*parameter))
        self._parameter = tuple(map(float, parameter))


class GeneralizedLambda(ot.Distribution):
    """The law `uqplugins.GeneralizedLambda`, as a distribution of OpenTURNS."""

    def __init__(self, l1: float = 0.0, l2: float = 1.0, l3: float = 0.0, l4: float = 0.0) -> None:
        super().__init__(LambdaDistribution((l1, l2, l3, l4)))
        self.setDescription(["X0"])


class GeneralizedLambdaFactory:
    """Estimate a `GeneralizedLambda` by maximum likelihood."""

    def build(self, sample: Any = None) -> GeneralizedLambda:
        """Return the law of a sample, that of an ``ot.Point`` of parameters, or the default."""
        if sample is None:
            return GeneralizedLambda()
        if isinstance(sample, ot.Point) or np.shape(sample) == (4,):
            return GeneralizedLambda(*sample)
        law = generalized_lambda.GeneralizedLambda.fit(sample)
        distribution = GeneralizedLambda(*map(float, (law.l1, law.l2, law.l3, law.l4)))
        if isinstance(sample, ot.Sample) and sample.getDescription()[0]:
            distribution.setDescription(sample.getDescription())
        return distribution
