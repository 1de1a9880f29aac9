import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins import design, problems


def test_the_epidemic_matches_uqlabs_replications(reference_data):
    sites, counts = (
        reference_data("sir_reference_sites.csv"),
        reference_data("sir_reference_counts.csv"),
    )
    for site, *x in sites.to_numpy()[:5]:
        tally = counts[counts["site"] == site]
        y = np.sort(problems.sir(np.tile(x, (10_000, 1)), rng=site))
        gap = np.searchsorted(y, tally["y"], "right") - tally["count"].cumsum()
        assert np.abs(gap).max() / 10_000 < 0.03  # Kolmogorov's test at a level of 2e-4.


def test_the_average_price_has_its_exact_mean():
    y = problems.asian_option(np.tile([0.08, 0.3], (10_000, 1)), rng=0)
    assert y.mean() == pytest.approx(np.expm1(0.08) / 0.08, abs=0.006)
    assert y.std() == pytest.approx(0.3 / np.sqrt(3), rel=0.1)


@pytest.mark.parametrize(
    ("problem", "x", "mean", "std"),
    [
        (problems.normal_linear, [4, -1, 3], 8.5, 1.35),
        (problems.laplace_wave, [4, 4], 0.8, np.sqrt(2) * (5 * np.sin(8) ** 2 + 5)),
        (problems.black_scholes, [0.05, 0.2], np.exp(0.05), np.exp(0.05) * np.expm1(0.04) ** 0.5),
        (problems.heteroskedastic5, [1] * 5, np.log(2) - 8, np.exp(1.5)),
    ],
)
def test_closed_forms_have_the_papers_moments(problem, x, mean, std):
    y = problem(np.tile(x, (100_000, 1)), rng=0)
    assert y.mean() == pytest.approx(mean, abs=0.015 * std)
    assert y.std() == pytest.approx(std, rel=0.015)
    assert np.mean(y <= problem.quantile(x, 0.9)) == pytest.approx(0.9, abs=0.005)


def test_bank_matches_the_authors_runs(reference_data):
    reference = reference_data("bank_reference_xstar.csv").to_numpy()
    point = [1 / 4, 1 / 8, 1 / 15, 1 / 16, 1 / 17, 1 / 19, 1 / 11, 1 / 13, 18, 12]
    Y = uq.problems.bank(np.tile(point, (10_000, 1)), rng=0)
    assert stats.ks_2samp(Y.round(5), reference.round(5)).statistic.max() < 0.03
    np.testing.assert_allclose(np.corrcoef(Y.T), np.corrcoef(reference.T), atol=0.05)


def test_cancer_matches_the_authors_means(reference_data):
    grid = reference_data("cancer_true_mean_grid.csv").query("drug > 0").sample(12, random_state=0)
    for seed, (drug, age, risk, effect, mean) in enumerate(grid.iloc[:, :5].to_numpy()):
        years = uq.problems.cancer(np.tile([age, risk, effect, effect], (40_000, 1)), seed)[
            :, int(drug) - 1
        ]
        assert years.mean() == pytest.approx(mean, abs=3.5 * years.std() / 200)


@pytest.mark.parametrize(
    ("name", "published"), [("resistance_load", 3.15383e-3), ("beam", 1.01855e-3)]
)
def test_failure_probabilities(name, published):
    problem = getattr(uq.problems, name)
    assert problem.failure_probability == pytest.approx(published, rel=1e-5)
    y = problem(uq.design(problem.inputs, 2**19, "sobol", rng=0), rng=0)
    assert np.mean(y < 0) == pytest.approx(published, rel=0.12)


@pytest.mark.parametrize("gain", [0.0, 30.0, 60.0])  # At the last, the peak is at frequency zero.
def test_the_spring_dampers_peak_is_the_highest_on_a_fine_grid(gain):
    m, k, b = 1.0, 1000.0, 5.0
    frequency = np.linspace(0, 60, 60_001)
    transfer = (k + 1j * b * frequency) / (k - m * frequency**2 + 1j * (b + gain) * frequency)
    peak = 20 * np.log10(np.abs(transfer).max())
    assert problems.spring_damper([m, k, b, gain]) == pytest.approx(peak, abs=1e-6)


def test_the_epidemic_has_its_published_probability():
    X = design(problems.epidemic.inputs, 100_000, rng=0)
    assert np.mean(problems.epidemic(X, rng=1) > 1000) == pytest.approx(7.511e-4, rel=0.3)
