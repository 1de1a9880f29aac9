"""Input laws, samplers and polynomial families of OpenTURNS.

A *family* is the orthonormal polynomials of one input, which we hold as a three-term recurrence in
``(x - centre) / spread``. OpenTURNS calls it a *factory*, and the law under which it is orthonormal
its *measure*. *Scores* are the independent standard normals that a point maps to.
An *atom* is a value with a probability of its own.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family
from uqplugins.inputs.host import Host, JointMap, strictly_inside
from uqplugins.inputs.joint_atoms import JointAtoms
from uqplugins.inputs.marginals import Marginal, Support
from uqplugins.inputs.openturns_input import (
    OPENTURNS_ERRORS,
    OneInput,
    class_name,
    drawing_from,
    support_of,
)
from uqplugins.inputs.openturns_maps import joint_map_of
from uqplugins.names import given_names


def to_sample(array: Floats, names: Sequence[str] = ()) -> ot.Sample:
    """Return a table of shape (rows, columns) as an ``ot.Sample``."""
    rows = np.ascontiguousarray(array, dtype=float)  # The form that OpenTURNS reads fastest.
    # An empty sample is built from its shape, so that it keeps its dimension.
    sample = ot.Sample(rows) if len(rows) else ot.Sample(*rows.shape)
    if names:
        sample.setDescription(list(names))
    return sample


class OpenTurnsHost(Host):
    """An ``ot.Distribution``, held as ``source``, behind the interface of all input laws."""

    def __init__(self, source: Any) -> None:
        try:
            super().__init__(ot.Distribution(source))
        except TypeError:
            raise ValueError(f"inputs must be a law, but is a {type(source).__name__}.") from None

    @property
    def title(self) -> str:
        return class_name(self.source)

    @property
    def dimension(self) -> int:
        return self.source.getDimension()

    @property
    def names(self) -> tuple[str, ...] | None:
        """The inputs' names, or None if OpenTURNS made them up."""
        return given_names(self.source)

    @property
    def labels(self) -> tuple[str, ...]:
        """The inputs' names, even if OpenTURNS made them up."""
        return self.names or tuple(self.source.getDescription())

    @cached_property
    def independent(self) -> bool:
        return self.dimension == 1 or self.source.hasIndependentCopula()

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        return self._inputs[input_number].quantile(levels)

    def marginal(self, input_number: int) -> Marginal:
        """Return one input's law in our own form: atoms, a closed form, or a quantile table."""
        return self._inputs[input_number].marginal()

    def support(self, input_number: int) -> Support:
        return support_of(self.source, input_number)

    def log_density(self, input_number: int, x: Floats) -> Floats:
        law = self.source.getMarginal(input_number)
        return np.ravel(law.computeLogPDF(to_sample(x[:, None])))

    def joint_log_density(self, X: Floats) -> Floats:
        return np.ravel(self.source.computeLogPDF(to_sample(X)))

    def family(self, input_number: int, degree: int) -> Family | None:
        """Return the polynomials that OpenTURNS chooses for an input, or None if it fails to.

        Before OpenTURNS 1.28 their measure is a standardised copy of the input's law. The map
        ``x = mean + stretch * (z - mean of the measure)`` takes its variable ``z`` to the input.
        """
        law = self.source.getMarginal(input_number)
        try:
            product = ot.OrthogonalProductPolynomialFactory([law])
            factory = product.getPolynomialFamilyCollection()[0]
            family = read_family(factory, degree)
            measure = factory.getMeasure()
        except OPENTURNS_ERRORS:
            return None
        stretch = _std(law) / _std(measure)
        centre = _mean(law) + stretch * (family.centre - _mean(measure))
        return Family(centre, stretch * family.spread, family.recurrence)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return ``size`` points of the unit cube, one a row, from OpenTURNS' sampler."""
        cube = ot.JointDistribution([ot.Uniform(0.0, 1.0)] * self.dimension)
        with drawing_from(rng):
            if rule == "lhs":
                experiment = ot.LHSExperiment(cube, size)
            elif rule == "random":
                experiment = ot.MonteCarloExperiment(cube, size)
            else:
                sequence = ot.SobolSequence() if rule == "sobol" else ot.HaltonSequence()
                experiment = ot.LowDiscrepancyExperiment(sequence, cube, size)
                experiment.setRandomize(True)
            return np.array(experiment.generate())

    @cached_property
    def joint_map(self) -> JointMap:
        """How scores become dependent inputs.

        OpenTURNS' own map serves if it works: it is *smooth* if it has an inverse, and *stepped* if
        atoms prevent one. Otherwise points are chosen among the listed atoms, or among draws.
        """
        return joint_map_of(self.source)

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        with drawing_from(rng):
            return np.array(self.source.getSample(size))

    def own_map_to_scores(self, X: Floats) -> Floats:
        """Map points to scores by OpenTURNS' own transformation, be it smooth or not."""
        scores = np.array(self._to_normal(to_sample(X)))
        # Where a conditional level rounds to one, OpenTURNS 1.26 gives no score at all.
        for row in np.flatnonzero(np.isnan(scores).any(axis=1) & np.isfinite(X).all(axis=1)):
            levels = np.array(self.source.computeSequentialConditionalCDF(X[row].tolist()))
            scores[row] = special.ndtri(strictly_inside(levels))
        return scores

    def score_jacobian(self, X: Floats) -> Floats:
        """Return the derivatives of `own_map_to_scores`, of shape (rows, scores, inputs)."""
        gradients = [self._to_normal.gradient(x.tolist()) for x in X]  # Each (inputs, scores).
        return np.array([np.transpose(gradient) for gradient in gradients])

    def _own_map_from_scores(self, scores: Floats) -> Floats:
        """Map scores to points. Under a stepped map, values very near an atom move onto it."""
        X = np.array(self._to_normal.inverse()(to_sample(scores)))
        if self.joint_map is JointMap.SMOOTH:
            return X
        return np.column_stack([law.on_atoms(x) for law, x in zip(self._inputs, X.T, strict=True)])

    def _listed_atoms(self) -> JointAtoms:
        """Return the points of a discrete joint law, with their probabilities."""
        support = self.source.getSupport()
        return JointAtoms(np.array(support), np.ravel(self.source.computePDF(support)))

    @cached_property
    def _to_normal(self) -> ot.DistributionTransformation:
        return ot.DistributionTransformation(self.source, ot.Normal(self.dimension))

    @cached_property
    def _inputs(self) -> list[OneInput]:
        return [OneInput(self.source.getMarginal(j)) for j in range(self.dimension)]


