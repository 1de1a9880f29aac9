"""The derivatives of a basis, for few rows and for many, which take different routes."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.openturns as otuq
from uqplugins.chaos.bases import ChaosBasis, MonomialBasis
from uqplugins.chaos.families import hermite
from uqplugins.inputs.input_maps import InputMap

INDICES = np.array([[0, 0], [1, 0], [0, 1], [2, 1]])


@pytest.mark.parametrize("rows", [1, 31, 32, 100])
def test_slopes_against_their_closed_forms(rows):
    X = np.random.default_rng(0).normal(size=(rows, 2))
    a, b = X.T
    zero, one = np.zeros(rows), np.ones(rows)

    monomials = MonomialBasis(INDICES, np.eye(4))  # 1, a, b, a² b.
    expected = [[zero, one, zero, 2 * a * b], [zero, zero, one, a**2]]
    np.testing.assert_allclose(monomials.slopes(X), expected, atol=1e-12)

    chaos = ChaosBasis(InputMap((None, None)), (hermite(2),) * 2, INDICES)  # (a² - 1) b / √2 last.
    expected = [[zero, one, zero, 2**0.5 * a * b], [zero, zero, one, (a**2 - 1) / 2**0.5]]
    np.testing.assert_allclose(chaos.slopes(X), expected, atol=1e-12)


def test_the_hessian_in_openturns_with_many_inputs():
    # With 16 variables, the Hessian asks for 32 gradients at once.
    inputs = [stats.norm()] * 15
    X = uq.design(inputs, 300, rng=0)
    model = uq.QRGMM(inputs, recipe="published", degree=2, m=2).fit(X, X[:, 0] ** 2 + X[:, 1])
    hessian = otuq.EmulatorResult(model).getLatentFunction().hessian(ot.Point(16, 0.1))
    expected = np.zeros((16, 16))
    expected[0, 0] = 2
    np.testing.assert_allclose(np.array(hessian.getSheet(0)), expected, atol=1e-6)
