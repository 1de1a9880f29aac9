"""The terms of the small regressions with which a support is examined."""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.term_space import TermSpace
from uqplugins.data.runs import Runs
from uqplugins.inputs.polynomials import chaos_families

RUNS_PER_TERM = 10
_MOST_TERMS = 30
_HIGHEST_DEGREE = 8


def trend_terms(runs: Runs) -> Floats:
    """Return orthonormal columns (runs, terms), as many as the runs can fit.

    They span the lowest polynomials of the numeric inputs, and a shift for each category's levels.
    """
    numbers = runs.X.copy()
    indicators = []
    for category in runs.categories:
        codes = runs.X[:, category.position]
        indicators += [codes == code for code in np.unique(codes)[1:]]
        numbers[:, category.position] = 0  # A constant input gets no terms.
    families = chaos_families(None, numbers, _HIGHEST_DEGREE, compress_heavy_tails=True)
    space = TermSpace(families, numbers, growing=True)
    count = min(len(runs) // RUNS_PER_TERM + 1, _MOST_TERMS)
    columns = np.vstack([space.columns(space.likeliest_terms(count)), *indicators])
    return np.linalg.qr(columns[: len(runs) // 2].T).Q
