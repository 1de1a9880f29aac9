"""Compiled loops for mixtures of normal laws of variance one, which share their weights.

``means`` (laws, components) has a row for each mixture. Point ``i`` belongs to the row ``laws[i]``.
Only lower tails are computed: an upper one is the lower tail of the mirrored mixture.
"""

import math

from uqplugins.aliases import Floats, Ints
from uqplugins.solvers.compilation import array_kernel, kernel_step

_ROOT_HALF = math.sqrt(0.5)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_REACH = 8.5  # Φ is 1 to rounding from here on.
_MOST_STEPS = 200  # Bisection alone would reach rounding in fewer.
_LAST_STEP = 1e-5  # Halley's method cubes the error, so that such a step leaves only rounding.


@array_kernel
def fill_lower_tails(means: Floats, weights: Floats, laws: Ints, y: Floats, tails: Floats) -> None:
    """Fill ``tails`` with ``Σ_j w_j Φ(y - m_j)``."""
    for i in range(len(y)):
        total = 0.0
        for j in range(len(weights)):
            total += weights[j] * math.erfc((means[laws[i], j] - y[i]) * _ROOT_HALF)
        tails[i] = total / 2


@array_kernel
def fill_log_densities(
    means: Floats, log_weights: Floats, laws: Ints, y: Floats, logs: Floats
) -> None:
    """Fill ``logs`` with ``log Σ_j w_j φ(y - m_j)``, which stays finite far from every mean."""
    for i in range(len(y)):
        row = means[laws[i]]
        largest = -math.inf
        for j in range(len(row)):
            largest = max(largest, log_weights[j] - (y[i] - row[j]) ** 2 / 2)
        total = 0.0
        for j in range(len(row)):
            total += math.exp(log_weights[j] - (y[i] - row[j]) ** 2 / 2 - largest)
        logs[i] = largest + math.log(total / _ROOT_TWO_PI) if largest != -math.inf else largest
        if math.isnan(y[i]):
            logs[i] = math.nan


@array_kernel
def fill_lower_quantiles(
    means: Floats, weights: Floats, laws: Ints, scores: Floats, lines: Floats, quantiles: Floats
) -> None:
    """Fill ``quantiles`` with those at the levels ``Φ(scores)``, which are at most a half.

    ``lines`` (laws, 2) holds the intercept and the slope of a guess at each law's quantile, as a
    function of the score. It becomes the tangent at the last one found: a table of close scores
    then takes one or two steps an entry.
    """
    for i in range(len(scores)):
        line = lines[laws[i]]
        start = line[0] + line[1] * scores[i]
        quantiles[i], density = _lower_quantile(means[laws[i]], weights, scores[i], start)
        if density > 0:
            line[1] = math.exp(-(scores[i] ** 2) / 2) / _ROOT_TWO_PI / density
            line[0] = quantiles[i] - line[1] * scores[i]


@kernel_step
def _lower_quantile(
    means: Floats, weights: Floats, score: float, start: float
) -> tuple[float, float]:
    """Return the ``y`` with ``log F(y) = log Φ(score)``, and about the density there.

    Halley's method works inside a bracket that it narrows, and gives way to bisection if it lags.
    """
    level = math.erfc(-score * _ROOT_HALF) / 2
    if not level > 0:
        return score * math.inf, 0.0
    low = math.inf
    high = -math.inf
    for mean in means:  # The quantile lies between those of the outermost components.
        low = min(low, mean + score)
        high = max(high, mean + score)
    y = start if low <= start <= high else (low + high) / 2
    reach = math.hypot(score, _REACH)  # A component farther above adds only rounding to the level.
    last_move = math.inf
    for _ in range(_MOST_STEPS):
        tail, density, slope = _tail_and_derivatives(means, weights, y, reach)
        if tail < level:
            low = y
        else:
            high = y
        hazard = density / tail
        newton = math.log(level / tail) / hazard
        step = newton / (1 + newton * (slope / density - hazard) / 2)
        if abs(newton) < _LAST_STEP:
            return y + step, density
        if not (low < y + step < high and abs(step) < last_move):
            step = (low + high) / 2 - y
        if y + step == y:
            break
        y += step
        last_move = abs(step)
    return y, 0.0


@kernel_step
def _tail_and_derivatives(
    means: Floats, weights: Floats, y: float, reach: float
) -> tuple[float, float, float]:
    """Return ``F(y)`` and its first two derivatives."""
    tail = 0.0
    density = 0.0
    slope = 0.0
    for j in range(len(means)):
        t = y - means[j]
        if t > _REACH:
            tail += weights[j]
        elif t > -reach:
            term = weights[j] * math.exp(-t * t / 2)
            tail += weights[j] * math.erfc(-t * _ROOT_HALF) / 2
            density += term
            slope -= t * term
    return tail, density / _ROOT_TWO_PI, slope / _ROOT_TWO_PI
