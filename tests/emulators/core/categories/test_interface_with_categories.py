"""A model with a category, in every study, file and host."""

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.emulators.core import registry

# The margin is strength - load + noise. The levels are not in alphabetical order.
STRENGTHS = {"S355": 5.0, "S235": 3.0, "S460": 6.0}
CHANCES = np.array([0.3, 0.5, 0.2])
INPUTS = {"load": stats.norm(2, 1), "steel": uq.Categorical(list(STRENGTHS), CHANCES)}
MEANS = np.array(list(STRENGTHS.values())) - 2
FAILURES = stats.norm.cdf(0, MEANS, np.hypot(1, 0.2))
X = uq.design(INPUTS, 400, rng=0)
Y = np.array([STRENGTHS[steel] - load for load, steel in X])
Y += np.random.default_rng(1).normal(0, 0.2, 400)
SITES = [[2.0, steel] for steel in STRENGTHS]


@pytest.fixture(scope="module")
def model():
    return uq.GLaM(INPUTS).fit(X, Y)


@pytest.mark.parametrize("tag", [tag for tag in registry.families() if tag != "blend"])
def test_every_family_takes_a_category_and_keeps_it_in_a_file(tag, tmp_path):
    family = registry.families()[tag]
    options = {"rng": 0} if family.seeded else {}
    fitted = family.emulator(INPUTS, **options).fit(X[:60], Y[:60])
    np.testing.assert_allclose(fitted.predict(SITES), MEANS, atol=0.25)
    fitted.save(tmp_path / "m.uq")
    loaded = uq.load(tmp_path / "m.uq")
    np.testing.assert_array_equal(loaded.quantile(SITES, 0.9), fitted.quantile(SITES, 0.9))
    assert "S355 (0), S235 (1), S460 (2)" in loaded.summary()
    with pytest.raises(ValueError, match=r"steel .* 'S275'.* 'S355', 'S235', 'S460'"):
        loaded.predict([2.0, "S275"])


def test_several_outputs_and_two_categories():
    frame = pd.DataFrame(X[:80], columns=list(INPUTS)).assign(coat=["bare", "zinc"] * 40)
    second = Y[:80] + 3 * (frame["coat"] == "zinc") + np.random.default_rng(2).normal(0, 0.1, 80)
    fitted = uq.QRGMM().fit(frame, np.c_[Y[:80], second])
    draws = fitted.sample([2.0, "S235", "zinc"], 500, rng=0)
    np.testing.assert_allclose(draws.mean(axis=0), [1, 4], atol=0.15)
    assert np.corrcoef(draws.T)[0, 1] > 0.7  # Exactly 0.89.


def test_a_declared_level_without_runs_is_never_answered_in_silence():
    rows = np.flatnonzero(X[:, 1] != "S460")[:50]
    fitted = uq.QRGMM(INPUTS).fit(X[rows], Y[rows])
    with pytest.raises(ValueError, match=r"'S460'. The known levels are 'S355', 'S235'\."):
        fitted.predict([2.0, "S460"])
    with pytest.warns(uq.ExtrapolationWarning, match="No run has steel at 'S460'"):
        uq.sobol_indices(fitted, confidence=None, size=64, rng=0)


def test_a_users_basis_gets_the_codes():
    fitted = uq.QRGMM(INPUTS, basis=lambda X: np.c_[X[:, 0], X[:, 1] == 1, X[:, 1] == 2])
    np.testing.assert_allclose(fitted.fit(X, Y).predict(SITES), MEANS, atol=0.06)


def test_failure_under_the_fits_law_and_under_another(model):
    found = uq.failure_probability(model, confidence=None, rng=0)
    assert found.value == pytest.approx(CHANCES @ FAILURES, rel=0.06)
    other = {"steel": uq.Categorical(["S235", "S355"], [0.9, 0.1]), "load": INPUTS["load"]}
    found = uq.failure_probability(model, confidence=None, rng=0, inputs=other)
    assert found.value == pytest.approx(FAILURES @ [0.1, 0.9, 0], rel=0.06)
    with pytest.raises(ValueError, match="steel is a category"):
        uq.failure_probability(model, inputs=[stats.norm(), stats.uniform(0, 2)])


