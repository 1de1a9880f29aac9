import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq

HOSTS = {
    "openturns": ot.JointDistribution([ot.Uniform(2, 5), ot.Normal(1, 2)]),
    "chaospy": cp.J(cp.Uniform(2, 5), cp.Normal(1, 2)),
    "scipy": [stats.uniform(2, 3), stats.norm(1, 2)],
}
any_host = pytest.mark.parametrize("inputs", HOSTS.values(), ids=HOSTS)


def levels_of(X):
    return np.column_stack([(X[:, 0] - 2) / 3, stats.norm(1, 2).cdf(X[:, 1])])


@any_host
def test_a_latin_hypercube_fills_each_stratum_once(inputs):
    strata = np.sort(np.floor(50 * levels_of(uq.design(inputs, 50, rng=0))), axis=0)
    assert np.array_equal(strata.T, [np.arange(50)] * 2)


@any_host
@pytest.mark.parametrize(("rule", "most"), [("sobol", 5e-5), ("halton", 5e-5), ("random", 5e-3)])
def test_rules_follow_the_law_and_the_seed_alone(inputs, rule, most):
    ot.RandomGenerator.SetSeed(5)
    expected = ot.RandomGenerator.Generate()
    ot.RandomGenerator.SetSeed(5)
    X = uq.design(inputs, 512, rule=rule, rng=1)
    assert ot.RandomGenerator.Generate() == expected
    assert stats.qmc.discrepancy(levels_of(X)) < most
    assert np.array_equal(X, uq.design(inputs, 512, rule=rule, rng=1))
    assert not np.array_equal(X, uq.design(inputs, 512, rule=rule, rng=2))


def test_dependence_and_discreteness_are_kept():
    X = uq.design(cp.MvNormal([0, 0], [[1, 0.6], [0.6, 1]]), 4000, rng=0)
    assert np.corrcoef(X.T)[0, 1] == pytest.approx(0.6, abs=0.03)
    assert np.bincount(
        uq.design(cp.DiscreteUniform(1, 4), 40, rng=0)[:, 0].astype(int)
    ).tolist() == [0, 10, 10, 10, 10]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((None, 5), "inputs must be"),
        (([1, 2], 5), "not a one-dimensional law"),
        ((stats.norm(), 0), "at least 1"),
        ((stats.norm(), 5, "grid"), "'lhs'"),
    ],
)
def test_bad_requests_name_their_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        uq.design(*arguments)
