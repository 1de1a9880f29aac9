import numpy as np
import pytest

from uqplugins import problems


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
