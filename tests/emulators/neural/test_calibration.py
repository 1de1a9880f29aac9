"""The correction of the networks' levels."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.data.checking import check_runs
from uqplugins.emulators.neural.calibration import HeldOut, fit_calibration, interpolation_matrix
from uqplugins.laws.score_polyline import SCORES
from uqplugins.solvers.networks.ensemble import KNOTS


def test_quantiles_go_on_along_their_last_unit_of_score():
    found = KNOTS**3 @ interpolation_matrix(np.array([-4.5, 0.125, 1.0, 4.5]))
    far = 2.5**3 + 2 * (2.5**3 - 1.5**3)
    np.testing.assert_allclose(found, [-far, 0.25**3 / 2, 1, far])


@pytest.mark.parametrize(("disagreement", "variance"), [(0.0, 4.0), (1.0, 3.0), (4.0, 2.4)])
def test_laws_widen_to_the_runs_less_the_disagreement(disagreement, variance):
    levels = (np.arange(2000) + 0.5) / 2000
    runs = check_runs(levels, stats.norm.ppf(levels, scale=2), None)
    standard_normal = np.tile(KNOTS, (len(runs), 1))
    calibration = fit_calibration(HeldOut(standard_normal, disagreement), runs)
    assert np.interp(1, SCORES, calibration) == pytest.approx(np.sqrt(variance), rel=0.01)
