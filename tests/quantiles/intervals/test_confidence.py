"""Intervals and regions, against the paper's tables, hand-derived formulas and closed forms."""

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.problems import black_scholes, normal_sum
from uqplugins.quantiles.order_statistics import band_coverage

X = np.random.default_rng(0).normal(size=(4096, 2)) * [1, 2]
Y, EXACT = X.sum(axis=1), stats.norm(0, 5**0.5)
LEVELS = np.array([0.1, 0.5, 0.8])
MODEL = {"function": normal_sum, "inputs": normal_sum.inputs, "X": X}


def formulas(method, X):
    if method == "cmc":
        return {"X": X, "density": lambda X, q: stats.norm._pdf(q - X[:, 1])}
    return {"psi": -X / [1, 4]} if method == "glr" else {}


def density(found):
    """Undo the interval's formula."""
    spread = np.sqrt(found.level * (1 - found.level) / found.size)
    return stats.norm.ppf(0.975) * spread / (found.high - found.value)


@pytest.mark.filterwarnings("ignore::uqplugins.SampleWarning")
@pytest.mark.parametrize(
    ("method", "coverage", "half_width"),
    [
        ("batching", 0.649, 0.193),
        ("sectioning", 0.897, 0.199),
        ("cmc", 0.901, 0.197),
        ("glr", 0.897, 0.201),
    ],
)
def test_table_1(method, coverage, half_width):
    samples = np.random.default_rng(1).normal(size=(1500, 1024, 2)) * [1, 2]
    found = [
        uq.quantile_interval(X.sum(axis=1), 0.9, 0.9, method, 32, **formulas(method, X))
        for X in samples
    ]
    assert np.mean([f.low <= EXACT.ppf(0.9) <= f.high for f in found]) == pytest.approx(
        coverage, abs=0.03
    )
    assert np.mean([f.high - f.value for f in found]) == pytest.approx(half_width, rel=0.02)


@pytest.mark.parametrize(
    ("method", "coverage"),
    [
        ("batching", 0.877),
        ("sectioning", 0.95),
        ("sectioning_batching", 0.95),
        ("cmc", 0.949),
        ("exact", 0.95),
    ],
)
def test_table_2(method, coverage):
    levels, rng, hits = np.arange(1, 10) / 10, np.random.default_rng(2), []
    for _ in range(600):
        X = rng.normal(size=(4096, 2)) * [1, 2]
        region = uq.quantile_region(X.sum(axis=1), levels, 0.95, method, 32, **formulas(method, X))
        hits.append(region.contains(EXACT.ppf(levels)))
    assert np.mean(hits) == pytest.approx(coverage, abs=0.03)


@pytest.mark.parametrize("method", ["cmc", "glr"])
def test_an_empty_list_of_inputs_is_refused(method):
    with pytest.raises(ValueError, match="along names no input"):
        uq.quantile_region(Y, LEVELS, method=method, along=[], **MODEL)


@pytest.mark.parametrize(("method", "along", "calls"), [("cmc", "x1", 25), ("glr", None, 5)])
def test_no_calculus_gives_what_the_formulas_give(method, along, calls):
    derived = uq.quantile_region(Y, LEVELS, method=method, along=along, **MODEL)
    by_hand = uq.quantile_region(Y, LEVELS, method=method, **formulas(method, X))
    np.testing.assert_allclose(derived.high - derived.low, by_hand.high - by_hand.low, rtol=1e-5)
    assert derived.calls // len(Y) == calls
    if method == "glr":
        np.testing.assert_allclose(derived.weights, [[0.2, 0.8]] * 3, atol=0.03)


@pytest.mark.parametrize("method", ["cmc", "glr"])
@pytest.mark.parametrize(
    ("inputs", "function", "exact"),
    [
        ([stats.uniform()] * 2, lambda X: X.sum(axis=1), stats.triang(0.5, 0, 2)),
        (cp.Iid(cp.Exponential(), 2), lambda X: X.sum(axis=1), stats.gamma(2)),
        (
            ot.JointDistribution([ot.LogNormal(0, 0.3), ot.LogNormal(0, 0.4)]),
            ot.SymbolicFunction(["a", "b"], ["b / a"]),
            stats.lognorm(0.5),
        ),
    ],
    ids=["uniform", "exponential", "falling"],
)
def test_densities_with_boundary_terms_and_curvature(method, inputs, function, exact):
    X = uq.design(inputs, 4096, "sobol", rng=0)
    found = uq.quantile_interval(
        uq.run(function, X), 0.3, method=method, function=function, inputs=inputs, X=X, along=0
    )
    assert density(found) == pytest.approx(exact.pdf(found.value), rel=0.03)


def test_the_likelihood_ratio_takes_dependent_inputs():
    inputs = ot.Normal([0, 0], ot.CovarianceMatrix([[1, 0.5], [0.5, 3]]))
    X = uq.design(inputs, 4096, "sobol", rng=0)
    found = uq.quantile_interval(
        X.sum(axis=1), 0.3, method="glr", function=normal_sum, inputs=inputs, X=X
    )
    assert density(found) == pytest.approx(EXACT.pdf(found.value), rel=0.02)


