"""Tell whether a mixture leaves anything for a further regime to explain.

A new regime costs some 15 units of log evidence, and to look for one takes most of a fit's time. It
can earn that much only if the runs' *levels* under the present law are visibly not uniform.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.smooth_test import squared_scores
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.emulators.mixture.em import MixtureFit
from uqplugins.emulators.mixture.gates import log_probabilities

_P_VALUE = 0.1  # Of each test. A false alarm costs only time.
_DEGREES = (1, 2, 3, 4)  # Of the Legendre polynomials in a level.
_RUNS_PER_BIN = 20


def shows_misfit(fit: MixtureFit, terms: Floats) -> bool:
    """Test the levels for a wild run, for clumps, and for trends in the ``terms`` (terms, runs)."""
    levels = _levels(fit)
    weights = fit.observations.weights
    of_extreme = 2 * weights.sum() * np.minimum(levels, 1 - levels).min()
    p_values = [of_extreme, _of_clumps(levels, weights), _of_trends(levels, weights, terms)]
    return bool(min(p_values) < _P_VALUE)


def _levels(fit: MixtureFit) -> Floats:
    """Return each run's level. On an atom or in a cell, it is spread over that one's levels."""
    observations = fit.observations
    spread = golden_sequence(len(observations.y))
    by_regime = []
    for expert in fit.experts:
        latent = expert.latent
        ends = np.array([latent.values, latent.values])
        ends[:, latent.censored] = [latent.low, latent.high]
        residuals = (ends - expert.locations) * np.exp(-expert.log_scales)
        below, above = special.ndtr(expert.shape.to_score(residuals))
        by_regime.append(below + spread * (above - below))
    for mass in fit.masses:
        is_passed = observations.y > mass.value + observations.offsets * mass.moves
        by_regime.append(np.where(observations.are_on(mass), spread, is_passed))
    logs = log_probabilities([gate.fitted() for gate in fit.gates], rows=len(spread))
    return np.sum(np.exp(logs) * by_regime, axis=0)


def _of_clumps(levels: Floats, weights: Floats) -> float:
    """Return the p-value of Pearson's test on a fine histogram, which a narrow mode fails."""
    bins = max(int(weights.sum()) // _RUNS_PER_BIN, 2)
    counts, _ = np.histogram(np.clip(levels, 0, 1), bins, range=(0, 1), weights=weights)
    return float(special.chdtrc(bins - 1, np.sum((counts - counts.mean()) ** 2) / counts.mean()))


def _of_trends(levels: Floats, weights: Floats, terms: Floats) -> float:
    """Return the p-value of Neyman's smooth test, with polynomials of the levels times the terms.

    The fit has used up the first two degrees, and so the test counts only the others as free.
    """
    explained = squared_scores(levels, weights, terms, _DEGREES)
    return float(special.chdtrc(explained[2:].size, explained.sum()))
