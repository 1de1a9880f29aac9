"""Input laws, samplers and polynomial families of chaospy."""

from typing import Any

import chaospy
import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import MonomialBasis
from uqplugins.chaos.families import Family, from_monic
from uqplugins.inputs import marginals
from uqplugins.inputs.host import Host

_RULES = {"lhs": "latin_hypercube", "sobol": "sobol", "halton": "halton", "random": "random"}


class ChaospyHost(Host):
    """A ``chaospy.Distribution``."""

    @property
    def dimension(self) -> int:
        return len(self.source)

    @property
    def independent(self) -> bool:
        return self.dimension == 1 or not self.source.stochastic_dependent

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        law = self._component(input_number)
        values = np.asarray(law.inv(levels), dtype=float)
        if not law.interpret_as_integer:
            return values
        # chaospy spreads each integer over the unit interval around it.
        return np.clip(np.round(values), np.ceil(law.lower[0]), np.floor(law.upper[0]))

    def marginal(self, input_number: int) -> marginals.Marginal:
        law = self._component(input_number)
        if not law.interpret_as_integer:
            return marginals.continuous(law.inv)
        values = np.arange(np.ceil(law.lower[0]), np.floor(law.upper[0]) + 1)
        return marginals.discrete(values, law.fwd(values + 0.5) - law.fwd(values - 0.5))

    def log_density(self, input_number: int, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._component(input_number).pdf(x))

    def family(self, input_number: int, degree: int) -> Family | None:
        try:
            shifts, norms = self._component(input_number).ttr(np.arange(degree + 1))
        except NotImplementedError:
            return None
        spread = float(np.sqrt(norms[1]))
        return from_monic(
            float(shifts[0]), spread, (shifts - shifts[0]) / spread, norms / spread**2
        )

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        cube = chaospy.Iid(chaospy.Uniform(0, 1), self.dimension)
        points = cube.sample(size, rule=_RULES[rule], seed=int(rng.integers(2**31)))
        points = np.reshape(points, (self.dimension, size)).T
        if rule in ("sobol", "halton"):  # These ignore the seed, so shift them at random.
            points = (points + rng.random(self.dimension)) % 1.0
        return points

    def from_unit(self, points: Floats) -> Floats:
        return super().from_unit(points) if self.independent else self.source.inv(points.T).T

    def to_scores(self, X: Floats) -> Floats:
        return special.ndtri(np.clip(self.source.fwd(X.T).T, 2.0**-53, 1 - 2.0**-53))

    def from_scores(self, scores: Floats) -> Floats:
        return self.from_unit(special.ndtr(scores))

    def _component(self, input_number: int) -> Any:
        return self.source if self.dimension == 1 else self.source[input_number]


def read_expansion(expansion: Any, dimension: int) -> MonomialBasis:
    """Return a chaospy expansion in ``q0, q1, ...`` as a basis."""
    exponents = np.zeros((len(expansion.exponents), dimension), np.int64)
    for name, powers in zip(expansion.names, expansion.exponents.T, strict=True):
        if not (name[1:].isdigit() and int(name[1:]) < dimension):
            raise ValueError(f"The expansion's variable {name} is none of the {dimension} inputs.")
        exponents[:, int(name[1:])] = powers
    coefficients = np.array(expansion.coefficients, dtype=float).reshape(len(exponents), -1)
    return MonomialBasis(exponents, coefficients.T)
