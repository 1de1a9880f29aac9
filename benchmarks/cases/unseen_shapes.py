"""Four laws of further kinds, on which no emulator was developed."""

import numpy as np
from scipy import special, stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, uniform

_SOURCE = "uqplugins"
_PLANE = {"x1": uniform(0, 1), "x2": uniform(0, 1)}


def _gears(X: Floats, rng: np.random.Generator) -> Floats:
    """Return one of three speeds, each with Student's noise. The inputs shift their chances."""
    x1, x2 = X.T
    logits = np.c_[2 - 4 * x1, np.zeros(len(X)), 4 * x1 - 3 + x2]
    gear = np.argmax(logits + rng.gumbel(size=logits.shape), axis=1)
    return (1 + gear) * (2 + x2) + 0.2 * rng.standard_t(5, len(X))


def _claims(X: Floats, rng: np.random.Generator) -> Floats:
    """Return a negative binomial count, or zero for a policy that has lapsed."""
    x1, x2 = X.T
    mean = np.exp(0.5 + 2 * x1)
    is_active = rng.random(len(X)) < special.expit(2 - 3 * x2)
    return 1.0 * is_active * rng.negative_binomial(3, 3 / (3 + mean))


def _fold(X: Floats, rng: np.random.Generator) -> Floats:
    """Return a noisy stable root of ``y³ - y = x``, of which there are two for small ``|x|``."""
    (x,) = X.T
    y = rng.normal(x, 1)
    for _ in range(400):  # It slides down the potential, into the well that it started in.
        y = y - 0.05 * np.clip(y**3 - y - x, -5, 5)
    return y + rng.normal(0, 0.1, len(x))


def _damage(X: Floats, rng: np.random.Generator) -> Floats:
    """Return a share of damage: none, total, or else of a beta law."""
    x1, x2 = X.T
    severity = rng.logistic(4 * x1 - 2 + x2)
    partial = stats.beta.rvs(1 + 3 * x1, 3 - x2, random_state=rng)
    return np.select([severity < -1.5, severity > 2], [0.0, 1.0], partial)


UNSEEN = {
    "gears": Problem("gears", _SOURCE, _PLANE, _gears),
    "claims": Problem("claims", _SOURCE, _PLANE, _claims),
    "fold": Problem("fold", _SOURCE, {"x": uniform(-1, 1)}, _fold),
    "damage": Problem("damage", _SOURCE, _PLANE, _damage),
}
