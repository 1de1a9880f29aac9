"""The generalized lambda law as a parametric ``ot.Distribution``, and its factory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.laws import generalized_lambda
from uqplugins.openturns.distributions import LawDistribution, enough_nodes

_PARAMETER_NAMES = ("lambda1", "lambda2", "lambda3", "lambda4")
_PARAMETER_SHAPE = (len(_PARAMETER_NAMES),)


class LambdaDistribution(LawDistribution):
    """A generalized lambda law whose four parameters OpenTURNS may read and change.

    ``ot.Study`` stores pickles of this class, so its name and attributes are a stored format.
    """

    def __init__(self, parameter: Sequence[float]) -> None:
        ot.PythonDistribution.__init__(self, 1)  # The parent needs a law, which comes next.
        self.setParameter(parameter)

    def getParameter(self) -> list[float]:
        return list(self._parameter)

    def getParameterDescription(self) -> list[str]:
        return list(_PARAMETER_NAMES)

    def setParameter(self, parameter: Sequence[float]) -> None:
        if np.shape(parameter) != _PARAMETER_SHAPE:
            names = ", ".join(_PARAMETER_NAMES)
            raise ValueError(f"Give four numbers, {names}; got {parameter!r}.")
        self._set_law(generalized_lambda.GeneralizedLambda(*parameter))
        self._parameter = tuple(float(value) for value in parameter)


class GeneralizedLambda(ot.Distribution):
    """The law `uqplugins.GeneralizedLambda`, as a distribution of OpenTURNS.

    Its quantile at the level u is ``l1 + ((u**l3 - 1) / l3 - ((1 - u)**l4 - 1) / l4) / l2``.

    Parameters
    ----------
    l1 : float
        The location.
    l2 : float
        The inverse scale, above zero.
    l3, l4 : float
        The shapes of the lower and upper tails. A positive one bounds its tail, zero gives an
        exponential tail, and a negative one a power tail.

    Examples
    --------
    With both shapes at 1, the law is uniform from ``l1 - 1 / l2`` to ``l1 + 1 / l2``.

    >>> import uqplugins.openturns as otuq
    >>> uniform = otuq.GeneralizedLambda(0, 1, 1, 1)
    >>> print(uniform.getRange())
    [-1, 1]
    >>> round(uniform.computeCDF(0.5), 6)
    0.75
    """

    def __init__(self, l1: float = 0.0, l2: float = 1.0, l3: float = 0.0, l4: float = 0.0) -> None:
        distribution = LambdaDistribution((l1, l2, l3, l4))
        # With heavy tails, OpenTURNS' usual quadrature nodes would step over the law's body.
        with enough_nodes(distribution):
            super().__init__(distribution)
        self.setDescription(["X0"])  # As for OpenTURNS' own laws.

    def computeEntropy(self) -> float:
        """Return the differential entropy."""
        return float(generalized_lambda.GeneralizedLambda(*self.getParameter()).entropy())


class GeneralizedLambdaFactory:
    """Estimate a `GeneralizedLambda` by maximum likelihood.

    Examples
    --------
    The logistic law of location 3 and scale 1 is the one with parameters (3, 1, 0, 0).

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> sample = ot.LHSExperiment(ot.Logistic(3, 1), 1000).generate()
    >>> l1, l2, l3, l4 = otuq.GeneralizedLambdaFactory().build(sample).getParameter()
    >>> round(l1, 1), round(l2, 1), round(abs(l3), 1), round(abs(l4), 1)
    (3.0, 1.0, 0.0, 0.0)
    """

    def build(self, sample: Any = None) -> GeneralizedLambda:
        """Return the law of a sample, that of an ``ot.Point`` of parameters, or the default.

        Parameters
        ----------
        sample : ot.Sample, (n,) array_like or ot.Point, optional
            Draws of one variable. An ``ot.Point``, or a flat list of four numbers, is taken as
            the parameters themselves, as OpenTURNS' factories take it.

        Returns
        -------
        GeneralizedLambda
            With the sample's description, if it has one. Without a sample, the standard logistic.
        """
        if sample is None:
            return GeneralizedLambda()
        if isinstance(sample, ot.Point) or np.shape(sample) == _PARAMETER_SHAPE:
            return GeneralizedLambda(*sample)
        law = generalized_lambda.GeneralizedLambda.fit(sample)
        distribution = GeneralizedLambda(float(law.l1), float(law.l2), float(law.l3), float(law.l4))
        is_named = isinstance(sample, ot.Sample) and sample.getDescription()[0] != ""
        if is_named:
            distribution.setDescription(sample.getDescription())
        return distribution
