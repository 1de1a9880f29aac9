"""Conditional draws, against the hosts' own plain samples."""

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.inputs.conditioning import Pairs, in_blocks, without_copula
from uqplugins.inputs.law import read_law
from uqplugins.inputs.openturns_input import drawing_from
from uqplugins.inputs.scores import normal_points

R2 = np.array([[1, 0.7], [0.7, 1]])
R3 = np.array([[1, 0.7, -0.2], [0.7, 1, 0.4], [-0.2, 0.4, 1]])
ROWS = 2048
HOSTS_DRAWS = 20_000


def coupled(copula, *first):
    usual = [ot.Gumbel(1, 0), ot.Uniform(0, 3), ot.LogNormal(0, 0.3), ot.Normal(2, 1)]
    return ot.JointDistribution([*first, *usual][: copula.getDimension()], copula)


def uncoupled(dimension):
    return cp.J(*[cp.Gamma(3), cp.Uniform(0, 3), cp.Normal(1, 2)][:dimension])


def normal_copula(matrix):
    return ot.NormalCopula(ot.CorrelationMatrix(matrix))


LAWS = {
    "normal": lambda: coupled(normal_copula(R3)),
    "Student": lambda: coupled(ot.StudentCopula(3, ot.CorrelationMatrix(R3))),
    "Clayton": lambda: coupled(ot.ClaytonCopula(3)),
    "Gumbel": lambda: coupled(ot.GumbelCopula(2.5)),
    "asymmetric": lambda: coupled(ot.JoeCopula(3, 0.4, 1)),
    "partly singular": lambda: coupled(ot.MarshallOlkinCopula(0.4, 0.9)),
    "comonotone": lambda: coupled(ot.MinCopula(2)),
    "ordinal sum": lambda: coupled(
        ot.OrdinalSumCopula([ot.FrankCopula(-6), ot.GumbelCopula(2)], [0.6])
    ),
    "blocks of copulas": lambda: coupled(
        ot.BlockIndependentCopula([ot.FrankCopula(7), normal_copula(R2)])
    ),
    "interleaved blocks": lambda: coupled(
        ot.BlockIndependentCopula([ot.ClaytonCopula(2), normal_copula(R2)])
    ).getMarginal([2, 0, 3, 1]),
    "blocks of laws": lambda: ot.BlockIndependentDistribution(
        [ot.Exponential(), coupled(ot.ClaytonCopula(2))]
    ),
    "a coin": lambda: coupled(normal_copula(R2**0.2), ot.Bernoulli(0.4)),
    "a coin, with Student's": lambda: coupled(
        ot.StudentCopula(3, ot.CorrelationMatrix(R2**0.2)), ot.Bernoulli(0.4)
    ),
    "a coin, with Gumbel's": lambda: coupled(ot.GumbelCopula(4), ot.Bernoulli(0.4)),
    "Dirichlet": lambda: ot.Dirichlet([1, 5, 2, 0.8]),
    "two clouds": lambda: ot.Mixture([ot.Normal([0, 0], [1, 0.3]), ot.Normal([2, 3], [0.5, 1])]),
    "scipy's normal": lambda: stats.multivariate_normal([1, 2, 3], 4 * R3),
    "scipy's Student": lambda: stats.multivariate_t([1, 2], R2, df=5),
    "a singular normal": lambda: stats.multivariate_normal(
        cov=[[1, 0, 1], [0, 2, 2], [1, 2, 3]], allow_singular=True
    ),
    "MvNormal": lambda: cp.J(cp.Uniform(), cp.MvNormal([1, 2], 4 * R2)),
    "MvNormal, rotated": lambda: cp.MvNormal([1, 2, 3], R3, rotation=[2, 0, 1]),
    "MvLogNormal": lambda: cp.MvLogNormal([0, 1], R2 / 4),
    "Nataf": lambda: cp.Nataf(uncoupled(3), R3),
    "chaospy's Clayton": lambda: cp.Clayton(uncoupled(3), 2),
    "MvStudentT": lambda: cp.MvStudentT(3, [0, 1], R2),
    "TCopula": lambda: cp.TCopula(uncoupled(2), 4, R2),
}


