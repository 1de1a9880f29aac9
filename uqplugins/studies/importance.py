"""Weighted input points that reach far into the tails of the output.

Normal proposals for the inputs' scores move outwards by the cross-entropy method. Points from all
of them, and from the input law itself, are weighted against their mixture, so that no weight can
be large and a proposal that goes astray costs nothing but its points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points

_ELITE = 0.08  # The share of each sample that steers the next.
_SEARCH = 2048
_MOST_RUNGS = 24


@dataclass(frozen=True)
class Proposal:
    """A normal law of scores, with covariance ``root @ root.T``."""

    mean: Floats
    root: Floats

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return evenly spread points."""
        return self.mean + normal_points(size, len(self.mean), rng) @ self.root.T

    def log_ratio(self, scores: Floats) -> Floats:
        """Return the log of its density over the standard normal one."""
        white = linalg.solve_triangular(self.root, (scores - self.mean).T, lower=True)
        squares = np.sum(scores**2, axis=1) - np.sum(white**2, axis=0)
        return squares / 2 - np.log(np.diag(self.root)).sum()

    def leading(self, dimension: int) -> "Proposal":
        """Return the law of the first scores."""
        return Proposal(self.mean[:dimension], self.root[:dimension, :dimension])


def standard(dimension: int) -> Proposal:
    """Return the scores' own law."""
    return Proposal(np.zeros(dimension), np.eye(dimension))


def fit_proposal(scores: Floats, log_weights: Floats) -> Proposal:
    """Match weighted points, but stay at least as wide as the standard law in every direction."""
    weights = special.softmax(log_weights)
    weights = (
        special.softmax(np.minimum(log_weights, np.quantile(log_weights, 0.98))) / 2 + weights / 2
    )
    mean = weights @ scores
    variances, axes = np.linalg.eigh((scores - mean).T * weights @ (scores - mean))
    chance = (1 + np.sqrt(len(mean) * (weights @ weights))) ** 2  # Of the largest, were it noise.
    variances = np.where(variances > chance, variances, 1.0)
    return Proposal(mean, np.linalg.cholesky(axes * variances @ axes.T))


@dataclass(frozen=True)
class Rung:
    """A value of the output, a rough probability of going beyond it, and a proposal that does."""

    value: float
    probability: float
    proposal: Proposal


def climb(
    chain: Chain, output: int, law: InputLaw, above: bool, rng: np.random.Generator
) -> Iterator[Rung]:
    """Yield ever rarer values of one tail; proposals cover the inputs' and the outputs' scores."""
    proposal, sign = standard(law.dimension + output + 1), 1.0 if above else -1.0
    for _ in range(_MOST_RUNGS):
        scores = proposal.draw(_SEARCH, rng)
        y = sign * outputs_at(chain, law, scores)[:, output]
        threshold = np.quantile(y, 1 - _ELITE)
        elite = scores[y >= threshold]
        log_weights = -proposal.log_ratio(elite)
        proposal = fit_proposal(elite, log_weights)
        yield Rung(float(sign * threshold), np.exp(log_weights).sum() / _SEARCH, proposal)


def outputs_at(chain: Chain, law: InputLaw, scores: Floats) -> Floats:
    """Return the outputs at the scores of the inputs and of their own noise."""
    return chain.from_scores(inputs_at(law, scores), scores[:, law.dimension :])


def inputs_at(law: InputLaw, scores: Floats) -> Floats:
    """Return the inputs at the first scores; hosts lose their digits past eight."""
    return law.from_scores(np.clip(scores[:, : law.dimension], -8.0, 8.0))


def draw_mixture(
    proposals: Sequence[Proposal], sizes: Sequence[int], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return points from each proposal, and weights that integrate against the standard law."""
    scores = np.concatenate([p.draw(size, rng) for p, size in zip(proposals, sizes, strict=True)])
    return scores, mixture_weights(proposals, sizes, scores)


def mixture_weights(proposals: Sequence[Proposal], sizes: Sequence[int], scores: Floats) -> Floats:
    """Return the weights of points that were drawn from the proposals in these numbers."""
    ratios = np.array([proposal.log_ratio(scores) for proposal in proposals])
    return np.exp(-special.logsumexp(ratios, axis=0, b=np.array(sizes)[:, None]))
