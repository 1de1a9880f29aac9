from dataclasses import replace

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.chaos.indices import hyperbolic
from uqplugins.inputs.law import read_law
from uqplugins.inputs.polynomials import chaos_families, read_basis

CORRELATED = ot.NormalCopula(ot.CorrelationMatrix([[1, 0.7], [0.7, 1]]))
LAWS = {
    "ot classical": ot.JointDistribution([ot.Uniform(2, 5), ot.Normal(1000, 1)]),
    "ot skewed": ot.JointDistribution([ot.Beta(2, 3, 0, 4), ot.Triangular(0, 1, 3)]),
    "ot heavy": ot.JointDistribution([ot.LogNormal(0, 1.5), ot.Student(3)]),
    "ot histogram": ot.JointDistribution([ot.Histogram([0, 3, 6], [0.2, 0.8]), ot.Gumbel()]),
    "ot discrete": ot.JointDistribution([ot.Binomial(6, 0.4), ot.UserDefined([[0.5], [2], [7]])]),
    "ot dependent": ot.JointDistribution([ot.LogNormal(), ot.Uniform()], CORRELATED),
    "ot clayton": ot.JointDistribution([ot.Normal(), ot.Uniform()], ot.ClaytonCopula(2.0)),
    "chaospy": cp.J(cp.Triangle(0, 1, 3), cp.LogNormal(0, 1)),
    "chaospy discrete": cp.J(cp.DiscreteUniform(1, 6), cp.Beta(2, 3)),
    "chaospy dependent": cp.MvNormal([1, 2], [[1, 0.6], [0.6, 2]]),
    "scipy": [stats.weibull_min(2), stats.binom(8, 0.3)],
}


def basis_of(inputs, X, degree):
    chaos = chaos_families(None if inputs is None else read_law(inputs), X, degree)
    return replace(chaos, indices=hyperbolic(X.shape[1], degree))


@pytest.mark.parametrize("inputs", LAWS.values(), ids=LAWS)
def test_bases_are_orthonormal_under_the_input_law(inputs):
    X = uq.design(inputs, 2**14, rule="sobol", rng=0)
    matrix = basis_of(inputs, X, 2).matrix(X)
    np.testing.assert_allclose(matrix.T @ matrix / len(X), np.eye(6), atol=0.04)


def test_without_a_law_each_input_is_orthonormal_on_the_runs():
    X = 1e6 + np.random.default_rng(0).lognormal(size=(500, 1))
    matrix = basis_of(None, X, 6).matrix(X)
    np.testing.assert_allclose(matrix.T @ matrix / 500, np.eye(7), atol=1e-7)


def test_lognormal_inputs_give_a_well_conditioned_basis():
    inputs = [stats.lognorm(2)] * 2
    X = uq.design(inputs, 2000, rng=0)
    assert np.linalg.cond(basis_of(inputs, X, 4).matrix(X)) < 10


def test_values_are_those_of_both_hosts():
    marginals = [ot.Uniform(2, 5), ot.Normal(1, 2), ot.Beta(2, 3, 0, 4), ot.Gamma(2, 0.5)]
    in_ot = ot.JointDistribution(marginals)
    in_chaospy = cp.J(cp.Uniform(2, 5), cp.Normal(1, 2), cp.Beta(2, 3, 0, 4), cp.Gamma(2, 2))
    X, factory = uq.design(in_ot, 20, rng=0), ot.OrthogonalProductPolynomialFactory(marginals)
    Z = ot.DistributionTransformation(in_ot, factory.getMeasure())(X)
    ranks = [factory.getEnumerateFunction().inverse(index) for index in hyperbolic(4, 3).tolist()]
    expected = np.column_stack([factory.build(rank)(Z) for rank in ranks])
    np.testing.assert_allclose(basis_of(in_ot, X, 3).matrix(X), expected, atol=1e-10)
    np.testing.assert_allclose(basis_of(in_chaospy, X, 3).matrix(X), expected, atol=1e-10)
    own = cp.generate_expansion(3, in_chaospy, normed=True)(*X.T).T
    np.testing.assert_allclose(np.sort(own), np.sort(expected), atol=1e-8)


@pytest.mark.parametrize("name", ["ot classical", "ot skewed", "ot dependent"])
def test_an_openturns_basis_is_taken_as_given(name):
    inputs, enumeration = LAWS[name], ot.HyperbolicAnisotropicEnumerateFunction(2, 0.6)
    factory = ot.OrthogonalProductPolynomialFactory(
        [ot.LegendreFactory(), ot.HermiteFactory()], enumeration
    )
    X = uq.design(inputs, 30, rng=0)
    Z = ot.DistributionTransformation(inputs, factory.getMeasure())(X)
    expected = np.column_stack([factory.build(rank)(Z) for rank in range(9)])
    for given in [(factory, 9), ot.FixedStrategy(factory, 9)]:
        np.testing.assert_allclose(
            read_basis(given, read_law(inputs), X).matrix(X), expected, atol=1e-5
        )


def test_other_bases_are_taken_as_given():
    inputs = LAWS["chaospy"]
    X, expansion = uq.design(inputs, 30, rng=0), cp.generate_expansion(2, inputs)
    np.testing.assert_allclose(read_basis(expansion, None, X).matrix(X), expansion(*X.T).T)
    functions = ot.Basis([ot.SymbolicFunction(["a", "b"], [f]) for f in ("1", "sin(b)")])
    np.testing.assert_allclose(read_basis(functions, None, X).matrix(X)[:, 1], np.sin(X[:, 1]))
