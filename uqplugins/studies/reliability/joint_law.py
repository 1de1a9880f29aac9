"""The joint law of several outputs, at one input point or over the inputs.

A chain gives each output's law given the inputs and the outputs before it. Averages over the rest
are taken on Sobol' points of normal scores: those of the inputs, unless these are fixed, then one
for each output. The points are always the same, so that the density and the CDF are plain
functions of their argument. A normal score is a standard normal variable that a quantile function
turns into an input or an output. The chain's *links* are its conditional laws, one for each output.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import Law
from uqplugins.studies.reliability.output_law import tabulate_output
from uqplugins.studies.scores import inputs_at

_NODES = 2048  # Of one value of the density or the CDF, which OpenTURNS may ask for many times.
_MOMENT_POINTS = 32768
_COSTLY_DRAWS = 512  # Over the inputs, each draw's density is an integral of its own.
_LEAST_LEVEL = 1e-18  # Keeps a quantile finite where the probability so far is zero.


class _Points(NamedTuple):
    """Input points (n, inputs), and a normal score for each output (n, outputs)."""

    X: Floats
    noise_scores: Floats


@dataclass(frozen=True, eq=False)
class JointLaw:
    """The outputs of a chain; ``inputs`` is the input law, or one point as a table of one row."""

    chain: Chain
    inputs: InputLaw | Floats

    @cached_property
    def marginals(self) -> list[Law]:
        """The law of each output; over an input law, the tabulated mixture of its link's laws."""
        outputs = range(len(self.chain.links))
        if isinstance(self.inputs, InputLaw):
            return [tabulate_output(self.chain, j, self.inputs, rng=0) for j in outputs]
        batches_of_one = [self.chain.marginal(j).law(self.inputs) for j in outputs]
        return [batch[0] for batch in batches_of_one]

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Return random draws, of shape (size, outputs)."""
        points = self._points_at(rng.standard_normal((size, self._score_count)))
        return self.chain.from_scores(points.X, points.noise_scores)

    def even_sample(self) -> Floats:
        """Return evenly spread draws (n, outputs), always the same, with which to take moments."""
        points = self._even_points(_MOMENT_POINTS)
        return self.chain.from_scores(points.X, points.noise_scores)

    def covariance(self) -> Floats:
        """Return the outputs' covariance matrix, as that of `even_sample`."""
        covariance = np.cov(self.even_sample().T)
        return (covariance + covariance.T) / 2  # Symmetric in spite of rounding.

    def pdf(self, y: Floats) -> float:
        """Return the density at ``y`` (outputs,): the mean over x of ``∏ f_j(y_j | x, y_<j)``."""
        X = self._even_points(_NODES).X if isinstance(self.inputs, InputLaw) else self.inputs
        return float(np.exp(self._log_densities(X, np.tile(y, (len(X), 1)))).mean())

    def entropy(self) -> float:
        """Return ``-E[log f(Y)]``, which is minus infinity if an output has an atom."""
        return -float(self._log_densities_of_draws().mean())

    def roughness(self) -> float:
        """Return ``∫ f(y)² dy = E[f(Y)]``."""
        return float(np.exp(self._log_densities_of_draws()).mean())

    def cdf(self, y: Floats) -> float:
        """Return the probability that no output exceeds ``y``."""
        return self.probability(np.full(len(y), -np.inf), y)

    def probability(self, low: Floats, high: Floats) -> float:
        """Return ``P(low < Y <= high)``, by Genz's separation of variables.

        It is the mean of ``∏ P(low_j < Y_j <= high_j | x, Y_<j)``, where each Y_j is drawn from its
        law cut to that interval.
        """
        points = self._even_points(_NODES)
        uniforms = special.ndtr(points.noise_scores)
        product = np.ones(_NODES)
        Y = np.empty(uniforms.shape)
        for j, ends in enumerate(zip(low, high, strict=True)):
            laws = self.chain.next_law(points.X, Y[:, :j])
            probability, Y[:, j] = _cut_to(laws, *ends, uniforms[:, j])
            product *= probability
        return float(product.mean())

    def _log_densities(self, X: Floats, Y: Floats) -> Floats:
        """Return the log density of each row of outputs, given its row of inputs."""
        by_output = [self.chain.next_law(X, Y[:, :j]).logpdf(y) for j, y in enumerate(Y.T)]
        return np.sum(by_output, axis=0)

    def _log_densities_of_draws(self) -> Floats:
        """Return ``log f(Y)`` at evenly spread draws; it is infinite if there is an atom."""
        if any(law.entropy() == -np.inf for law in self.marginals):
            return np.array([np.inf])
        if not isinstance(self.inputs, InputLaw):
            points = self._even_points(_MOMENT_POINTS)
            return self._log_densities(points.X, self.even_sample())
        # The draws' inputs are among the density's nodes, so that no draw falls between them all.
        nodes = self._even_points(_NODES)
        draws = self.chain.from_scores(nodes.X[:_COSTLY_DRAWS], nodes.noise_scores[:_COSTLY_DRAWS])
        return np.log([self.pdf(y) for y in draws])

    @property
    def _score_count(self) -> int:
        """The number of normal scores that make one draw."""
        random_inputs = self.inputs.dimension if isinstance(self.inputs, InputLaw) else 0
        return random_inputs + len(self.chain.links)

    def _even_points(self, size: int) -> _Points:
        """Return Sobol' points, which are the same in every call."""
        return self._points_at(normal_points(size, self._score_count, rng=0))

    def _points_at(self, scores: Floats) -> _Points:
        """Turn the first scores into inputs, unless these are fixed; the rest are the outputs'."""
        if isinstance(self.inputs, InputLaw):
            return _Points(inputs_at(self.inputs, scores), scores[:, self.inputs.dimension :])
        return _Points(np.repeat(self.inputs, len(scores), axis=0), scores)


def _cut_to(laws: Law, low: float, high: float, uniforms: Floats) -> tuple[Floats, Floats]:
    """Return each law's probability of ``(low, high]``, and a draw from that part of it."""
    if high == np.inf and low > -np.inf:  # From the upper tail, which keeps a small one's digits.
        above = laws.sf(low)
        return above, laws.isf(np.maximum(above * uniforms, _LEAST_LEVEL))
    start = laws.cdf(low) if low > -np.inf else 0.0
    probability = np.maximum(laws.cdf(high) - start, 0.0)
    levels = np.clip(start + probability * uniforms, _LEAST_LEVEL, np.nextafter(1, 0))
    return probability, laws.ppf(levels)
