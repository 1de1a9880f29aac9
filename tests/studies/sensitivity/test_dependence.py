"""The three measures of dependent inputs, against closed forms and a grid."""

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from benchmarks.cases.coupled_loads import LEVEL, CoupledLoads
from benchmarks.cases.linear_normal import chain_of, measures_of, three_inputs
from uqplugins.studies.quantities import Quantity

QUICK = {"confidence": None, "rng": 0, "size": 2048}
# Closed, total and Shapley values; the first two are from Kucherenko, Tarantola and Annoni (2012).
TABLED = {
    0.5: [[1 / 8, 1 / 2, 25 / 32], [1 / 8, 3 / 32, 3 / 8], [1 / 8, 19 / 64, 37 / 64]],
    -0.5: [[1 / 4, 0, 9 / 16], [1 / 4, 3 / 16, 3 / 4], [1 / 4, 3 / 32, 21 / 32]],
}
HOSTS = {
    "scipy": lambda covariance: stats.multivariate_normal(cov=covariance),
    "chaospy": lambda covariance: cp.MvNormal([0, 0, 0], covariance),
}


def all_three(model, of="mean", **options):
    indices = uq.sobol_indices(model, of, **QUICK | options)
    return [indices.first, indices.total, uq.shapley_effects(model, of, **QUICK | options).values]


@pytest.fixture(scope="module")
def correlated():
    simulator = three_inputs(0.5)
    X = uq.design(simulator.inputs, 1500, rng=0)
    return uq.GLaM(simulator.inputs, degree=1).fit(X, simulator(X, rng=1))


@pytest.mark.parametrize("host", HOSTS)
@pytest.mark.parametrize("correlation", TABLED)
def test_the_published_example(exactly, correlation, host):
    model = exactly([1, 1, 1], HOSTS[host](three_inputs(correlation).covariance))
    np.testing.assert_allclose(all_three(model), TABLED[correlation], atol=0.015)


@pytest.mark.parametrize("correlation", TABLED)
def test_the_closed_forms_of_the_benchmark(correlation):
    np.testing.assert_allclose(
        three_inputs(correlation).measures(), TABLED[correlation], atol=1e-12
    )


def test_groups_that_depend_on_each_other(exactly):
    simulator = chain_of(5)
    model = exactly(simulator.slopes, simulator.inputs)
    found = all_three(model, groups={"ends": [0, "x5"], "second": "x2"})
    np.testing.assert_allclose(found, simulator.measures([[0, 4], [1], [2], [3]]), atol=0.02)


def test_random_orderings_beyond_ten_inputs(exactly):
    simulator = chain_of(11)
    found = uq.shapley_effects(exactly(simulator.slopes, simulator.inputs), **QUICK)
    assert "orderings" in found.method
    np.testing.assert_allclose(found.values, simulator.measures().shapley, atol=0.02)


def test_the_noise_has_its_own_share_with_bounds(correlated):
    found = uq.shapley_effects(correlated, "output", confidence=0.99, rng=0, refits=20, size=1024)
    exact = np.r_[0.8 * np.array(TABLED[0.5][2]), 0.2]
    low, high = np.c_[[found.low, found.high], found.noise_interval]
    assert np.all((low < exact) & (exact < high) & (high < low + 0.12))
    assert found.values.sum() + found.noise == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("copula", [ot.ClaytonCopula(2), ot.GumbelCopula(2)])
def test_a_quantile_under_a_copula(copula):
    simulator = CoupledLoads(copula)
    X = uq.design(simulator.inputs, 1500, rng=0)
    model = uq.GLaM(degree=2).fit(X, simulator(X, rng=1))
    found = all_three(model, LEVEL, inputs=simulator.inputs)
    np.testing.assert_allclose(found, simulator.measures(), atol=0.03)


