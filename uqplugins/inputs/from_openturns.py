"""Input laws, samplers and polynomial families of OpenTURNS."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family
from uqplugins.inputs import marginals
from uqplugins.inputs.host import Host
from uqplugins.names import given_names

_generator_lock = Lock()


def to_sample(array: Floats, names: Sequence[str] = ()) -> ot.Sample:
    """Return rows as an ``ot.Sample``, by the route that is fast."""
    rows = np.ascontiguousarray(array, dtype=float)
    sample = ot.Sample(rows) if len(rows) else ot.Sample(*rows.shape)
    if names:
        sample.setDescription(list(names))
    return sample


class OpenTurnsHost(Host):
    """An ``ot.Distribution``."""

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
        return given_names(self.source)

    @property
    def independent(self) -> bool:
        return self.dimension == 1 or self.source.hasIndependentCopula()

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        return _quantiles(self.source.getMarginal(input_number), levels)

    def marginal(self, input_number: int) -> marginals.Marginal:
        return read_marginal(self.source.getMarginal(input_number))

    def log_density(self, input_number: int, x: Floats) -> Floats:
        return np.ravel(self.source.getMarginal(input_number).computeLogPDF(to_sample(x[:, None])))

    def joint_log_density(self, X: Floats) -> Floats:
        return np.ravel(self.source.computeLogPDF(to_sample(X)))

    def family(self, input_number: int, degree: int) -> Family | None:
        law = self.source.getMarginal(input_number)
        try:
            factory = ot.OrthogonalProductPolynomialFactory([law]).getPolynomialFamilyCollection()[
                0
            ]
            family, measure = read_family(factory, degree), factory.getMeasure()
        except (TypeError, ValueError, RuntimeError):
            return None
        # Before 1.28 a family belongs to a standardised copy of the law.
        stretch = law.getStandardDeviation()[0] / measure.getStandardDeviation()[0]
        centre = law.getMean()[0] + stretch * (family.centre - measure.getMean()[0])
        return Family(centre, stretch * family.spread, family.recurrence)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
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
        if self.independent:
            return super().from_unit(points)
        return self.from_scores(special.ndtri(points))

    def to_scores(self, X: Floats) -> Floats:
        return np.array(self._to_normal()(to_sample(X)))

    def score_jacobian(self, X: Floats) -> Floats:
        return np.array([np.transpose(self._to_normal().gradient(x.tolist())) for x in X])

    def from_scores(self, scores: Floats) -> Floats:
        return np.array(self._to_normal().inverse()(to_sample(scores)))

    def _to_normal(self) -> ot.DistributionTransformation:
        if not hasattr(self, "_transformation"):
            self._transformation = ot.DistributionTransformation(
                self.source, ot.Normal(self.dimension)
            )
        return self._transformation

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self.source}


def read_marginal(law: ot.Distribution) -> marginals.Marginal:
    """Return a one-dimensional law free of its host."""
    if law.isDiscrete():
        support = law.getSupport()
        return marginals.discrete(np.ravel(support), np.ravel(law.computePDF(support)))
    return marginals.continuous(lambda levels: _quantiles(law, levels))


def read_family(factory: Any, degree: int) -> Family:
    """Return a univariate family, as polynomials in the variable of its own measure."""
    rows = [factory.getRecurrenceCoefficients(k) for k in range(degree)]
    slope, offset = (factory.getA(), factory.getB()) if hasattr(factory, "getA") else (1.0, 0.0)
    return Family(-offset / slope, 1 / slope, np.array(rows).reshape(-1, 3))


def polynomial_factories(basis: Any) -> list[Any] | None:
    """Return the univariate families of a product of polynomials, else None."""
    factory = basis.getImplementation() if hasattr(basis, "getImplementation") else basis
    if not hasattr(factory, "getPolynomialFamilyCollection"):
        return None
    return list(factory.getPolynomialFamilyCollection())


class FunctionColumns:
    """The first functions of an OpenTURNS basis, as one function of an array."""

    def __init__(self, basis: Any, size: int, law: Any) -> None:
        self.function = ot.AggregatedFunction([basis.build(rank) for rank in range(size)])
        if law is not None and hasattr(basis, "getMeasure"):
            to_measure = ot.DistributionTransformation(law, basis.getMeasure())
            self.function = ot.ComposedFunction(self.function, to_measure)

    def __call__(self, X: Floats) -> Floats:
        return np.array(self.function(to_sample(X)))


def _quantiles(law: ot.Distribution, levels: Floats) -> Floats:
    return np.ravel(law.computeQuantile(ot.Point(np.ascontiguousarray(levels))))


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    """Borrow OpenTURNS' global generator, and give it back as it was."""
    with _generator_lock:
        state = ot.RandomGenerator.GetState()
        ot.RandomGenerator.SetSeed(int(rng.integers(2**31)))
        try:
            yield
        finally:
            ot.RandomGenerator.SetState(state)
