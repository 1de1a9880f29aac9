"""The cheapest safe design on a fitted emulator, and the rules that choose it."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import optimize, stats

import uqplugins as uq
from uqplugins.errors import holding_warnings
from uqplugins.studies.design.decision import DesignStudy, probabilities_at
from uqplugins.studies.design.margins import Effort, Quantiles
from uqplugins.studies.design.rare_regimes import misses_rare_regime, warn_if_contradicted
from uqplugins.studies.design.space import read_space
from uqplugins.studies.design.steps import warn_of_steps

NORMAL = stats.norm()


class Known(NamedTuple):
    """Margins of unit noise about ``means``, with the error 0.1 everywhere."""

    means: object
    effort: Effort = Effort(screened=128, starts=4)

    def values(self, designs, scores):
        return self.means(designs) + scores

    def quantiles(self, designs, scores):
        values = self.values(designs, scores)
        return Quantiles(values, np.full_like(values, 0.1))

    def sharpened(self, design, scores):
        return self


def decided(means, targets, bounds, cost=sum, constraints=None):
    space = read_space(cost, bounds, constraints)
    study = DesignStudy(space, space.bounds, Known(means), confidence=0.9, seed=0)
    return study.decide(np.array(targets), space.bounds.high[None])


def test_active_margins_share_the_risk_and_a_slack_one_takes_none():
    found = decided(lambda d: np.c_[d, 9 + d[:, 0]], [0.1, 0.01, 0.1], [(0, 5)] * 2)
    assert found.nominal == pytest.approx(NORMAL.isf([0.1, 0.01]), abs=1e-3)
    assert found.design - found.nominal == pytest.approx([0.1 * NORMAL.isf(0.05)] * 2, abs=1e-3)


def test_a_nearly_active_margin_takes_some_risk():
    found = decided(lambda d: np.c_[d, d + 0.05], [0.5, 0.5], [(-1, 1)])
    risk = NORMAL.sf((found.design + np.array([0, 0.05])) / 0.1).sum()
    assert 0.085 < risk <= 0.1


def test_the_bounds_of_a_probability():
    found = probabilities_at(Known(lambda d: d), np.array([2.0, 9.0]), np.full(2, 0.01), 0.9)
    shift = 0.1 * NORMAL.ppf(0.9)
    assert np.array(found)[:, 0] == pytest.approx(NORMAL.sf([2, 2 + shift, 2 - shift]))
    assert np.array(found)[:, 1] == pytest.approx([1e-5, 0, 1e-5])


def test_the_cheaper_of_two_safe_regions_is_found():
    found = decided(lambda d: 3 - 5 * np.abs(np.abs(d) - 3), [0.5], [(-5, 5)])
    assert found.nominal == pytest.approx([-3.6], abs=1e-3)


def test_a_margin_with_steps():
    assert decided(np.floor, [0.1], [(0, 9)]).design == pytest.approx([2], abs=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_any_units_and_scipys_constraints(unit):
    at_most_twice = optimize.LinearConstraint([[-2, 1]], ub=0)
    found = decided(
        lambda d: d[:, 1:] / unit, [0.01], [(0, 5 * unit)] * 2, np.prod, constraints=at_most_twice
    )
    assert found.nominal / unit == pytest.approx(NORMAL.isf(0.01) * np.array([0.5, 1]), rel=1e-3)


def test_a_design_that_only_seems_safe_is_not_called_so():
    found = decided(lambda d: d, [0.1], [(0, 1.35)])
    assert not found.is_safe
    assert (found.nominal, found.design) == pytest.approx((NORMAL.isf(0.1), 1.35), abs=1e-3)


@pytest.fixture(scope="module")
def model():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(0, 5, (2, 600))
    shared = rng.normal(size=600)
    return uq.QRGMM().fit({"a": a, "b": b}, {"first": a - shared, "second": b - 2 * shared})


def test_on_an_emulator_of_dependent_margins(model):
    found = uq.optimize_design(sum, model, [(0, 5)] * 2, [0.05, 0.2], rng=0, refits=20)
    assert found.nominal_design == pytest.approx([1, 2] * NORMAL.isf([0.05, 0.2]), abs=0.3)
    assert np.all(found.design > found.nominal_design + 0.05)
    assert (found.names, found.margin_names) == (("a", "b"), ("first", "second"))
    assert found.plot().get_ylabel() == "b"
    assert found.plot(along="b").get_xlabel() == "b"
    assert len(found.cost_curve([[0.1, 0.1], [0.2, 0.3]]).plot().lines) == 2


def test_no_design_is_chosen_beyond_the_runs():
    rng = np.random.default_rng(0)
    size = rng.uniform(3, 5, 300)
    model = uq.QRGMM().fit(size, 10 * np.log(size / 2.5) - rng.normal(size=300))
    with pytest.warns(uq.ExtrapolationWarning, match="a cheaper one may lie beyond"):
        found = uq.optimize_design(sum, model, optimize.Bounds([1], [5]), 0.2, rng=0, refits=10)
    assert found.cost == pytest.approx(size.min())
    with pytest.warns(uq.ExtrapolationWarning, match="tail that no run has seen"):
        found.cost_curve([1e-3])


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"bounds": {"b": (0, 5), "a": (0, 5)}}, "in their order: a, b"),
        ({"bounds": [(0, 5)]}, "those of the emulator's inputs"),
        ({"targets": [0.1] * 3}, "one target for each margin"),
        ({"budget": 100}, "no meaning for an emulator"),
    ],
)
def test_bad_arguments(model, wrong, message):
    with pytest.raises(ValueError, match=message):
        uq.optimize_design(sum, model, **{"bounds": [(0, 5)] * 2, "targets": 0.1} | wrong)


@pytest.mark.long
def test_the_design_is_safe_as_often_as_stated():
    designs = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        size = rng.uniform(0, 4, 150)
        with holding_warnings():
            model = uq.QRGMM().fit(size, size - rng.normal(size=150))
            designs.append(uq.optimize_design(sum, model, [(0, 4)], 0.1, rng=rng, refits=20).cost)
    assert np.sum(np.array(designs) > NORMAL.isf(0.1)) >= stats.binom(40, 0.9).ppf(0.01)
    assert np.median(designs) < NORMAL.isf(0.1) + 0.3


def runs_of_a_size(count):
    rng = np.random.default_rng(0)
    size = rng.uniform(0, 5, count)
    return size, size - rng.normal(size=count), rng


def test_the_reason_says_that_only_the_runs_range_was_searched():
    size, y, _ = runs_of_a_size(100)
    model = uq.QRGMM().fit(size, y - 6)
    with pytest.warns(uq.UQWarning, match="No design within the range of the runs seems"):
        uq.optimize_design(sum, model, [(0, 20)], 0.1, confidence=None, rng=0)
    with pytest.raises(ValueError, match="No design within the range of the runs was found"):
        uq.optimize_design(sum, model, [(0, 20)], 0.1, constraints=lambda d: d[0] - 7)


@pytest.mark.parametrize("as_margin", [np.ones_like, lambda y: np.round(y + 9, 1)])
def test_repeated_values_show_no_very_rare_failure(as_margin):
    size, y, _ = runs_of_a_size(200)
    with holding_warnings():
        model = uq.QRGMM().fit(size, as_margin(y))
        found = uq.optimize_design(sum, model, [(0, 5)], 1e-4, confidence=None, rng=0)
    assert not found.feasible
    assert "no probability under 0.0005" in found.reason


def test_a_rare_regime_needs_an_emulator_with_two_modes():
    size, y, rng = runs_of_a_size(300)
    y += 8 - 10 * (rng.random(300) < 0.04)
    problem = {"bounds": [(0, 5)], "targets": 0.02, "confidence": None, "rng": 0}
    with pytest.warns(uq.UQWarning, match="Fit uq.Mixture instead"):
        uq.optimize_design(sum, uq.QRGMM().fit(size, y), **problem)
    found = uq.optimize_design(sum, uq.Mixture(rng=0).fit(size, y), **problem)
    assert found.cost == pytest.approx(2, abs=1)  # There, half the shocks are failures.


def test_at_even_odds_the_bound_still_keeps_to_the_target():
    size, y, _ = runs_of_a_size(100)
    model = uq.QRGMM().fit(size, y)
    found = uq.optimize_design(sum, model, [(0, 5)], 0.05, confidence=0.5, refits=20, rng=0)
    assert found.high[0] == pytest.approx(0.05, rel=1e-3)


def test_the_upper_bound_agrees_with_a_decision_at_the_target():
    class UnsureNearTheTarget(Known):
        def quantiles(self, designs, scores):
            is_near = np.abs(scores - NORMAL.ppf(0.01)) < 0.2
            return Quantiles(self.values(designs, scores), np.where(is_near, 2.0, 0.1))

    margins = UnsureNearTheTarget(lambda designs: designs)
    found = probabilities_at(margins, np.array([4.0]), np.array([0.01]), confidence=0.9)
    assert found.value[0] < 0.01 < found.high[0]


def test_failures_of_one_value_are_a_regime_even_near_the_rest():
    size, y, rng = runs_of_a_size(300)

    def is_missed(margins):
        with holding_warnings():
            return misses_rare_regime(uq.QRGMM().fit(size, margins).fitted_model, np.array([0.01]))

    assert is_missed(np.where(rng.random(300) < 0.03, -0.25, y))
    assert not is_missed(np.maximum(y - 2, -0.5))
    assert not is_missed(np.round(y - 2, 2))


def test_failures_at_designs_that_seem_safe_are_a_regime_too():
    size, y, rng = runs_of_a_size(600)
    with_slips = np.where(rng.random(600) < 0.03, rng.normal(-0.25, 0.05, 600), y)
    plain, slipping = (uq.QRGMM().fit(size, each).fitted_model for each in (y, with_slips))
    targets = np.array([0.01])
    assert misses_rare_regime(slipping, targets)
    assert not misses_rare_regime(plain, targets)
    with pytest.warns(uq.UQWarning, match="runs at designs that the emulator calls safe"):
        warn_if_contradicted(slipping, targets)


def test_a_regime_too_rare_for_the_study_matters_for_a_lower_target():
    size, y, rng = runs_of_a_size(300)
    y -= 10 * (rng.random(300) < 0.03)
    found = uq.optimize_design(sum, uq.QRGMM().fit(size, y), [(0, 5)], 0.3, confidence=None, rng=0)
    assert not found.notes
    with pytest.warns(uq.UQWarning, match="rare second regime"):
        curve = found.cost_curve([0.3, 0.01])
    assert "rare second regime" in curve.notes[0]


def test_repeated_values_do_not_hide_that_every_design_fails():
    size, y, _ = runs_of_a_size(200)
    with holding_warnings():
        model = uq.QRGMM().fit(size, np.round(y - 9))
        found = uq.optimize_design(sum, model, [(0, 5)], 1e-4, confidence=None, rng=0)
    assert "seems to meet every target" in found.reason
    assert "no probability under 0.0005" in found.reason


def test_a_coarse_margin_is_named_unless_it_is_slack():
    size, y, _ = runs_of_a_size(400)
    margins = {"whole": np.round(y), "fine": np.round(y, 2), "slack": np.round(y + 2)}

    def notes_on(*names):
        with holding_warnings():
            model = uq.QRGMM(independent=True).fit(size, {name: margins[name] for name in names})
            found = uq.optimize_design(sum, model, [(0, 5)], 0.1, confidence=None, rng=0)
        assert found.feasible
        return " ".join(found.notes)

    assert "Near zero, whole can only move by steps" in notes_on("whole", "slack")
    assert "steps" not in notes_on("fine", "slack")


def has_steps(size, y, noise):
    designs = size.reshape(len(y), -1)
    with holding_warnings():
        return warn_of_steps(designs, y[:, None], ("y",), np.array([noise]), np.array([True]))


@pytest.mark.parametrize("cap", [0.0, 0.5, np.inf])
def test_a_cap_is_no_step(cap):
    size, y, _ = runs_of_a_size(400)
    capped = np.where(y < min(cap, 0.5), y, cap)
    assert not has_steps(size, capped, noise=0.0)


def test_a_wide_range_is_no_step():
    size, y, _ = runs_of_a_size(400)
    assert not has_steps(size, np.where(size > 4, 1e10, y), noise=1.0)
    assert not has_steps(size, np.expm1(8 * y), noise=1.0)


@pytest.mark.parametrize("unit", [1.0, 0.1, np.float32(0.1)])
def test_a_count_shows_its_steps_though_no_run_is_at_zero(unit):
    rng = np.random.default_rng(0)
    stock = rng.uniform(30, 36, 150)
    margins = unit * np.floor(stock).astype(type(unit)) - unit * rng.poisson(20, 150)
    kept = margins > unit / 2
    assert has_steps(stock[kept], margins[kept].astype(float), noise=4.5 * unit)


def test_repeats_at_one_design_are_no_steps():
    designs = np.repeat(np.arange(5.0), 4)
    assert not has_steps(designs, designs - 2, noise=0.0)


def test_repeats_along_an_ignored_variable_are_no_steps():
    grid = np.mgrid[:6, :6].reshape(2, -1).T.astype(float)
    assert not has_steps(grid, grid[:, 1] - 2.5, noise=0.0)


def test_a_count_shows_its_steps_though_a_variable_is_at_its_bound():
    size, y, _ = runs_of_a_size(400)
    assert has_steps(np.c_[size, 0 * size], np.round(y), noise=1.0)


def test_an_active_count_is_named_though_it_seems_far_safer_than_its_target():
    rng = np.random.default_rng(0)
    stock = rng.uniform(0, 8, 100)
    with holding_warnings():
        model = uq.QRGMM().fit(stock, np.floor(stock) - rng.poisson(0.5, 100))
        found = uq.optimize_design(sum, model, [(0, 8)], 0.05, confidence=0.999, refits=30, rng=0)
    assert found.feasible and found.probabilities[0] < 0.005
    assert any("can only move by steps" in note for note in found.notes)


def test_the_cost_curve_warns_of_steps_too():
    size, y, _ = runs_of_a_size(400)
    with holding_warnings():
        model = uq.QRGMM().fit(size, np.round(y))
        found = uq.optimize_design(sum, model, [(0, 5)], 0.1, confidence=None, rng=0)
        notes = found.cost_curve([0.05]).notes
    assert any("can only move by steps" in note for note in notes)


def test_margins_that_are_safe_alone_but_not_together():
    size, y, _ = runs_of_a_size(200)
    model = uq.QRGMM(independent=True).fit(size, np.c_[y, y + 1e-3])
    problem = {"targets": 0.1, "refits": 20, "rng": 0}
    needed = uq.optimize_design(sum, model, [(0, 5)], **problem).cost
    with pytest.warns(uq.UQWarning, match="not all of them together"):
        found = uq.optimize_design(sum, model, [(0, needed - 0.02)], **problem)
    assert np.all(found.high < 0.1)
