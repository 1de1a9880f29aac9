"""The default recipe's steps between the first stage and the laws."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.discrete.discrete_model import Probit

import uqplugins as uq
from uqplugins.emulators.standardised.imputation import impute_scores
from uqplugins.emulators.standardised.residual_fitting import fit_residual_process
from uqplugins.emulators.standardised.residual_regressions import Residuals, regress
from uqplugins.errors import holding_warnings
from uqplugins.laws.marginal_ranks import rank_warp
from uqplugins.laws.score_polyline import SCORES
from uqplugins.laws.warps import Warp


@pytest.mark.parametrize("round_number", [0, 1, 2])
def test_scores_on_an_atom_follow_the_truncated_law(round_number):
    y = np.maximum(stats.norm.ppf((np.arange(1000) + 0.5) / 1000), 0)
    ranks = rank_warp(y, np.ones(len(y)))
    scores = impute_scores(ranks, y, Warp(0.0, 1.0), 1.0, 0.5, round_number)
    below_zero = stats.truncnorm(-np.inf, -2, loc=1.0, scale=0.5)
    # 500 golden numbers have a discrepancy under 0.01, and 500 random ones of about 0.04.
    assert stats.kstest(scores[y == 0], below_zero.cdf).statistic < 0.01


def test_the_rounds_of_imputation_are_uncorrelated():
    y = np.repeat([0.0, 1.0], 1000)
    ranks = rank_warp(y, np.ones(len(y)))
    rounds = [impute_scores(ranks, y, Warp(0.0, 1.0), 0.0, 1.0, k)[y == 0] for k in range(4)]
    correlations = np.corrcoef(rounds)[np.triu_indices(4, k=1)]
    assert np.abs(correlations).max() < 4 / np.sqrt(1000)  # Four standard errors.


@pytest.mark.parametrize(("kind", "most"), [(uq.QRGMM, 1.3), (uq.StochasticKriging, 2.0)])
def test_imputed_noise_is_not_learnt_as_signal(kind, most):
    """Compare with the true model's own estimator. Kriging pays for not knowing it is linear."""
    errors, probit_errors = [], []
    for seed in range(16):
        rng = np.random.default_rng(seed)
        X, new = rng.normal(size=(60, 3)), rng.normal(size=(500, 3))
        y = (X[:, 0] + rng.normal(size=60) > 1).astype(float)
        exact = stats.norm.cdf(new[:, 0] - 1)
        probit = Probit(y, np.c_[np.ones(60), X]).fit(disp=False)
        with holding_warnings():  # Some of the new points are extrapolations.
            chances = kind().fit(X, y).distribution(new).sf(0.5)
        errors.append(np.mean((chances - exact) ** 2))
        probit_errors.append(np.mean((probit.predict(np.c_[np.ones(500), new]) - exact) ** 2))
    assert np.mean(errors) < most * np.mean(probit_errors)


def test_the_baseline_plus_the_raw_departure_is_the_plain_regression():
    rng = np.random.default_rng(0)
    features = 2 + rng.random((201, 2))
    values = features[:, 0] * rng.normal(size=201)
    scores = np.array([-1.0, 0.0, 1.0])
    regressions = regress(Residuals(values, np.ones(201), features), scores, workers=1)
    departure = regressions.departure(baseline=3 * SCORES, degree=None)
    plain = uq.quantile_process(np.c_[np.ones(201), features], values, stats.norm.cdf(scores))
    found = np.vstack([3 * scores + departure.constant, departure.slopes])
    np.testing.assert_allclose(found, plain.T, atol=1e-9)


def test_a_long_sobol_design_keeps_the_whole_range_of_its_features():
    feature = uq.design([stats.uniform()] * 2, 2**15, "sobol", rng=0)[:, 1]
    values = (0.5 + feature) * np.random.default_rng(0).normal(size=2**15)
    residuals = Residuals(values, np.ones(2**15), feature[:, None])
    process = fit_residual_process(residuals, [1], baseline=SCORES, workers=1)
    np.testing.assert_allclose(np.r_[process.lows, process.highs], [0.002, 0.998], atol=1e-3)
