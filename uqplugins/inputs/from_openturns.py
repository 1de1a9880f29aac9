"""Input laws, samplers and polynomial families of OpenTURNS.

A *family* is the orthonormal polynomials of one input, which we hold as a three-term recurrence in
``(x - centre) / spread``. OpenTURNS calls it a *factory*, and the law under which it is orthonormal
its *measure*. *Scores* are the independent standard normals that a point maps to.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family
from uqplugins.inputs.host import Host, draw_seed
from uqplugins.inputs.marginals import Marginal, discrete
from uqplugins.inputs.recognition import recognise_continuous
from uqplugins.names import given_names

_generator_lock = Lock()  # OpenTURNS has one random generator, which all threads share.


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
    def dimension(self) -> int:
        return self.source.getDimension()

    @property
    def names(self) -> tuple[str, ...] | None:
        """The inputs' names, or None if OpenTURNS made them up."""
        return given_names(self.source)

    @property
    def independent(self) -> bool:
        return self.dimension == 1 or self.source.hasIndependentCopula()

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        return _quantiles(self.source.getMarginal(input_number), levels)

    def marginal(self, input_number: int) -> Marginal:
        return read_marginal(self.source.getMarginal(input_number))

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
        except (TypeError, ValueError, RuntimeError):
            return None
        stretch = _std(law) / _std(measure)
        centre = _mean(law) + stretch * (family.centre - _mean(measure))
        return Family(centre, stretch * family.spread, family.recurrence)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return ``size`` points of the unit cube, one a row, from OpenTURNS' sampler."""
        cube = ot.JointDistribution([ot.Uniform(0.0, 1.0)] * self.dimension)
        with _seeded(rng):
            if rule == "lhs":
                experiment = ot.LHSExperiment(cube, size)
            elif rule == "random":
                experiment = ot.MonteCarloExperiment(cube, size)
            else:
                sequence = ot.SobolSequence() if rule == "sobol" else ot.HaltonSequence()
                experiment = ot.LowDiscrepancyExperiment(sequence, cube, size)
                experiment.setRandomize(True)
            return np.array(experiment.generate())

    def from_unit(self, points: Floats) -> Floats:
        """Map uniform points of the unit cube to points of the input law."""
        if self.independent:
            return super().from_unit(points)
        return self.from_scores(special.ndtri(points))

    def to_scores(self, X: Floats) -> Floats:
        return np.array(self._to_normal()(to_sample(X)))

    def score_jacobian(self, X: Floats) -> Floats:
        """Return the derivatives of `to_scores`, of shape (rows, scores, inputs)."""
        gradients = [self._to_normal().gradient(x.tolist()) for x in X]  # Each (inputs, scores).
        return np.array([np.transpose(gradient) for gradient in gradients])

    def from_scores(self, scores: Floats) -> Floats:
        return np.array(self._to_normal().inverse()(to_sample(scores)))

    def _to_normal(self) -> ot.DistributionTransformation:
        """Return the map from the inputs to independent standard normals, which is built once."""
        if not hasattr(self, "_transformation"):
            standard_normal = ot.Normal(self.dimension)
            self._transformation = ot.DistributionTransformation(self.source, standard_normal)
        return self._transformation

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self.source}  # The transformation is built again when it is needed.


def read_marginal(law: ot.Distribution) -> Marginal:
    """Return a one-dimensional law in our own form: atoms, a closed form, or a quantile table."""
    if law.isDiscrete():
        support = law.getSupport()
        return discrete(np.ravel(support), probabilities=np.ravel(law.computePDF(support)))
    return recognise_continuous(lambda levels: _quantiles(law, levels))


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


def _quantiles(law: ot.Distribution, levels: Floats) -> Floats:
    return np.ravel(law.computeQuantile(ot.Point(np.ascontiguousarray(levels))))


def _mean(law: ot.Distribution) -> float:
    return law.getMean()[0]


def _std(law: ot.Distribution) -> float:
    return law.getStandardDeviation()[0]


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    """Seed OpenTURNS' global generator from ``rng``, and restore its state afterwards."""
    with _generator_lock:
        state = ot.RandomGenerator.GetState()
        ot.RandomGenerator.SetSeed(draw_seed(rng))
        try:
            yield
        finally:
            ot.RandomGenerator.SetState(state)
