"""Analytic derivatives of the latent function, against differences."""

from functools import partial

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq

PLAIN = [stats.uniform(), stats.lognorm(0.4)]
DEPENDENT = ot.JointDistribution([ot.Uniform(0, 1), ot.LogNormal(0, 0.4)], ot.ClaytonCopula(1.0))
IN_CHAOSPY = cp.J(cp.Uniform(), cp.LogNormal(0, 0.4))
MODELS = {
    "QRGMM": partial(uq.QRGMM, PLAIN, bounds=(-1, None)),
    "published QRGMM": partial(uq.QRGMM, PLAIN, recipe="published", degree=2),
    "GLaM": partial(uq.GLaM, None),
    "published GLaM": partial(
        uq.GLaM, [stats.uniform(), stats.gumbel_r(1, 0.3)], recipe="published"
    ),
    "networks": partial(uq.NeuralQRGMM, PLAIN, rng=0, hidden=(6, 6), ensemble=2),
    "dependent inputs": partial(uq.GLaM, DEPENDENT),
    "chaospy basis": partial(uq.QRGMM, IN_CHAOSPY, basis=cp.generate_expansion(2, IN_CHAOSPY)),
}


@pytest.mark.filterwarnings("ignore::uqplugins.MisfitWarning")
@pytest.mark.parametrize("make", MODELS.values(), ids=MODELS)
def test_the_jacobian_is_that_of_the_latent_function(make):
    rng, X = np.random.default_rng(0), uq.design(PLAIN, 2500, rng=0)
    first = X[:, 0] ** 2 + X[:, 1] * rng.gamma(1 + 9 * X[:, 0] ** 2) / (1 + 3 * X[:, 0])
    chain = (
        make()
        .fit(X, np.c_[first, np.exp(0.1 * first + 0.3 * rng.normal(size=2500))])
        .fitted_model.chain
    )
    rows = np.c_[X[:20], rng.normal(size=(20, 2))]
    chain.links[0].gradient(X[:20], rows[:, 2])  # Raises if only differences are known.

    def latent(rows):
        return chain.from_scores(rows[:, :2], rows[:, 2:])

    differences = np.dstack(
        [(latent(rows + s) - latent(rows - s)) / 2e-7 for s in 1e-7 * np.eye(4)]
    )
    np.testing.assert_allclose(chain.jacobian(X[:20], rows[:, 2:]), differences, 1e-3, 1e-5)
    np.testing.assert_allclose(
        latent(rows)[:, 0], chain.links[0].law(X[:20]).from_score(rows[:, 2])
    )
