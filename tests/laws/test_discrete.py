"""Discrete laws and atoms, against scipy's."""

import numpy as np
import pytest
from scipy import special, stats

from uqplugins.grids import FewValues, WholeNumbers
from uqplugins.laws.discrete import DiscreteLaw, discrete_mixtures
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, through_points
from uqplugins.laws.side_by_side import SideBySide


def like(truth, highest):
    """Return our law with the masses of a scipy count, up to ``highest``."""
    counts = np.arange(-1, highest + 1)
    scores = np.where(truth.cdf(counts) < 0.5, special.ndtri(truth.cdf(counts)), 0)
    scores = np.where(truth.cdf(counts) < 0.5, scores, -special.ndtri(truth.sf(counts)))
    return DiscreteLaw(through_points(scores, counts + 0.5), WholeNumbers(), 0, np.inf)


@pytest.mark.parametrize(
    ("truth", "highest", "rtol"),
    [(stats.poisson(2.5), 40, 1e-8), (stats.nbinom(5, 0.02), 3000, 1e-3)],
    ids=["summed", "too wide to sum"],
)
def test_a_count_has_the_masses_and_moments_of_scipys(truth, highest, rtol):
    law = like(truth, highest)
    counts = truth.ppf([0.01, 0.3, 0.9, 1 - 1e-12])
    np.testing.assert_allclose(law.pmf(counts), truth.pmf(counts), rtol=1e-5)
    np.testing.assert_allclose(law.pdf(counts + 0.3), truth.pmf(counts), rtol=1e-5)
    np.testing.assert_allclose(law.sf(counts + 0.7), truth.sf(counts), rtol=1e-5)
    assert law.pmf([-1, 1.5, np.inf]).tolist() == [0, 0, 0]
    assert law.ppf([0, 0.3, 0.9]).tolist() == [0, *truth.ppf([0.3, 0.9])]
    everything = np.arange(highest)
    excess = truth.pmf(everything) @ np.maximum(everything - counts[2] - 0.25, 0)
    found = [law.mean(), law.var(), law.entropy(), law.expected_excess(counts[2] + 0.25)]
    entropy = special.entr(truth.pmf(everything)).sum()
    np.testing.assert_allclose(found, [truth.mean(), truth.var(), entropy, excess], rtol=rtol)


def test_few_values_take_the_mass_of_their_cells():
    law = DiscreteLaw(ScorePolyline(SCORES, SCORES), FewValues(np.array([-1.0, 0.0, 3.0])), 0, 2)
    masses = np.diff(stats.norm.cdf([-np.inf, -0.5, 1.5, np.inf]))
    np.testing.assert_allclose(law.pmf([-1, 0, 3]), masses)
    np.testing.assert_allclose(law.cdf([-1.01, -1, 2.9, 3]), [0, masses[0], 1 - masses[2], 1])
    assert law.mean() == pytest.approx(masses @ [-1, 0, 3])
    y = np.linspace(-3, 6, 90_001)
    assert np.trapezoid(law.pdf(y), y) == pytest.approx(1, abs=1e-3)


def test_censoring_puts_exactly_the_cut_mass_on_the_bound():
    caps = np.array([-0.777, 0.123, 2.345])
    laws = ScorePolyline(SCORES, np.tile(SCORES, (3, 1))).censored(-1.111, caps)
    np.testing.assert_allclose(laws.pmf(caps), stats.norm.sf(caps), rtol=1e-12)
    np.testing.assert_allclose(laws.pmf(-1.111), stats.norm.cdf(-1.111), rtol=1e-12)
    assert not laws.pmf(caps - 0.1).any()
    assert not laws.sf(caps).any()


def test_a_mixture_of_counts_is_exact_at_its_values():
    truths = [stats.poisson(1), stats.poisson(9)]
    parts = [
        (like(truth, 40)[None], np.array([w])) for truth, w in zip(truths, [1, 3], strict=True)
    ]
    counts = np.arange(20.0)
    mixture = discrete_mixtures(parts, WholeNumbers(), counts)
    expected = (truths[0].pmf(counts) + 3 * truths[1].pmf(counts)) / 4
    np.testing.assert_allclose(mixture.pmf(counts), expected, rtol=1e-6)
    assert mixture.sf(25) > 0


def test_a_count_beside_a_continuous_law_keeps_its_kind():
    normal = ScorePolyline(SCORES, np.tile(SCORES, (2, 1)))
    laws = SideBySide.of([DiscreteLaw(normal, WholeNumbers(), 0, np.inf), normal])
    np.testing.assert_allclose(laws.ppf(0.9), [[1, stats.norm.ppf(0.9)]] * 2)
    np.testing.assert_allclose(laws[1].pmf(0), [stats.norm.cdf(0.5), 0])
    draws = laws.sample(50, rng=0)
    assert (draws % 1 == 0).all(axis=0).tolist() == [[True, False]] * 2