def hosts_draws(law):
    if isinstance(law, cp.Distribution):
        return law.sample(HOSTS_DRAWS, seed=0).T
    if hasattr(law, "rvs"):
        return law.rvs(HOSTS_DRAWS, random_state=0)
    with drawing_from(np.random.default_rng(0)):
        return np.array(law.getSample(HOSTS_DRAWS))


def pairs_of(law, rows=ROWS):
    blocks = in_blocks(read_law(law))
    of_A, of_B = np.hsplit(normal_points(rows, 2 * blocks.dimension, rng=0), 2)
    return Pairs(blocks, of_A, of_B, np.random.default_rng(0))


def explained_in_bins(x, y):
    """Return Var E[y | x] / Var y, from the means of y in a hundred bins of x."""
    bins = np.searchsorted(np.quantile(x, np.linspace(0, 1, 101)[1:-1]), x)
    means = np.bincount(bins, y) / np.maximum(np.bincount(bins), 1)
    return means[bins].var() / y.var()


@pytest.mark.parametrize("name", LAWS)
def test_draws_given_each_input_follow_the_hosts_law(name):
    law = LAWS[name]()
    draws = hosts_draws(law)
    pairs = pairs_of(law)
    medians = np.median(draws, axis=0)

    def squashed(X):
        return np.tanh((X - medians) / draws.std(axis=0))

    for j, kept in enumerate(np.eye(draws.shape[1], dtype=bool)):
        X = pairs.keeping(kept[None])
        np.testing.assert_array_equal(X[:, j], pairs.A[:, j])
        moments = [np.c_[each.mean(axis=0), np.cov(each.T)] for each in map(squashed, (X, draws))]
        np.testing.assert_allclose(*moments, atol=0.02)
        # Two draws given one input have the covariance that this input explains.
        for other in np.flatnonzero(~kept):
            shared = np.corrcoef(squashed(X)[:, other], squashed(pairs.A)[:, other])[0, 1]
            explained = explained_in_bins(draws[:, j], squashed(draws)[:, other])
            assert shared == pytest.approx(explained, abs=0.035)


@pytest.mark.parametrize("name", ["Student", "chaospy's Clayton", "Dirichlet", "blocks of copulas"])
def test_each_run_of_rows_keeps_its_own_inputs(name):
    pairs = pairs_of(LAWS[name](), rows=256)
    inputs = pairs.A.shape[1]
    kept = (
        np.array([np.arange(inputs) != 1, np.arange(inputs) == 1, [0] * inputs, [1] * inputs]) > 0
    )
    X = pairs.keeping(kept)
    for rows, own in zip(np.split(np.arange(256), 4), kept, strict=True):
        np.testing.assert_allclose(X[rows], pairs.keeping(own[None])[rows], rtol=1e-12)


@pytest.mark.parametrize("name", ["Student", "interleaved blocks", "blocks of laws"])
@pytest.mark.parametrize("stretches", [1, 4])
def test_samples_drawn_together_are_those_drawn_apart(name, stretches):
    pairs = pairs_of(LAWS[name](), rows=64)
    kept = np.random.default_rng(0).random((9, stretches, pairs.A.shape[1])) < 0.5
    apart = np.concatenate([pairs.keeping(of_sample) for of_sample in kept])
    np.testing.assert_allclose(pairs.keeping(kept), apart, rtol=1e-10)


@pytest.mark.parametrize("name", ["normal", "Gumbel", "blocks of laws", "MvLogNormal", "Nataf"])
def test_a_law_without_its_copula_has_the_hosts_marginals(name):
    law = LAWS[name]()
    scores = without_copula(read_law(law)).to_scores(hosts_draws(law))
    assert max(stats.kstest(column, "norm").statistic for column in scores.T) < 0.015


@pytest.mark.parametrize("name", ["Dirichlet", "two clouds", "MvStudentT"])
def test_marginals_that_are_not_stated_are_not_integrated(name):
    assert without_copula(read_law(LAWS[name]())) is None


def test_students_spread_grows_with_two_kept_inputs():
    pairs = pairs_of(stats.multivariate_t(np.zeros(3), np.eye(3), df=4))
    X = pairs.keeping(np.array([[True, False, True]]))
    scales = np.sqrt((4 + X[:, 0] ** 2 + X[:, 2] ** 2) / 6)
    assert stats.kstest(X[:, 1] / scales, stats.t(6).cdf).statistic < 0.015


