"""The joint law of several outputs, at one input point or over the inputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import Law
from uqplugins.studies.importance import inputs_at
from uqplugins.studies.reliability.output_law import tabulate_output

_POINTS = 2048


@dataclass(frozen=True, eq=False)
class JointLaw:
    """The outputs of a chain; ``inputs`` is their law, or one point as a table of one row."""

    chain: Chain
    inputs: InputLaw | Floats

    @cached_property
    def marginals(self) -> list[Law]:
        """The law of each output."""
        outputs = range(len(self.chain.links))
        if isinstance(self.inputs, InputLaw):
            return [tabulate_output(self.chain, j, self.inputs, rng=0) for j in outputs]
        return [self.chain.marginal(j).law(self.inputs)[0] for j in outputs]

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Return draws, one a row."""
        return self.chain.from_scores(*self._split(rng.standard_normal((size, self._width))))

    def even_sample(self) -> Floats:
        """Return evenly spread draws, always the same, with which to take moments."""
        return self.chain.from_scores(*self._split(normal_points(16 * _POINTS, self._width, 0)))

    def pdf(self, y: Floats) -> float:
        """Return the density at one point."""
        X = self._nodes()[0] if isinstance(self.inputs, InputLaw) else self.inputs
        Y = np.tile(y, (len(X), 1))
        densities = [self.chain.next_law(X, Y[:, :j]).pdf(value) for j, value in enumerate(y)]
        return float(np.prod(densities, axis=0).mean())

    def cdf(self, y: Floats) -> float:
        """Return the chance that no output exceeds ``y``, by Genz's separation of variables."""
        X, scores = self._nodes()
        probability, Y = np.ones(len(X)), np.empty(scores.shape)
        for j, value in enumerate(y):
            laws = self.chain.next_law(X, Y[:, :j])
            below = laws.cdf(value)
            probability *= below
            Y[:, j] = laws.ppf(np.maximum(below * special.ndtr(scores[:, j]), 1e-18))
        return float(probability.mean())

    @property
    def _width(self) -> int:
        return len(self.chain.links) + getattr(self.inputs, "dimension", 0)

    def _nodes(self) -> tuple[Floats, Floats]:
        return self._split(normal_points(_POINTS, self._width, 0))

    def _split(self, scores: Floats) -> tuple[Floats, Floats]:
        if isinstance(self.inputs, InputLaw):
            return inputs_at(self.inputs, scores), scores[:, self.inputs.dimension :]
        return np.repeat(self.inputs, len(scores), axis=0), scores
