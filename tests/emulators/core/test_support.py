"""Emulators keep to the output's support, in every call and in both hosts."""

import chaospy
import numpy as np
import openturns as ot
import pytest
from matplotlib.figure import Figure
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.problems import capped

UNIT = [stats.uniform()]
X = uq.design(UNIT, 600, rng=0)[:, 0]
RATES = 0.5 + 4 * X
COUNTS = np.random.default_rng(1).poisson(RATES)
LOSSES = np.maximum(np.random.default_rng(2).normal(2 * X - 1, 1), 0)
GRID = np.linspace(0.05, 0.95, 10)


@pytest.fixture(scope="module")
def counts():
    return uq.QRGMM(UNIT).fit(X, COUNTS)


@pytest.fixture(scope="module")
def sales():
    points = uq.design(capped.inputs, 500, rng=0)
    return uq.QRGMM(capped.inputs).fit(points, capped(points, rng=1))


@pytest.mark.parametrize("predictive", [False, True])
def test_counts_stay_counts_and_go_on_past_the_runs(counts, predictive):
    quantiles = counts.quantile(GRID, [1e-9, 0.3, 0.77, 1 - 1e-9], predictive=predictive)
    values = np.c_[quantiles, counts.sample(GRID, 100, rng=0, predictive=predictive)]
    assert np.all(values == np.abs(values.round()))
    assert quantiles[-1, -1] > COUNTS.max() + 1
    masses = counts.distribution(GRID, predictive=predictive).pmf(np.arange(8)[:, None])
    # A normal law that is rounded, and has the right moments, errs by 0.1 at the lowest rate.
    assert np.abs(masses - stats.poisson.pmf(np.arange(8)[:, None], 0.5 + 4 * GRID)).max() < 0.08


def test_a_binary_output_has_two_values_unless_it_is_declared_a_count():
    y = np.random.default_rng(0).random(600) < X
    laws = uq.StochasticKriging().fit(X[:200], y[:200]).distribution(GRID)
    np.testing.assert_allclose(laws.pmf(0) + laws.pmf(1), 1)
    np.testing.assert_allclose(laws.mean(), GRID, atol=0.15)
    assert uq.QRGMM(support="counts").fit(X, y).distribution(0.9).sf(1) > 0


def test_an_exact_formula_of_whole_numbers_is_no_count():
    sites = np.arange(30.0)
    assert uq.QRGMM().fit(sites, sites**2).predict([2.5]) == pytest.approx(6.25)


def test_a_count_is_discrete_in_openturns(counts):
    law = counts.distribution([0.5])[0]
    host = otuq.EmulatorResult(counts).getConditionalDistribution([0.5])
    assert (host.isDiscrete(), host.isIntegral(), host.isContinuous()) == (True, True, False)
    assert (host.computePDF(2), host.computePDF(2.3)) == (pytest.approx(law.pmf(2)), 0)
    assert np.ravel(host.getSupport(ot.Interval(0.5, 3))).tolist() == [1, 2, 3]
    assert host.computeProbability(ot.Interval(1, 2)) == pytest.approx(law.pmf([1, 2]).sum())
    assert np.all(np.ravel(host.getSample(50)) % 1 == 0)
    assert host.drawPDF().getDrawables()


def test_a_count_is_discrete_in_chaospy(counts):
    emulator = cpuq.Emulator(counts)
    host = emulator.at(0.5)
    assert host.sample(20, seed=0).dtype.kind == "i"
    assert chaospy.E(host) == pytest.approx(counts.predict([0.5])[0])
    values = np.arange(200)
    polynomials = chaospy.generate_expansion(2, host, normed=True)(values)
    gram = polynomials * host.law.pmf(values) @ polynomials.T
    np.testing.assert_allclose(gram, np.eye(3), atol=1e-6)
    assert emulator.polynomial("mean", tolerance=0.05)(0.5) == pytest.approx(2.5, abs=0.25)


def test_studies_of_a_count_tell_less_from_at_most(counts):
    over_inputs = uq.output_distribution(counts)
    below = uq.failure_probability(counts, 2, confidence=None, rng=0).value
    above = uq.failure_probability(counts, 2, above=True, confidence=None, rng=0).value
    assert below == pytest.approx(stats.poisson.cdf(1, RATES).mean(), abs=0.04)
    found = [over_inputs.cdf(1), over_inputs.pmf(2), over_inputs.sf(2)]
    np.testing.assert_allclose(found, [below, 1 - below - above, above], atol=2e-3)
    assert over_inputs.ppf(0.3) % 1 == 0


def test_the_picture_of_a_count_has_its_masses(counts):
    ax = uq.plot_density(counts, 0.5, ax=Figure().subplots())
    values, heights = ax.lines[0].get_data()
    assert values[:3].tolist() == [0, 1, 2]
    np.testing.assert_allclose(heights, counts.distribution([0.5])[0].pmf(values))


