"""Importance sampling in the space of normal scores.

A point's scores are independent standard normals: first one for each input, then one for the noise
of each output in turn. With φ their density, and n_k points drawn from each proposal q_k,

    E f(Z) ≈ sum over points z of w(z) f(z),    w(z) = φ(z) / sum over k of n_k q_k(z).

Each point is weighted against the whole mixture, whichever proposal drew it (the balance
heuristic). If n_0 points come from φ itself, no weight exceeds 1 / n_0. So however far a
proposal goes astray, the variance of independent draws is at most E f² / n_0.

The inputs' ``law`` turns their scores into inputs. An emulator's ``chain``, its law of each output
given the inputs and the outputs before it, turns a score z into the quantile at the level Φ(z).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points

_FARTHEST_INPUT_SCORE = 8.0  # 1 - Φ(8) = 6e-16: further out, the level soon rounds to 1.


@dataclass(frozen=True)
class Proposal:
    """A normal law of scores, of covariance ``cholesky @ cholesky.T``."""

    mean: Floats
    cholesky: Floats  # Lower triangular.

    @property
    def dimension(self) -> int:
        """The number of scores."""
        return len(self.mean)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return scrambled Sobol' points of this law, of shape (size, dimension)."""
        return self.mean + normal_points(size, self.dimension, rng) @ self.cholesky.T

    def log_ratio(self, scores: Floats) -> Floats:
        """Return the log of its density over the standard one, at each row z of ``scores``.

        With L the Cholesky factor, ``log(q / φ) = (|z|² - |L⁻¹(z - mean)|²) / 2 - log det L``.
        """
        whitened = linalg.solve_triangular(self.cholesky, (scores - self.mean).T, lower=True)
        squares = np.sum(scores**2, axis=1) - np.sum(whitened**2, axis=0)
        log_determinant = np.log(np.diag(self.cholesky)).sum()
        return squares / 2 - log_determinant

    def marginal(self, dimension: int) -> "Proposal":
        """Return the law of the first scores; a triangular factor's corner is their own factor."""
        return Proposal(self.mean[:dimension], self.cholesky[:dimension, :dimension])

    def widened(self, factor: float) -> "Proposal":
        """Return the law of the same mean, with every standard deviation times ``factor``."""
        return Proposal(self.mean, self.cholesky * factor)


class WeightedScores(NamedTuple):
    """Points (n, dimension), and weights (n,) with which they stand for N(0, I).

    The weights add up to one on average, but not exactly.
    """

    scores: Floats
    weights: Floats


def standard_proposal(dimension: int) -> Proposal:
    """Return the scores' own law, N(0, I)."""
    return Proposal(np.zeros(dimension), np.eye(dimension))


def draw_mixture(
    proposals: Sequence[Proposal], sizes: Sequence[int], rng: np.random.Generator
) -> WeightedScores:
    """Draw ``sizes[k]`` points from each proposal in turn, and weight them."""
    draws = [proposal.draw(size, rng) for proposal, size in zip(proposals, sizes, strict=True)]
    scores = np.concatenate(draws)
    return WeightedScores(scores, mixture_weights(proposals, sizes, scores))


def defensive_sample(
    size_of_each: int, dimension: int, width: float, rng: np.random.Generator
) -> WeightedScores:
    """Draw from N(0, I), then as many points from N(0, width² I), and weight them.

    The wide half reaches the tails in every direction. The standard half bounds the weights.
    """
    standard = standard_proposal(dimension)
    return draw_mixture([standard, standard.widened(width)], [size_of_each, size_of_each], rng)


def mixture_weights(proposals: Sequence[Proposal], sizes: Sequence[int], scores: Floats) -> Floats:
    """Return ``φ(z) / sum over k of sizes[k] q_k(z)``, at each row z of ``scores``."""
    log_ratios = np.array([proposal.log_ratio(scores) for proposal in proposals])
    log_mixture = special.logsumexp(log_ratios, axis=0, b=np.array(sizes)[:, None])
    return np.exp(-log_mixture)


def inputs_at(law: InputLaw, scores: Floats) -> Floats:
    """Return the input points (n, inputs) that the first columns of ``scores`` stand for."""
    of_inputs = scores[:, : law.dimension]
    return law.from_scores(np.clip(of_inputs, -_FARTHEST_INPUT_SCORE, _FARTHEST_INPUT_SCORE))


def outputs_at(chain: Chain, law: InputLaw, scores: Floats) -> Floats:
    """Return the first j outputs (n, j), from scores (n, inputs + j)."""
    of_noise = scores[:, law.dimension :]
    return chain.from_scores(inputs_at(law, scores), of_noise)
