"""No default emulator gives an absurd answer inside the box of its runs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import uqplugins as uq
from benchmarks.cases.ordinary_data import AWKWARD, COMMON, HELD_BACK, DataSet, ordinary_set
from benchmarks.fitters import FITTERS, OF_OTHER_SHAPES
from benchmarks.robustness.absurdity import judge
from uqplugins.data.probes import highest_in_box
from uqplugins.emulators.automatic.cross_validation import HeldOut
from uqplugins.emulators.automatic.stacking import blend_weights
from uqplugins.emulators.core.error_factor import FACTORS, JUDGED_SCORES
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.core.straying import strays_among_runs
from uqplugins.errors import holding_warnings
from uqplugins.laws.envelope import MOST_MEAN_RANGES, Envelope

# Sets of each group.
SLICES = {"QRGMM": 6, "GLaM": 4, "StochasticKriging": 4, "Mixture": 2, "SPCE": 2, "uq.fit": 2}
COSTLY = ("Mixture", "SPCE", "uq.fit")
CASES = [
    pytest.param(emulator, seed, marks=[pytest.mark.long] if seed and emulator in COSTLY else [])
    for emulator, count in SLICES.items()
    for seed in range(count)
]


@pytest.mark.parametrize("kinds", [COMMON, AWKWARD], ids=["common", "awkward"])
@pytest.mark.parametrize(("emulator", "seed"), CASES)
def test_ordinary_data(emulator, seed, kinds):
    data = ordinary_set(seed, kinds)
    with holding_warnings():
        model = (FITTERS | OF_OTHER_SHAPES)[emulator](None, data.X, data.y)
        verdicts = [judge(model, data)]
        if emulator != "GLaM":  # Its cross-validation is slow on atoms.
            verdicts.append(judge(model, data, predictive=True))
    assert not any(verdict.absurd for verdict in verdicts), f"{data}: {verdicts}"


@pytest.mark.parametrize(
    "seed",
    [3_000_028, 3_000_247],
    ids=["a wide error under a logarithm", "fewer sites than squares"],
)
def test_rare_hard_sets(seed):
    data = ordinary_set(seed, COMMON)
    with holding_warnings():
        model = FITTERS["QRGMM"](None, data.X, data.y)
        assert not judge(model, data).absurd
        assert not judge(model, data, predictive=True).absurd


def test_the_judge_sees_a_polynomial_that_blows_up():
    x = np.r_[np.linspace(0, 0.2, 60), 1.0]
    y = np.random.default_rng(0).normal(size=61)
    data = DataSet("a gap", "noise", x[:, None], y, x[:, None], y)
    for degree, is_absurd in ((1, False), (8, True)):
        model = uq.QRGMM(recipe="published", degree=degree).fit(x, y)
        assert judge(model, data).absurd == is_absurd


def test_the_envelope_bounds_a_mean_and_leaves_a_lognormal_tail():
    envelope = Envelope(median=5.0, range=2.0)
    scores = np.linspace(-12, 12, 2001)
    highest = envelope.clip(np.full(2001, np.inf), scores)
    mean = integrate.trapezoid(highest * stats.norm.pdf(scores), scores)
    assert mean == pytest.approx(5 + 2 * MOST_MEAN_RANGES)
    assert MOST_MEAN_RANGES < 10
    tail = 5 + 2 * np.exp(scores)
    assert np.array_equal(envelope.clip(tail, scores), tail)


def runs_along_a_diagonal():
    """Return runs whose true mean is e^30 in the empty corners of their box."""
    first, gap, noise = np.random.default_rng(0).normal(size=(3, 200))
    return np.c_[first, first + 0.05 * gap], np.exp(0.5 * gap + 0.02 * noise)


@pytest.mark.parametrize("emulator", ["QRGMM", "GLaM", "uq.fit"])
def test_a_blow_up_in_an_empty_corner_is_held_and_warns(emulator):
    X, y = runs_along_a_diagonal()
    model = FITTERS[emulator](None, X, y)
    with pytest.warns(uq.ExtrapolationWarning, match="At 1 of 2 points, such as row 1, no run"):
        near, far = model.predict([[0.0, 0.0], [-2.0, 2.0]])
    assert near == pytest.approx(1, rel=0.02)
    assert far - np.median(y) < 10 * np.ptp(y)
    assert "blows up in parts of the box" in model.summary()


def test_with_an_input_law_no_tail_is_held():
    X = np.random.default_rng(0).normal(size=(300, 2))
    y = np.exp(1.2 * X.sum(axis=1) + 0.05 * np.random.default_rng(1).normal(size=300))
    assert np.exp(1.2 * 8) > 30 * np.ptp(y)
    median = uq.QRGMM([stats.norm()] * 2).fit(X, y).quantile([4.0, 4.0], 0.5)
    assert median == pytest.approx(np.exp(1.2 * 8), rel=0.2)


def held_out_medians(x, y, **medians):
    """Return the held-out laws N(median, 1) of some candidates."""
    runs = uq.QRGMM(recipe="published", degree=0, m=2).fit(x, y).fitted_model.runs
    tables = {
        tag: np.tile(median(runs.X) + JUDGED_SCORES, (len(FACTORS), 1, 1))
        for tag, median in medians.items()
    }
    return HeldOut(runs, tables)


def test_a_candidate_that_blows_up_cannot_win_by_a_narrow_lead():
    x = np.linspace(0, 1, 200)
    y = np.random.default_rng(0).normal(size=200)
    held_out = held_out_medians(x, y, wild=lambda X: 0 * X + 0.02, tame=lambda X: 0 * X + 0.1)
    assert blend_weights(held_out, must_lead=set(), must_help=set(), seed=0)["wild"] > 0.4
    assert blend_weights(held_out, must_lead={"wild"}, must_help=set(), seed=0)["wild"] == 0


def test_errors_where_the_runs_are_thin_count_for_more():
    x = np.r_[np.linspace(0, 0.1, 170), np.linspace(0.3, 1, 30)]
    y = np.tile([-1.0, 1.0], 100) * np.linspace(0.7, 0.9, 200)
    held_out = held_out_medians(  # Each errs by as much, on as many runs.
        x, y, in_thin=lambda X: 2.0 * (X > 0.2), in_dense=lambda X: 2.0 * (x[30] > X)
    )
    assert blend_weights(held_out, must_lead=set(), must_help=set(), seed=0)["in_dense"] > 0.65


@pytest.mark.parametrize("kind", [uq.QRGMM, uq.GLaM, uq.StochasticKriging])
def test_the_spread_does_not_collapse_at_the_edge_of_the_runs(kind):
    rng = np.random.default_rng(0)
    X, new = rng.standard_t(4, (2, 400, 4))
    with holding_warnings():  # Some points are extrapolations, and GLaM's test of fit is at 5%.
        model = kind().fit(X, X[:, 0] + np.sin(X[:, 1]) + rng.normal(size=400))
        widths = np.ptp(model.quantile(new, stats.norm.cdf([-1, 1])), axis=1)
    assert widths.min() > 2 / 3  # All are 2 in truth.


def test_glam_on_a_binary_output_stays_sane_and_names_the_emulator_that_can():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 80)
    y = (2 * x + rng.normal(size=80) > 0).astype(float)
    with pytest.warns(uq.UQWarning) as warned:
        means = uq.GLaM().fit(x, y).predict(np.linspace(-0.9, 0.9, 19))
    assert any(w.category is uq.MisfitWarning and "Use QRGMM" in str(w.message) for w in warned)
    assert -0.5 < means.min() <= means.max() < 1.5


def noisy_wave(count):
    """Return runs whose central 90% at (0.3, 0.3) is from 0.97 to 1.63."""
    rng = np.random.default_rng(0)
    X = rng.random((count, 2))
    return X, np.sin(5 * X[:, 0]) + X[:, 1] + 0.2 * rng.normal(size=count)


@pytest.mark.parametrize("emulator", ["QRGMM", "StochasticKriging"])
@pytest.mark.parametrize("fill_value", [-9999, 1e9, -1e30])
def test_one_fill_value_does_not_move_the_body_of_the_law(emulator, fill_value):
    X, y = noisy_wave(60)
    y[3] = fill_value
    found = FITTERS[emulator](None, X, y).quantile([0.3, 0.3], [0.05, 0.95])
    assert found == pytest.approx([0.97, 1.63], abs=0.25)  # Three standard errors.


@pytest.mark.parametrize("emulator", ["QRGMM", "GLaM", "StochasticKriging"])
def test_copies_of_the_table_change_nothing(emulator):
    X, y = noisy_wave(25)
    once = FITTERS[emulator](None, X, y)
    five_times = FITTERS[emulator](None, np.tile(X, (5, 1)), np.tile(y, 5))
    expected = once.quantile([0.3, 0.3], [0.05, 0.95])
    assert five_times.quantile([0.3, 0.3], [0.05, 0.95]) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("emulator", ["QRGMM", "GLaM", "StochasticKriging"])
def test_negligible_weights_are_as_good_as_small_ones(emulator):
    X, y = noisy_wave(60)
    with holding_warnings():
        small, negligible = (
            getattr(uq, emulator)().fit(X, y, weights=np.where(X[:, 1] > 0.5, weight, 1))
            for weight in (1e-8, 1e-30)
        )
    assert negligible.quantile([0.3, 0.3], 0.5) == pytest.approx(small.predict([0.3, 0.3]), abs=0.1)


def test_a_study_of_a_held_model_warns():
    model = uq.QRGMM().fit(*runs_along_a_diagonal())
    with pytest.warns(uq.ExtrapolationWarning, match="fit it again, with the law"):
        uq.output_distribution(model, inputs=[stats.norm(0, 0.01)] * 2)


def test_a_local_candidate_must_help_clearly_if_it_is_asked_to():
    x = np.linspace(0, 1, 200)
    y = np.random.default_rng(0).normal(size=200)
    for bias, helps in ((0.03, False), (0.8, True)):
        held_out = held_out_medians(x, y, local=lambda X: 0 * X, other=lambda X, b=bias: 0 * X + b)
        assert blend_weights(held_out, set(), must_help=set(), seed=0)["local"] > 0.3
        assert (blend_weights(held_out, set(), must_help={"local"}, seed=0)["local"] > 0) == helps


def test_two_good_suspects_do_not_leave_the_blend_to_a_poor_candidate():
    x = np.linspace(0, 1, 200)
    y = np.random.default_rng(0).normal(size=200)
    held_out = held_out_medians(
        x,
        y,
        network=np.zeros_like,
        local=lambda X: 0.05 * np.sin(50 * X),
        poor=lambda X: 2 * np.sin(20 * X),
    )
    weights = blend_weights(held_out, must_lead={"network"}, must_help={"local"}, seed=0)
    assert weights == {"network": 0, "local": 1, "poor": 0}


def test_the_search_of_the_box_climbs_a_peak_that_probes_miss():
    X = np.random.default_rng(0).random((50, 10))

    def height(points):
        return -np.abs(points - 0.2).sum(axis=1)

    by_chance = height(np.random.default_rng(1).random((2048, 10))).max()  # As many trials.
    assert height(highest_in_box(X, height, count=1)) > 0.7 * by_chance


def test_a_law_far_wider_than_the_runs_strays():
    fitted = uq.QRGMM().fit(*noisy_wave(60)).fitted_model
    fit, task = fitted.marginal(0), FitTask(fitted.runs, None, 0)
    symmetric = 100 * (fit.process.baseline - fit.process.baseline[::-1])
    wide = replace(fit, process=replace(fit.process, baseline=symmetric))
    assert np.abs(wide.mean(fitted.runs.X)).max() < 3
    assert strays_among_runs(task, wide)
    assert not strays_among_runs(task, fit)


def test_only_a_candidate_with_gaps_stands_apart():
    y = np.random.default_rng(0).normal(size=300)
    x = np.linspace(0, 1, 300)
    held_out = held_out_medians(x, y, low=lambda X: 0 * X - 0.5, high=lambda X: 0 * X + 0.5)
    together = blend_weights(held_out, set(), set(), seed=0)
    apart = blend_weights(replace(held_out, gapped={"high"}), set(), set(), seed=0)
    assert together["high"] == pytest.approx(0.5, abs=0.15)
    assert apart["high"] in (0, 1)


@pytest.mark.long
def test_a_mixtures_error_does_not_blow_up_a_heavy_tail_under_a_logarithm():
    data = ordinary_set(6_001_430, HELD_BACK)
    with holding_warnings():
        model = OF_OTHER_SHAPES["Mixture"](None, data.X, data.y)
        assert not judge(model, data, predictive=True).absurd


def test_no_curve_through_clusters_of_a_rounded_output_passes_for_its_cap():
    data = ordinary_set(6_002_023, HELD_BACK)
    with holding_warnings():
        model = FITTERS["QRGMM"](None, data.X, data.y)
        assert not judge(model, data).absurd
    assert "polynomial" not in str(model)
