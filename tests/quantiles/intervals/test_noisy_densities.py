"""Regions from a noisy likelihood ratio either hold, or say that they will not."""

import warnings

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.inputs.law import read_law
from uqplugins.problems import buckling_plate
from uqplugins.quantiles.intervals.ellipsoids import expected_coverage

LAW = read_law(buckling_plate.inputs)
LEVELS = np.arange(1, 40) / 40


def region(seed, levels=LEVELS, **options):
    X = LAW.from_scores(np.random.default_rng(seed).standard_normal((1024, 6)))
    model = {"function": buckling_plate, "inputs": buckling_plate.inputs, "X": X}
    return uq.quantile_region(buckling_plate(X), levels, method="glr", **model, **options)


def test_the_expected_coverage_is_that_of_simulated_errors():
    rng = np.random.default_rng(0)
    covariance = np.minimum.outer(LEVELS, LEVELS) - np.outer(LEVELS, LEVELS)
    tested = rng.multivariate_normal(np.zeros(39), covariance, 20_000)
    tested *= rng.normal(1, 0.05, tested.shape)
    distances = np.sum(tested * np.linalg.solve(covariance, tested.T).T, axis=1)
    coverage = np.mean(distances < stats.chi2.ppf(0.95, 39))
    assert coverage < 0.94
    expected = expected_coverage(LEVELS, 0.05**2 * np.eye(39), 0.95)
    assert expected == pytest.approx(coverage, abs=0.01)


def test_the_papers_input_is_too_noisy_for_many_levels():
    with pytest.warns(uq.SampleWarning, match="too noisy"):
        region(0, LEVELS[7:-7], along=4)


@pytest.mark.long
def test_the_default_covers_more_than_the_papers_0_856_without_a_warning():
    many = buckling_plate(uq.design(buckling_plate.inputs, 2**20, "sobol", 0))
    truth = np.quantile(many, LEVELS)
    with warnings.catch_warnings(record=True, action="always") as caught:
        held = [region(seed).contains(truth) for seed in range(400)]
    assert np.mean(held) > 0.91  # 0.95 less four standard errors.
    assert len(caught) <= 4


def test_sectionings_region_holds_the_hybrids():
    """Its scatter is the hybrid's, plus the square of the batches' bias."""
    y = np.random.default_rng(0).normal(size=4096)
    levels = np.arange(1, 10) / 10
    sectioning = uq.quantile_region(y, levels, method="sectioning", batches=64)
    hybrid = uq.quantile_region(y, levels, method="sectioning_batching", batches=64)
    bias = uq.quantile_region(y, levels, method="batching", batches=64).value - hybrid.value
    factor = 9 * stats.f.ppf(0.95, 9, 55) / 55
    squares = [(each.high - each.value) ** 2 for each in (sectioning, hybrid)]
    np.testing.assert_allclose(squares[0] - squares[1], factor * bias**2, atol=1e-12)
