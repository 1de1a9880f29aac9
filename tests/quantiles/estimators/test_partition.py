"""The accuracy of the partition of degree 0, whose error is not random.

Its estimate is a quantile of a step function, and so the output at the centre of some cell. The
error is that of this rounding, and is checked in two steps: the estimate against the exact law of
the step function, and against the truth by the most that a cell can round.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from tests.quantiles.estimators.sums import CORRELATED, LAWS

LEVELS = np.array([0.05, 0.9])
BUDGET = 400
FIRST_WIDTH = 10 / 14  # Half of the budget pays for 14 by 14 cells in the box [-5, 5]².
POINTS = 2**16
FALSE_ALARM = 1e-6


class Box(NamedTuple):
    """The inputs are ``offset + matrix @ u``, for independent u of one law in the box."""

    offset: float
    matrix: np.ndarray
    law: object


BOXES = {
    "scipy": Box(0.0, np.diag([1.0, 2.0]), stats.norm()),
    "bounded": Box(0.5, np.eye(2) / 10, stats.uniform(-5, 10)),
    "dependent": Box(0.0, np.linalg.cholesky(np.array(CORRELATED.getCovariance())), stats.norm()),
}


def undivided_cells(centres):
    """Return which runs are the centres of undivided cells, and the width of each run's cell."""
    widths = np.full(len(centres), np.nan)
    for width in FIRST_WIDTH / 2 ** np.arange(6):
        is_centre = np.isclose((centres[:, 0] + 5) / width % 1, 0.5, atol=1e-4)
        widths[is_centre] = width
    assert np.isfinite(widths).all()
    distances = np.abs(centres[:, None] - centres).max(axis=2)
    runs_inside = np.sum(distances < 0.4 * widths[:, None], axis=1)
    return runs_inside == 1, widths


def level_errors(estimates, outputs, probabilities):
    """Return how far each level is from those at which a step function has this quantile."""
    below = probabilities @ (outputs[:, None] < estimates - 1e-9)
    above = probabilities @ (outputs[:, None] > estimates + 1e-9)
    return np.maximum(below - LEVELS, above - (1 - LEVELS)).clip(min=0)


@pytest.mark.parametrize("name", LAWS)
def test_the_error_is_that_of_rounding_to_the_centres_of_cells(name):
    inputs, exact = LAWS[name]
    box = BOXES[name]
    found = uq.estimate_quantile(
        lambda X: X.sum(axis=1), inputs, LEVELS, BUDGET, "partition", rng=0, monte_carlo=POINTS
    )
    centres = np.linalg.solve(box.matrix, (found.X - box.offset).T).T
    undivided, widths = undivided_cells(centres)
    centres = centres[undivided]
    half_widths = widths[undivided, None] / 2
    outputs = found.y[undivided]
    sides = box.law.cdf(centres + half_widths) - box.law.cdf(centres - half_widths)
    probabilities = sides.prod(axis=1)

    # The count of independent points below a quantile is binomial; Sobol' points scatter less.
    slack = stats.binom.isf(FALSE_ALARM / 2, POINTS, LEVELS) / POINTS - LEVELS
    assert 1 - probabilities.sum() < slack.min()
    assert np.all(level_errors(found.value, outputs, probabilities) <= slack)

    # Functions that differ by at most r have quantiles that do: Lemma 1 of Enss et al. (2016).
    slopes = np.abs(box.matrix.sum(axis=0))
    rounding = slopes.sum() * FIRST_WIDTH / 2
    assert np.all(exact.ppf(LEVELS - slack) - rounding <= found.value)
    assert np.all(found.value <= exact.ppf(LEVELS + slack) + rounding)

    # A method that takes each cell's value at its lowest corner fails the first of these bounds.
    at_corners = outputs - slopes.sum() * half_widths[:, 0]
    wrong = np.quantile(at_corners, LEVELS, weights=probabilities, method="inverted_cdf")
    assert not np.all(level_errors(wrong, outputs, probabilities) <= slack)