@pytest.mark.parametrize(
    ("method", "first", "function", "message"),
    [
        ("glr", stats.norm(), lambda X: X[:, 0] ** 2 + X[:, 1], "vanishes, or changes sign"),
        ("glr", stats.norm(), lambda X: np.maximum(X[:, 0], 5 * X[:, 0]) + X[:, 1], "kink"),
        ("glr", stats.beta(0.5, 2), normal_sum, "infinite at the edge"),
        ("glr", stats.rv_histogram(([1, 3], [0, 1, 2])), normal_sum, "jumps inside"),
        ("cmc", stats.norm(), lambda X: X[:, 0] ** 2 + X[:, 1], "not monotone"),
        ("cmc", stats.norm(), lambda X: X[:, 0] + 3 * (X[:, 0] > 0.1) + X[:, 1], "jumps"),
        ("cmc", stats.poisson(3), normal_sum, "continuous"),
    ],
)
def test_a_broken_condition_is_refused_with_its_reason(method, first, function, message):
    inputs = [first, stats.norm()]
    X = uq.design(inputs, 2000, "random", rng=0)
    with pytest.raises(ValueError, match=message):
        uq.quantile_interval(
            function(X), 0.5, method=method, function=function, inputs=inputs, X=X, along=0
        )


def test_wrong_formulas_and_samples_are_caught():
    with pytest.raises(ValueError, match="not above zero"):
        uq.quantile_interval(Y, 0.5, method="glr", psi=X[:, 0])
    with pytest.warns(uq.SampleWarning, match="disagrees"):
        uq.quantile_interval(Y, 0.5, method="glr", psi=-3 * X[:, 0])
    with pytest.raises(ValueError, match=r"not function\(X\)"):
        uq.quantile_interval(Y[::-1], 0.5, method="glr", **MODEL)


def test_an_emulator_is_a_conditional_density():
    X = uq.design(black_scholes.inputs, 3000, "random", rng=0)
    model = uq.GLaM(black_scholes.inputs).fit(X, y := black_scholes(X, rng=1))
    found = uq.quantile_interval(y, 0.8, method="cmc", model=model)
    many = black_scholes(np.tile(X, (100, 1)), rng=2)
    assert density(found) == pytest.approx(np.mean(abs(many - found.value) < 0.01) / 0.02, rel=0.07)


def test_the_exact_band_has_the_coverage_that_it_computes():
    ranks, levels = np.array([[1, 6, 12], [8, 15, 19]]), LEVELS * [2, 1, 1]
    ordered = np.sort(np.random.default_rng(0).random((200_000, 20)))
    holds = (ordered[:, ranks[0] - 1] <= levels) & (levels < ordered[:, ranks[1] - 1])
    assert band_coverage(20, levels, ranks) == pytest.approx(holds.all(axis=1).mean(), abs=0.003)
    assert uq.quantile_interval(Y[:20], 0.99, method="exact").high == np.inf


@pytest.mark.parametrize("method", ["sectioning", "exact"])
def test_volume_bounds_and_plot(method):
    region = uq.quantile_region(Y, LEVELS, method=method)
    inside = region.contains(np.random.default_rng(0).uniform(region.low, region.high, (40_000, 3)))
    assert region.volume == pytest.approx(inside.mean() * np.prod(region.high - region.low), 0.03)
    assert not region.contains(np.r_[region.high[0] + 1e-9, region.value[1:]])
    np.testing.assert_array_equal(region.plot().lines[0].get_ydata(), region.value)


def test_doubtful_samples():
    with pytest.warns(uq.SampleWarning, match="sorted"):
        uq.quantile_interval(np.sort(Y), 0.5)
    with pytest.warns(uq.SampleWarning, match="batch is too small"):
        uq.quantile_interval(Y, 0.999)
    with pytest.warns(uq.SampleWarning, match="Ties"):
        assert uq.quantile_interval(np.sign(Y), 0.9).high == 1
    with pytest.raises(ValueError, match="batches=8"):
        uq.quantile_region(Y, LEVELS, batches=3)
    assert "last 3 runs count in the estimate" in str(uq.quantile_interval(Y[:1603], 0.5))
    assert uq.quantile_region(np.full(500, 2.0), LEVELS).contains([2, 2, 2])


def test_in_both_hosts():
    ours, sample = uq.quantile_region(Y, LEVELS), ot.Sample(Y[:, None])
    level_set = otuq.computeQuantileRegion(sample, LEVELS)
    assert level_set.contains(ours.value + 0.01)
    assert not level_set.contains(ours.high + 0.01)
    interval = otuq.computeQuantileInterval(sample, 0.9, method="exact")
    assert interval.getUpperBound()[0] == np.sort(Y)[int(stats.binom.isf(0.025, 4096, 0.9))]
    dist = cp.J(cp.Normal(), cp.Normal(0, 2))
    found = cpuq.quantile_region(
        Y, LEVELS, method="glr", function=lambda q: q[0] + q[1], dist=dist, samples=X.T
    )
    np.testing.assert_allclose(
        found.high, uq.quantile_region(Y, LEVELS, method="glr", **MODEL).high
    )