def test_the_picture_of_an_atom_gives_its_mass_and_shows_the_rest(sales):
    ax = uq.plot_density(sales, [0.5, 0.5], ax=Figure().subplots())
    law = sales.distribution([[0.5, 0.5]])[0]
    cap = law.ppf(0.999)
    assert [text.get_text() for text in ax.texts] == [f" P = {law.pmf(cap):.2f}"]
    assert ax.get_ylim()[1] < ax.lines[0].get_ydata().max() / 5


def test_a_moving_atom_has_its_mass_and_nothing_beyond(sales):
    points = np.array([[0.25, 0.3], [0.5, 0.5], [0.75, 0.7]])
    stocks = np.array([2.5, 4.0, 5.5])
    for predictive in (False, True):
        laws = sales.distribution(points, predictive=predictive)
        truth = stats.gamma.sf(stocks, 3, scale=1 + points[:, 1])
        np.testing.assert_allclose(laws.pmf(stocks), truth, atol=0.08)
        assert not laws.sf(stocks).any()
        assert np.all(laws.ppf(1e-12) > 0)
    assert not otuq.EmulatorResult(sales).getConditionalDistribution(points[0]).isContinuous()


def test_a_moving_atom_survives_refits_validation_and_files(sales, tmp_path):
    highest = uq.bootstrap(sales, lambda model: model.quantile([0.5, 0.5], 0.99), refits=10, rng=0)
    assert highest.low == highest.high == 4
    assert uq.validate(sales, folds=3, rng=0).passed
    sales.save(tmp_path / "sales.uq")
    assert uq.load(tmp_path / "sales.uq").distribution([0.5, 0.5]).pmf(4) > 0.4


def test_a_share_stays_inside_and_no_new_run_is_impossible():
    model = uq.QRGMM().fit(X, np.random.default_rng(0).beta(1 + 3 * X, 1.5))
    levels = np.array([1e-9, 1e-3, 0.5, 1 - 1e-9])
    for predictive in (False, True):
        quantiles = model.quantile(GRID, levels, predictive=predictive)
        assert np.all((quantiles > 0) & (quantiles < 1))
    assert np.isfinite(model.distribution(GRID, predictive=True).logpdf([[1e-9], [1 - 1e-9]])).all()
    fit = model.fitted_model.marginal(None)
    scores = np.repeat(np.linspace(-10, 10, 81)[:, None], 10, axis=1)
    at_grid = GRID[:, None]
    np.testing.assert_allclose(fit.from_score(at_grid, scores), fit.law(at_grid).from_score(scores))


def test_a_study_drops_an_inferred_bound_but_not_a_declared_one():
    y = np.random.default_rng(0).uniform(0, 1 + X)

    def failure(support):
        model = uq.QRGMM(UNIT, support=support).fit(X, y)
        with uq.errors.holding_warnings():
            return uq.failure_probability(model, confidence=None, rng=0)

    inferred = failure("auto")
    assert inferred.value == failure("real").value > 0
    assert "does not assume" in inferred.notes[0]
    assert failure("positive").value == 0


def test_a_study_warns_of_an_inferred_atom_that_makes_failure_impossible():
    model = uq.QRGMM(UNIT).fit(X, LOSSES)
    with pytest.warns(uq.ExtrapolationWarning) as caught:
        assert uq.failure_probability(model, confidence=None, rng=0).value == 0
    assert "cannot go below 0" in str(caught[0].message)
    with pytest.warns(uq.ExtrapolationWarning, match="cannot go below 0"):
        uq.fragility_curve(model, confidence=None, rng=0)
    some_loss = uq.failure_probability(model, above=True, confidence=None, rng=0)
    assert some_loss.value == pytest.approx(0.5, abs=0.05)


def test_each_of_several_outputs_has_its_own_support():
    outputs = {"loss": LOSSES, "claims": COUNTS}
    model = uq.QRGMM(support={"claims": "counts"}).fit(X, outputs)
    assert np.all(model.sample(GRID, 20, rng=0)[..., 1] % 1 == 0)
    at_zero = model.distribution([0.5]).pmf(0)
    np.testing.assert_allclose(at_zero, [[0.5, stats.poisson.pmf(0, 2.5)]], atol=0.06)
    assert np.all(model.distribution(GRID).ppf(0.37)[:, 1] % 1 == 0)
    with pytest.raises(ValueError, match=r"support names \['clams'\]"):
        uq.QRGMM(support={"clams": "counts"}).fit(X, outputs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"support": "count"}, "must be one of"),
        ({"support": (0, np.inf)}, "use bounds="),
        ({"support": "counts"}, "outside support='counts', such as"),
        ({"support": [0, 1]}, "bounds= gives an interval"),
        ({"support": "positive", "recipe": "published"}, "needs the default recipe"),
    ],
)
def test_a_wrong_support_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        uq.QRGMM(**options).fit(X, LOSSES)


