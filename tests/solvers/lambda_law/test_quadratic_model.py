"""The trust region's step, against a general constrained optimiser."""

import numpy as np
import pytest
from scipy import optimize

from uqplugins.solvers.lambda_law.quadratic_model import QuadraticModel


@pytest.mark.parametrize("radius", [0.1, 3.0, 100.0])
@pytest.mark.parametrize("lowest", [2.0, 0.0, -1.5])
@pytest.mark.parametrize("slope_on_lowest", [0.7, 0.0])
def test_no_step_in_the_ball_gains_more(radius, lowest, slope_on_lowest):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(4, 4))).Q
    hessian = axes * [lowest, 2.5, 4.0, 30.0] @ axes.T
    gradient = axes @ [slope_on_lowest, 1.0, -2.0, 0.5]

    def loss(p):
        return gradient @ p + p @ hessian @ p / 2

    ball = {"type": "ineq", "fun": lambda p: 1 - p @ p / radius**2}
    ends = [optimize.minimize(loss, p, constraints=ball).x for p in rng.normal(0, radius, (8, 4))]
    least = min(loss(p * min(1, radius / np.linalg.norm(p))) for p in ends)
    step = QuadraticModel(gradient, hessian).step_within(radius)
    assert np.linalg.norm(step.vector) <= radius * (1 + 2e-6)
    assert step.decrease == pytest.approx(-loss(step.vector))
    assert step.decrease == pytest.approx(-least, rel=1e-4)