@pytest.mark.parametrize("threshold", [1.0, 11.0])
def test_an_exceedance_of_correlated_inputs(exactly, threshold):
    simulator = three_inputs(0.5)
    score = threshold / np.sqrt(simulator.variance)
    chance = stats.norm.sf(score)
    with_mean = simulator.covariance.sum(axis=1)

    def explained(u):
        # The known inputs give a normal part of the sum, whose share of its variance is this.
        share = with_mean[list(u)] @ np.linalg.inv(simulator.covariance[np.ix_(u, u)])
        share = share @ with_mean[list(u)] / simulator.variance
        z = np.linspace(-9, 9, 1801)
        given = stats.norm.sf((score - np.sqrt(share) * z) / np.sqrt(1 - share))
        return (np.trapezoid(given**2 * stats.norm.pdf(z), z) - chance**2) / (chance - chance**2)

    found = all_three(exactly([1, 1, 1], simulator.inputs), ("exceedance", threshold))
    np.testing.assert_allclose(found, measures_of(explained, 3), atol=0.025)


def test_the_emulator_is_asked_only_where_the_law_has_mass(exactly, monkeypatch):
    law = ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(-0.5))
    model = exactly([1, 2], law, with_law=False)
    asked = []
    plain = Quantity.__call__
    monkeypatch.setattr(
        Quantity, "__call__", lambda *given: asked.append(given[2]) or plain(*given)
    )
    all_three(model, inputs=law)
    # This copula has no mass under the curve sqrt(u) + sqrt(v) = 1.
    assert np.sqrt(np.concatenate(asked)).sum(axis=1).min() == pytest.approx(1, abs=1e-3)


def test_the_table_says_how_to_read_them(correlated, model):
    printed = str(uq.sobol_indices(correlated, **QUICK))
    assert "closed" in printed and "may be the smaller" in printed
    assert "closed" not in str(uq.sobol_indices(model, **QUICK)).lower()


def test_from_both_adapters(correlated):
    options = {"confidence": None, "size": 1024}
    first = otuq.EmulatorResult(correlated).computeShapleyEffects(**options)
    second = cpuq.Emulator(correlated).shapley_effects(seed=0, **options)
    np.testing.assert_allclose([first.values, second.values], [TABLED[0.5][2]] * 2, atol=0.03)


def test_the_three_measures_side_by_side(correlated):
    effects = uq.shapley_effects(correlated, **QUICK)
    indices = uq.sobol_indices(correlated, **QUICK)
    ax = effects.plot(beside=indices)
    assert [text.get_text() for text in ax.get_legend().texts] == ["closed", "Shapley", "total"]
    heights = [bar.get_height() for bar in ax.patches]
    np.testing.assert_array_equal(heights, np.r_[indices.first, effects.values, indices.total])
    with pytest.raises(ValueError, match="are of the std of y"):
        effects.plot(beside=uq.sobol_indices(correlated, "std", **QUICK))


def test_a_law_of_parents_and_children_must_be_grouped(exactly):
    parent = cp.Normal(0, 1)
    law = cp.J(parent, cp.Normal(0, 2), cp.Normal(parent, 1))
    model = exactly([1, 1, 1], law, with_law=False)
    for study in (uq.sobol_indices, uq.shapley_effects):
        with pytest.raises(ValueError, match=r"\['x1', 'x3'\].*its parameters.*groups="):
            study(model, inputs=law)
    found = all_three(model, inputs=law, groups={"family": [0, 2]})
    np.testing.assert_allclose(found, [[5 / 9, 4 / 9]] * 3, atol=0.015)


def test_a_law_that_can_only_be_sampled_is_refused(correlated):
    with pytest.raises(ValueError, match=r"can only be sampled.*groups="):
        uq.shapley_effects(correlated, inputs=stats.dirichlet([1, 2, 3]))


def test_pairs_need_independence(correlated):
    with pytest.raises(ValueError, match=r"Second-order.*groups="):
        uq.sobol_indices(correlated, second_order=True)
