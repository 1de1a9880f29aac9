"""The integrator of rare events and its parts, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.cases.generated_events import GeneratedEvent, generated_event
from benchmarks.studies.rare_events import exact_emulator
from uqplugins.studies.rare_events.proposals import Normal, Proposal, defensive_sample
from uqplugins.studies.rare_events.regions import fit_regions
from uqplugins.studies.rare_events.search import _likeliest_shares

pytestmark = pytest.mark.filterwarnings("ignore::uqplugins.ExtrapolationWarning")


def chance(event, **options):
    return uq.failure_probability(exact_emulator(event), 0, True, None, rng=0, **options)


def test_the_density_ratio_of_a_mixture():
    rng = np.random.default_rng(0)
    axes = stats.ortho_group.rvs(4, random_state=rng)
    parts = (
        Normal(rng.normal(size=4), axes, np.array([0.3, 2.0]), 1.2),
        Normal(rng.normal(size=4), axes.T, np.array([0.5]), 0.9),
    )
    laws = [stats.multivariate_normal(p.mean, p.axes * p.deviations**2 @ p.axes.T) for p in parts]
    scores = rng.normal(size=(5, 4))
    exact = (0.3 * laws[0].pdf(scores) + 0.7 * laws[1].pdf(scores)) / stats.norm.pdf(scores).prod(1)
    np.testing.assert_allclose(
        Proposal(parts, np.array([0.3, 0.7])).log_ratio(scores), np.log(exact)
    )


def test_a_defensive_sample_reaches_the_tail_with_bounded_weights():
    size = 4096
    scores, weights = defensive_sample(size, 1, width=3.0, rng=np.random.default_rng(0))
    assert weights.max() <= 1 / size
    # Each of `size` equally likely strata holds one wide point. So the sum errs by no more than
    # its terms vary: up to the weight at 5, then down to zero. That is 8% of the probability.
    weight_at_five = stats.norm.pdf(5) / (size * stats.norm.pdf(5, scale=3))
    found = weights[scores[:, 0] > 5].sum()
    assert found == pytest.approx(stats.norm.sf(5), abs=2 * weight_at_five)


def test_two_thin_regions_are_told_apart_among_idle_inputs():
    points = np.random.default_rng(0).normal(size=(2000, 10))
    points[:, 0] = np.where(np.arange(2000) < 1000, -1, 1) + 1e-6 * points[:, 0]
    regions = fit_regions(points, most_regions=8)
    assert sorted(part.mean[0] for part in regions.parts) == pytest.approx([-1, 1], abs=1e-5)
    assert all(part.own.min() < 2e-6 and 0.9 < part.bulk < 1.1 for part in regions.parts)


@pytest.mark.parametrize("seed", [1, 5, 8, 11, 14, 16, 18, 54])
def test_generated_events(seed):
    event = generated_event(seed)
    found = chance(event)
    assert found.integration_error < 0.02
    assert found.value == pytest.approx(event.probability, rel=3 * found.integration_error)


def test_a_region_to_which_no_slope_leads():
    def height(X):
        return np.maximum(X[:, 0] - 5, 1000 * (X[:, 1] - 5))

    event = GeneratedEvent("a steep one", 8, height, 0.0, 2 * stats.norm.sf(5))
    assert chance(event).value == pytest.approx(event.probability, rel=0.02)
    law = uq.output_distribution(exact_emulator(event))
    assert law.sf(0) == pytest.approx(event.probability, rel=0.1)


def test_an_event_that_is_not_found_has_no_error_of_zero():
    event = GeneratedEvent("out of reach", 1, lambda X: -1 - X[:, 0] ** 2, 0.0, 0.0)
    with pytest.warns(uq.ConvergenceWarning, match="did not find that y > 0"):
        found = chance(event)
    assert (found.value, found.integration_error) == (0, np.inf)


def test_the_outputs_law_keeps_a_gap_an_atom_and_an_inner_bound():
    def height(X):  # χ² with two degrees of freedom, with a jump at 1 and an atom at 7.
        squares = np.sum(X**2, axis=1)
        return np.where(squares < 1, squares, np.where(np.abs(squares - 3) < 0.03, 7, squares + 4))

    law = uq.output_distribution(exact_emulator(GeneratedEvent("", 2, height, 0.0, np.nan)))
    squares = stats.chi2(2)
    found = law.cdf([1e-7, 1e-3, 0.98, 1.1, 4.9, 5.1])
    np.testing.assert_allclose(found, squares.cdf([1e-7, 1e-3, 0.98, 1, 1, 1.1]), rtol=0.04)
    assert law.pmf(7) == pytest.approx(squares.cdf(3.03) - squares.cdf(2.97), rel=0.1)
    assert law.ppf(1e-12) >= 0


def test_regions_whose_shares_underflow_leave_the_others_finite():
    densities = np.array([[1.0, 1e-90, 0.0], [0.0, 1e-102, 8.0]])
    shares = _likeliest_shares(densities, np.array([1.0, 1e-319]), np.full(3, 1 / 3))
    assert shares == pytest.approx([1, 0, 0])
