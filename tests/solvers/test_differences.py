"""The Hessian that SORM reads, against closed forms."""

import numpy as np

from uqplugins.solvers.differences import hessian_by_differences


def test_the_hessian_of_cubics_is_exact():
    """Their first derivatives are quadratic, so central differences have no truncation error."""

    def jacobian(rows):  # Of the two outputs a² b and b³ + a c.
        return np.array([[[2 * a * b, a**2, 0], [c, 3 * b**2, a]] for a, b, c in rows])

    hessian = hessian_by_differences(jacobian, np.array([2.0, 3.0, 5.0]), np.array([0.1, 0.5, 1]))
    np.testing.assert_allclose(hessian[:, :, 0], [[6, 4, 0], [4, 0, 0], [0, 0, 0]], atol=1e-12)
    np.testing.assert_allclose(hessian[:, :, 1], [[0, 0, 1], [0, 18, 0], [1, 0, 0]], atol=1e-12)


def test_a_mixed_derivative_takes_the_step_of_the_later_variable():
    def jacobian(rows):  # Of the one output x sin(z).
        return np.array([[[np.sin(z), x * np.cos(z)]] for x, z in rows])

    hessian = hessian_by_differences(jacobian, np.array([1.0, 0.0]), np.array([1e-3, 0.25]))
    along_z = (np.sin(0.25) - np.sin(-0.25)) / 0.5  # The step along x would give cos(0) = 1.
    np.testing.assert_allclose([hessian[0, 1, 0], hessian[1, 0, 0]], along_z, rtol=1e-12)