def test_draws_keep_to_a_simplex():
    pairs = pairs_of(ot.Dirichlet([2, 2, 0.5]))
    assert pairs.keeping(np.array([[False, True]])).sum(axis=1).max() < 1


def test_draws_keep_to_two_squares():
    squares = [ot.JointDistribution([ot.Uniform(low, low + 1)] * 2) for low in (0, 2)]
    X = pairs_of(ot.Mixture(squares)).keeping(np.array([[False, True]]))
    np.testing.assert_array_equal(X[:, 0] > 1.5, X[:, 1] > 1.5)


@pytest.mark.parametrize("copula", [normal_copula(R2**0.1), ot.ClaytonCopula(8)])
def test_a_rare_atom_says_nothing_of_where_in_its_range_a_point_lies(copula):
    law = coupled(copula, ot.Bernoulli(1 - 1e-4), ot.Normal())
    scores = normal_points(ROWS, 2, rng=0)
    deep, shallow = (
        Pairs(in_blocks(read_law(law)), 0 * scores + depth, scores, np.random.default_rng(0))
        for depth in (np.array([-7.5, 0]), np.array([-5, 0]))
    )
    assert not deep.A[:, 0].any() and not shallow.A[:, 0].any()
    means = [pairs.keeping(np.array([[True, False]]))[:, 1].mean() for pairs in (deep, shallow)]
    assert means[0] == pytest.approx(means[1], abs=0.02)


@pytest.mark.parametrize("name", ["normal", "Student", "Clayton"])
def test_two_kept_coins_explain_what_their_four_outcomes_do(name):
    matrix = ot.CorrelationMatrix(0.1 * np.eye(3) + 0.9)
    coins = [ot.Bernoulli(0.1), ot.Bernoulli(0.2), ot.Normal()]
    law = {
        "normal": lambda: coupled(ot.NormalCopula(matrix), *coins),
        "Student": lambda: coupled(ot.StudentCopula(4, matrix), *coins),
        "Clayton": lambda: cp.Clayton(
            cp.J(cp.Binomial(1, 0.1), cp.Binomial(1, 0.2), cp.Normal()), 4
        ),
    }[name]()
    pairs = pairs_of(law)
    X = pairs.keeping(np.array([[True, True, False]]))
    explained = explained_in_bins(pairs.A[:, :2] @ [2, 1], pairs.A[:, 2])
    assert np.corrcoef(X[:, 2], pairs.A[:, 2])[0, 1] == pytest.approx(explained, abs=0.035)


def coins_and_a_normal(correlation):
    copula = ot.MinCopula(3) if correlation is None else normal_copula(correlation)
    coins = [ot.Bernoulli(0.5)] * (copula.getDimension() - 1)
    return ot.JointDistribution([*coins, ot.Normal()], copula)


def three_alike_after(loose, correlation):
    matrix = np.full((loose + 3, loose + 3), 0.1)
    matrix[loose:, loose:] = correlation
    np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize(
    "correlation",
    [None, three_alike_after(1, 0.99), three_alike_after(0, 0.999), three_alike_after(6, 0.9)],
)
def test_coins_that_almost_always_agree_leave_the_rest_its_variance(correlation):
    law = coins_and_a_normal(correlation)
    draws = hosts_draws(law)
    _, patterns = np.unique(draws[:, :-1], axis=0, return_inverse=True)
    means = np.bincount(patterns, draws[:, -1]) / np.bincount(patterns)
    unexplained = np.var(draws[:, -1] - means[patterns], ddof=len(means))
    pairs = pairs_of(law)
    X = pairs.keeping(np.arange(law.getDimension())[None] < law.getDimension() - 1)
    assert np.mean((X - pairs.A)[:, -1] ** 2) / 2 == pytest.approx(unexplained, abs=0.04)


def test_counts_that_cannot_be_redrawn_are_warned_of():
    counts = [ot.Poisson(4000), ot.Poisson(5000), ot.Normal()]
    pairs = pairs_of(ot.JointDistribution(counts, ot.MinCopula(3)), rows=256)
    with pytest.warns(uq.ConvergenceWarning, match="did not settle"):
        pairs.keeping(np.array([[True, True, False]]))
