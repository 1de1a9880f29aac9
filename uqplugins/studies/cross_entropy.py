"""Move a normal proposal into one tail of an output, by the cross-entropy method.

Each step draws normal scores from the proposal, and keeps the elite: the points whose outputs lie
furthest out. The next proposal matches the elite's mean and covariance, each point weighted by
``φ / q``, the standard density over the proposal's. Among normal laws, that minimises the
cross-entropy to the law of the scores given that the output is so far out.

The scores are independent standard normals, which the inputs' ``law`` turns into inputs, and an
emulator's ``chain`` of conditional laws into outputs: a score z gives the quantile at the level
Φ(z), given the inputs and the earlier outputs. The proposals serve importance sampling.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw
from uqplugins.studies.importance import Proposal, outputs_at, standard_proposal

# Empirical choices: a smaller elite takes longer steps, but estimates each from fewer points.
_POINTS_PER_STEP = 2048
_ELITE_SHARE = 0.08
_MOST_STEPS = 24
_NO_TAIL = 0.9  # An elite this probable lies on an atom that holds nearly all of the law.
_CAP_LEVEL = 0.98  # The quantile of the weights at which they are capped.


class TailStep(NamedTuple):
    """One step of the method."""

    threshold: float  # The output at which the elite begins.
    proposal: Proposal  # Fitted to the elite.


def steps_into_tail(
    chain: Chain,
    output: int,
    law: InputLaw,
    rng: np.random.Generator,
    *,
    above: bool,
    rarest: float,
) -> Iterator[TailStep]:
    """Yield ever rarer steps into the upper tail if ``above``, else the lower; at least one.

    They end once a threshold is passed with a probability under ``rarest``, or earlier if an atom
    leaves no tail or the steps run out. The proposals cover the scores of the inputs, and of the
    outputs up to ``output`` itself, which is a position counted from zero.
    """
    sign = 1.0 if above else -1.0
    proposal = standard_proposal(law.dimension + output + 1)
    for _ in range(_MOST_STEPS):
        scores = proposal.draw(_POINTS_PER_STEP, rng)
        outward = sign * outputs_at(chain, law, scores)[:, output]
        cutoff = np.quantile(outward, 1 - _ELITE_SHARE)
        elite = scores[outward >= cutoff]
        log_weights = -proposal.log_ratio(elite)  # log(φ / q)
        elite_probability = np.exp(log_weights).sum() / _POINTS_PER_STEP

        proposal = fit_proposal(elite, log_weights)
        yield TailStep(float(sign * cutoff), proposal)
        if not rarest < elite_probability < _NO_TAIL:
            return


def fit_proposal(scores: Floats, log_weights: Floats) -> Proposal:
    """Return the normal law of weighted points (n, d), but nowhere narrower than N(0, I).

    A narrower proposal gives the weights a power tail, and an infinite variance once its own is
    down to 1/2. A wider one is kept only along the principal axes whose variance is more than
    noise: of n standard points in d dimensions, the largest sample variance is about
    ``(1 + sqrt(d / n))²`` (the edge of the Marchenko-Pastur law).
    """
    weights = _stabilised_weights(log_weights)
    mean = weights @ scores
    centred = scores - mean
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)

    inverse_size = weights @ weights  # 1 / n, for Kish's effective number of points.
    largest_by_chance = (1 + np.sqrt(len(mean) * inverse_size)) ** 2
    variances = np.where(variances > largest_by_chance, variances, 1.0)
    covariance = (axes * variances) @ axes.T
    return Proposal(mean, np.linalg.cholesky(covariance))


def _stabilised_weights(log_weights: Floats) -> Floats:
    """Return the mean of the plain weights and the capped ones, each scaled to add up to one.

    Plain weights let a few points decide the fit, and capped ones bias it.
    """
    cap = np.quantile(log_weights, _CAP_LEVEL)
    capped = special.softmax(np.minimum(log_weights, cap))
    plain = special.softmax(log_weights)
    return capped / 2 + plain / 2