def side_by_side(laws: list[Any], names: list[str]) -> ot.Distribution:
    """Return the joint law of independent inputs or blocks of inputs, with any ``names``."""
    blocks = [OpenTurnsHost(law).source for law in laws]
    if all(block.getDimension() == 1 for block in blocks):
        joint = ot.JointDistribution(blocks)
    elif names:
        raise ValueError("A dict of laws needs a name for each input: give blocks in a list.")
    else:
        joint = ot.BlockIndependentDistribution(blocks)
    if names:
        joint.setDescription(names)
    return joint


def read_family(factory: Any, degree: int) -> Family:
    """Return a factory's polynomials up to ``degree``, in the variable ``x`` of its measure.

    Their three-term recurrence is in ``s = slope * x + offset`` if the factory has such a map,
    and else in ``x``. As ``s = (x - centre) / spread``, the centre is ``-offset / slope``.
    """
    rows = [factory.getRecurrenceCoefficients(k) for k in range(degree)]
    recurrence = np.array(rows).reshape(degree, 3)
    has_map = hasattr(factory, "getA")
    slope = factory.getA() if has_map else 1.0
    offset = factory.getB() if has_map else 0.0
    return Family(centre=-offset / slope, spread=1 / slope, recurrence=recurrence)


def polynomial_factories(basis: Any) -> list[Any] | None:
    """Return each input's factory if ``basis`` is a product of polynomials, else None."""
    factory = basis.getImplementation() if hasattr(basis, "getImplementation") else basis
    if not hasattr(factory, "getPolynomialFamilyCollection"):
        return None
    return list(factory.getPolynomialFamilyCollection())


class FunctionColumns:
    """The first ``size`` functions of an OpenTURNS basis, as a map from (n, d) to (n, size).

    If the basis has a measure and the inputs have a ``law``, points are first mapped from that
    law to the measure, as OpenTURNS' own chaos does.
    """

    def __init__(self, basis: Any, size: int, law: Any) -> None:
        self.function = ot.AggregatedFunction([basis.build(rank) for rank in range(size)])
        if law is not None and hasattr(basis, "getMeasure"):
            to_measure = ot.DistributionTransformation(law, basis.getMeasure())
            self.function = ot.ComposedFunction(self.function, to_measure)

    def __call__(self, X: Floats) -> Floats:
        return np.array(self.function(to_sample(X)))


def _mean(law: ot.Distribution) -> float:
    return law.getMean()[0]


def _std(law: ot.Distribution) -> float:
    return law.getStandardDeviation()[0]