def test_a_soft_bound_leaves_a_law_that_is_already_positive_alone():
    y = np.exp(8 * X + np.random.default_rng(0).normal(size=600))
    kept, free = (uq.QRGMM(support=kind).fit(X, y) for kind in ("positive", "real"))
    below_the_runs = free.quantile([0.0], [0.01, 0.05])
    assert 0 < below_the_runs.min() < y.min()
    np.testing.assert_allclose(kept.quantile([0.0], [0.01, 0.05]), below_the_runs)


def test_a_curved_cap_goes_on_straight_beyond_the_runs():
    y = np.minimum(1 + np.exp(1.5 * X), np.random.default_rng(0).gamma(3, 1.5, 600))
    _, caps = uq.QRGMM().fit(X, y).distribution([0.5, 1.1, 1.2, 1.3]).support()
    tangent = 1 + np.exp(1.5) * (1 + 1.5 * np.array([0.1, 0.2, 0.3]))
    np.testing.assert_allclose(caps, [1 + np.exp(0.75), *tangent], rtol=0.01)


def test_a_polynomial_bent_to_one_far_run_is_not_taken_for_the_cap():
    rng = np.random.default_rng(2)
    x = rng.normal(size=300)
    model = uq.QRGMM([stats.norm()]).fit(x, np.minimum(4 + np.tanh(x / 1.5), rng.normal(4, 1, 300)))
    assert np.all(model.quantile([3, 3.5, 4], 0.99) > 4)  # The true cap is nearly 5 there.


def test_a_study_warns_of_a_threshold_beyond_a_moving_cap(sales):
    with pytest.warns(uq.ExtrapolationWarning, match="no further than 6.99"):
        uq.fragility_curve(sales, 0, x=[0.5], threshold=8, above=True, confidence=None, rng=0)


@pytest.mark.parametrize(("emulator", "slope"), [(uq.QRGMM, 2), (uq.Mixture, 0)])
def test_each_level_has_its_own_cap(emulator, slope):
    level = np.arange(600) % 3
    caps = np.array([4.5, 4.0, 6.0])
    y = np.minimum(caps[level] + slope * (X - 0.5), np.random.default_rng(3).normal(5, 1, 600))
    model = emulator().fit({"x": X, "grade": np.array(["a", "b", "c"])[level]}, y)
    laws = model.distribution({"x": [0.5] * 3, "grade": ["a", "b", "c"]})
    np.testing.assert_allclose(laws.pmf(caps), stats.norm.sf(caps, 5), atol=0.08)
    assert not laws.sf(caps).any()


@pytest.mark.parametrize(
    ("emulator", "cap"),
    [(uq.QRGMM(), 3.3), (uq.SPCE(), 2.0), (uq.NeuralQRGMM(rng=0, hidden=8, ensemble=2), 2.0)],
    ids=["a rare atom", "SPCE", "networks"],
)
def test_a_smooth_family_gives_an_atom_its_mass(emulator, cap):
    # Fitted as they are, the runs on the cap would leave it under 0.6 of its mass.
    y = np.minimum(np.random.default_rng(4).normal(3 * X, 0.6), cap)
    model = emulator.fit(X, y)
    share = uq.bootstrap(model, lambda m: m.distribution(X[:200]).pmf(cap).mean(), refits=10, rng=0)
    estimates = [share.value, np.mean(share.replicates)]
    np.testing.assert_allclose(estimates, np.mean(y[:200] == cap), rtol=0.25)


def test_a_fixed_atom_keeps_its_mass_beside_a_moving_one():
    demand = np.random.default_rng(5).normal(1, 1.5, 600)
    laws = uq.QRGMM().fit(X, np.clip(demand, 0, 1 + 2 * X)).distribution(GRID)
    np.testing.assert_allclose(laws.pmf(0).mean(), np.mean(demand < 0), atol=0.03)


def test_a_later_output_keeps_its_moving_atom():
    first, demand = np.random.default_rng(0).normal(size=(2, 600))
    model = uq.QRGMM().fit(X, np.c_[first, np.minimum(3 + 2 * X, 4 + demand)])
    assert model.distribution([0.5], 1).pmf(4) == pytest.approx(0.5, abs=0.08)


def test_a_rare_loss_has_its_atom():
    y = np.where(np.arange(600) % 90 == 0, 1 + X, 0.0)
    assert "at least 0 (an atom)" in uq.QRGMM().fit(X, y).summary()
