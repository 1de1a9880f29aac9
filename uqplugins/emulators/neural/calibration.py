"""Correct the levels of the networks' quantiles, and extend these into the tails.

The networks give quantiles ``N(s | x)`` at the normal scores ``s`` in `KNOTS`. If they were right,
a held-out run's score ``s = N⁻¹(y | x)`` would be standard normal. Let ``c(z)`` be the quantile
function that these scores have instead. Then ``N(c(z) | x)`` is right on average over the inputs.

``N`` is the mean over an ensemble of networks, its *members*, each of which held out one fold of
the runs. `KNOTS` and `SCORES` are fixed grids of normal scores; the second reaches the far tails.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.runs import Runs
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.solvers.networks.ensemble import KNOTS

# The positions in KNOTS of the scores -1, 0 and 1.
_BELOW = np.searchsorted(KNOTS, -1.0)
MEDIAN = np.searchsorted(KNOTS, 0.0)
_ABOVE = np.searchsorted(KNOTS, 1.0)

_LARGEST_SCORE = 1e6  # A run beside a law of no width has an infinite score.
_LEAST_VARIANCE = 1e-300
_LEAST_VARIANCE_SHARE = 0.6  # Empirical: a limit on how far disagreement may narrow the laws.


class HeldOut(NamedTuple):
    """What the members predict at the runs."""

    quantiles: Floats  # (runs, knots): by the one member that did not learn from each run.
    disagreement: float  # The mean of `median_variances`.


def median_variances(quantiles: Floats) -> Floats:
    """Return the variance of the members' medians over that of the noise, at each row.

    ``quantiles`` has the shape (members, rows, knots). The noise's deviation is taken as half the
    distance between the quantiles at the scores -1 and 1.
    """
    deviations = np.mean(quantiles[..., _ABOVE] - quantiles[..., _BELOW], axis=0) / 2
    return quantiles[..., MEDIAN].var(axis=0) / deviations**2


def fit_calibration(held_out: HeldOut, runs: Runs) -> Floats:
    """Return ``c(z)`` at `SCORES`.

    It starts as a smoothed estimate of the held-out scores' quantile function, with tails.
    These scores are those under single members, but predictions use the members' mean.
    Its squared error is less than theirs by the variance among them: so that much is taken off
    the variance of ``c``.
    """
    # A polyline continues its end segments, which one more knot on each side sets.
    knots = np.r_[KNOTS[0] - 1, KNOTS, KNOTS[-1] + 1]
    laws = ScorePolyline(knots, held_out.quantiles @ interpolation_matrix(knots))
    scores = np.clip(laws.to_score(runs.y), -_LARGEST_SCORE, _LARGEST_SCORE)
    calibration = smooth_quantiles(scores, runs.effective_weights()).values

    below, above = np.interp([-1, 1], SCORES, calibration)
    variance = max(((above - below) / 2) ** 2, _LEAST_VARIANCE)
    variance_share = max(1 - held_out.disagreement / variance, _LEAST_VARIANCE_SHARE)
    return calibration * np.sqrt(variance_share)


def interpolation_matrix(scores: Floats) -> Floats:
    """Return the matrix (knots, scores) that maps quantiles at `KNOTS` to those at ``scores``.

    It is linear between the knots. Beyond the last one, ``k``, it follows the secant over the last
    unit of score: ``N(s) = N(k) + (s - k) (N(k) - N(k - 1))``; and likewise before the first.
    """
    nearest = np.clip(scores, KNOTS[0], KNOTS[-1])
    distance = np.abs(scores - nearest)
    at_nearest = _linear_weights(nearest)
    one_unit_inward = _linear_weights(nearest - np.sign(nearest))
    return at_nearest + distance * (at_nearest - one_unit_inward)


def _linear_weights(scores: Floats) -> Floats:
    """Return each knot's weight in a linear interpolation at ``scores``: (knots, scores)."""
    return np.array([np.interp(scores, KNOTS, indicator) for indicator in np.eye(len(KNOTS))])