def test_a_category_is_one_input_of_the_sobol_indices(model):
    variance = CHANCES @ MEANS**2 - (CHANCES @ MEANS) ** 2
    indices = uq.sobol_indices(model, confidence=None, size=2048, rng=0)
    assert indices.names == ("load", "steel")
    np.testing.assert_allclose(indices.first, np.array([1, variance]) / (1 + variance), atol=0.02)


def test_fragility_by_level(model):
    curve = uq.fragility_curve(model, "steel", refits=10, rng=0)
    assert curve.x.tolist() == list(STRENGTHS)
    np.testing.assert_allclose(stats.norm.ppf(curve.value), stats.norm.ppf(FAILURES), atol=0.12)
    ticks = curve.plot(Figure().subplots()).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == list(STRENGTHS)
    chosen = uq.fragility_curve(model, "steel", x=["S235"], confidence=None, rng=0)
    assert "S235" in chosen.summary()
    assert chosen.value == pytest.approx(curve.value[1], rel=3 * curve.integration_error[1])


def test_plots_have_labels(model):
    ax = uq.plot_quantiles(model, "steel", [0.5], at=[2.0, "S235"], ax=Figure().subplots())
    assert ax.get_xlabel() == "steel"
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list(STRENGTHS)
    np.testing.assert_allclose(ax.lines[-1].get_ydata()[::3], MEANS, atol=0.06)
    assert uq.plot_quantiles(model, "load", ax=Figure().subplots()).get_title() == "steel = S235"
    ax = uq.plot_density(model, [2.0, "S460"], ax=Figure().subplots())
    assert ax.get_title() == "load = 2, steel = S460"


def test_validation_on_fresh_runs_sees_swapped_levels(model):
    fresh = pd.DataFrame(uq.design(INPUTS, 100, rng=3), columns=list(INPUTS))
    y = fresh["steel"].map(STRENGTHS) - fresh["load"] + np.random.default_rng(4).normal(0, 0.2, 100)
    assert uq.validate(model, fresh, y).passed
    swapped = fresh["steel"].map({"S235": "S235", "S355": "S460", "S460": "S355"})
    assert not uq.validate(model, fresh.assign(steel=swapped), y).passed


def test_scikit_learn_can_clone_and_score():
    selection = pytest.importorskip("sklearn.model_selection")
    frame = pd.DataFrame(X, columns=list(INPUTS))
    assert selection.cross_val_score(uq.QRGMM(INPUTS), frame, Y, cv=2).min() > 0.97


def test_openturns_sees_the_codes(model):
    result = otuq.EmulatorResult(model)
    steel = result.getDistribution().getMarginal(1)
    np.testing.assert_allclose([steel.computePDF(code) for code in range(3)], CHANCES)
    mean = result.getMetaModel()
    np.testing.assert_array_equal([mean([2.0, code])[0] for code in range(3)], model.predict(SITES))
    np.testing.assert_allclose(np.ravel(mean.gradient([2.0, 0])), [-1, 0], atol=0.05)
    latent = result.getLatentFunction()
    np.testing.assert_allclose(np.ravel(latent.gradient([2.0, 2, 0])), [-1, 0, 0.2], atol=0.05)
    for function, point in ((mean, [2.0, 3]), (latent, [2.0, 3, 0])):
        with pytest.raises(Exception, match="'S355', 'S235', 'S460'"):
            function([point, point])  # At a single point, OpenTURNS 1.26 drops any error's message.
    codes = otuq.GLaMAlgorithm(X, Y, INPUTS).getInputSample()
    assert np.array(codes)[:, 1].tolist() == [INPUTS["steel"].codes[label] for label in X[:, 1]]
    again = otuq.GLaMAlgorithm(codes, Y, INPUTS | {"load": ot.Normal(2, 1)})
    again.run()
    np.testing.assert_allclose(again.getResult().model.predict(SITES), model.predict(SITES), 1e-4)


def test_chaospy_sees_the_codes():
    emulator = cpuq.fit_glam([chaospy.Normal(2, 1), INPUTS["steel"]], X.T, Y)
    assert chaospy.E(emulator.at([2.0, 1])) == chaospy.E(emulator.at([2.0, "S235"]))
    np.testing.assert_allclose(emulator.polynomial()(2.0, np.arange(3)), MEANS, atol=0.06)
    load, steel, margin = emulator.joint().sample(200, seed=0)
    assert np.std(margin + load - MEANS[steel.astype(int)]) == pytest.approx(0.2, abs=0.04)
