"""The law of a polynomial of a latent variable, plus normal noise: ``Σ a_k P_k(Z) + σ ε``.

The ``P_k`` are orthonormal under the law of Z, and the ``a_k`` are the *amplitudes*. A Gauss rule
for Z makes the law a mixture of normal ones, with a *component* at each node. The work is done in
the *standard* variable ``(y - a_0) / σ``, whose components have the variance one.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.laws.law import Law, Tails, normal_density, normal_score
from uqplugins.solvers.stochastic_chaos.likelihood import LatentRule
from uqplugins.solvers.stochastic_chaos.mixture import (
    fill_log_densities,
    fill_lower_quantiles,
    fill_lower_tails,
)

# Gauss' rule for the noise, in the entropy. The log density is smooth on the scale of σ.
_NOISE_NODES, _NOISE_WEIGHTS = special.roots_hermitenorm(12)


class LatentPolynomialLaw(Law):
    """A batch of such laws, with the ``amplitudes`` (..., orders) and one positive ``sigma``.

    The mean is ``a_0``, and the variance ``σ² + Σ a_k²`` over ``k >= 1``.
    """

    def __init__(self, amplitudes: Floats, sigma: float, rule: LatentRule) -> None:
        self.amplitudes = amplitudes
        self.sigma = sigma
        self.rule = rule

    @property
    def shape(self) -> tuple[int, ...]:
        return self.amplitudes.shape[:-1]

    def __getitem__(self, index: Any) -> Self:
        with_all_orders = (*np.index_exp[index], slice(None))
        return type(self)(self.amplitudes[with_all_orders], self.sigma, self.rule)

    def mean(self) -> Floats:
        return self.amplitudes[..., 0].copy()[()]

    def var(self) -> Floats:
        return self.sigma**2 + np.sum(self.amplitudes[..., 1:] ** 2, axis=-1)

    def central_moment(self, order: int) -> Floats:
        # This rule for the noise is exact for a polynomial of that degree.
        nodes, weights = special.roots_hermitenorm(order // 2 + 1)
        by_component = (self._means[..., None] + nodes) ** order @ weights / weights.sum()
        return self.sigma**order * (by_component @ self.rule.weights)

    def entropy(self) -> Floats:
        """Return minus the mean log density, by Gauss' rule within each component."""
        components = np.moveaxis(self._means, -1, 0)
        logs = [
            np.tensordot(self.rule.weights, self._standard_logpdf(components + node), axes=1)
            for node in _NOISE_NODES
        ]
        return math.log(self.sigma) - np.average(logs, axis=0, weights=_NOISE_WEIGHTS)

    def amplitude_slopes(self, score: Floats) -> Floats:
        """Return the derivatives of `from_score` in the amplitudes, along a new last axis.

        Each is the mean of ``P_k(Z)``, given that the output is that quantile.
        """
        residuals = self._standard_quantile(score)[..., None] - self._means
        shares = special.softmax(np.log(self.rule.weights) - residuals**2 / 2, axis=-1)
        return shares @ self.rule.polynomials.T

    def _quantile(self, lower: Floats, upper: Floats) -> Floats:
        return self._from_score(normal_score(lower, upper))

    def _from_score(self, score: Floats) -> Floats:
        return self.amplitudes[..., 0] + self.sigma * self._standard_quantile(score)

    def _slope(self, score: Floats) -> Floats:
        """Return ``φ(score)`` over the density at that quantile."""
        log_density = self._standard_logpdf(self._standard_quantile(score))
        return self.sigma * np.exp(-(score**2) / 2 - log_density) / math.sqrt(2 * math.pi)

    def _tails(self, y: Floats) -> Tails:
        standard = self._standardised(y)
        lower = self._by_kernel(fill_lower_tails, self._means, self.rule.weights, standard)
        upper = self._by_kernel(fill_lower_tails, -self._means, self.rule.weights, -standard)
        total = lower + upper  # One, but for rounding.
        return Tails(lower / total, upper / total)

    def _logpdf(self, y: Floats) -> Floats:
        return self._standard_logpdf(self._standardised(y)) - math.log(self.sigma)

    def _excess(self, threshold: Floats) -> Floats:
        """Return ``σ Σ w_j (φ(d_j) + d_j Φ(d_j))``, for the means ``d`` less the threshold."""
        standard = self._standardised(threshold)
        total = np.zeros(standard.shape)
        for weight, means in zip(self.rule.weights, np.moveaxis(self._means, -1, 0), strict=True):
            distances = means - standard
            with np.errstate(over="ignore"):
                total += weight * (normal_density(distances) + distances * special.ndtr(distances))
        return self.sigma * total

    def _draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw a component, and then the noise."""
        shape = (*self.shape, size)
        components = rng.choice(len(self.rule.weights), shape, p=self.rule.weights)
        standard = np.take_along_axis(self._means, components, axis=-1) + rng.standard_normal(shape)
        return self.amplitudes[..., :1] + self.sigma * standard

    @cached_property
    def _means(self) -> Floats:
        """The components' standard means, of shape (..., nodes)."""
        return self.amplitudes[..., 1:] @ self.rule.polynomials[1:] / self.sigma

    def _standardised(self, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (y - self.amplitudes[..., 0]) / self.sigma

    def _standard_logpdf(self, standard: Floats) -> Floats:
        log_weights = np.log(self.rule.weights)
        return self._by_kernel(fill_log_densities, self._means, log_weights, standard)

    def _standard_quantile(self, score: Floats) -> Floats:
        """Return the quantiles below the median, and those above it by the mirrored laws."""
        score = np.broadcast_to(score, np.broadcast_shapes(np.shape(score), self.shape))
        means = self._means.reshape(-1, len(self.rule.weights))
        is_upper = score.ravel() > 0
        laws = self._law_numbers(score.shape) + len(means) * is_upper
        lower = np.empty(score.size)
        with_mirrored = np.concatenate([means, -means])
        deviations = np.sqrt(1 + with_mirrored**2 @ self.rule.weights)
        as_if_normal = np.column_stack([np.zeros(len(deviations)), deviations])
        scores = -np.abs(score.ravel())
        fill_lower_quantiles(with_mirrored, self.rule.weights, laws, scores, as_if_normal, lower)
        return np.where(is_upper, -lower, lower).reshape(score.shape)

    def _by_kernel(
        self, fill: Callable[..., None], means: Floats, weights: Floats, points: Floats
    ) -> Floats:
        """Call a compiled loop on points of a shape to which the batch's broadcasts."""
        values = np.empty(np.size(points))
        by_law = np.ascontiguousarray(means.reshape(-1, len(weights)))
        fill(by_law, weights, self._law_numbers(np.shape(points)), np.ravel(points), values)
        return values.reshape(np.shape(points))

    def _law_numbers(self, shape: tuple[int, ...]) -> Ints:
        """Return the law of each point of this shape, both flattened."""
        return np.broadcast_to(
            np.arange(math.prod(self.shape)).reshape(self.shape), shape
        ).flatten()
