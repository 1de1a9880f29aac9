"""The laws of single inputs, and the maps built on them, against scipy and finite differences."""

import numpy as np
import pytest
from scipy import stats

from uqplugins.inputs.input_maps import Compression, InputMap, Transport
from uqplugins.inputs.law import read_law
from uqplugins.inputs.marginals import LogNormal, Normal, Tabulated, Uniform


def marginal_of(law):
    return read_law([law]).marginals[0]


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (stats.uniform(2, 3), Uniform(low=2, high=5)),
        (stats.norm(1e6, 2), Normal(mean=1e6, std=2)),
        (stats.lognorm(0.4, loc=-1, scale=3), LogNormal(shift=-1, scale=3, sigma=0.4)),
    ],
)
def test_closed_forms_are_recognised_from_their_quantiles(law, expected):
    found = marginal_of(law)
    assert type(found) is type(expected)
    assert vars(found) == pytest.approx(vars(expected), rel=1e-9)


@pytest.mark.parametrize(
    ("law", "bounded"),
    [
        (stats.beta(2, 3), (True, True)),
        (stats.gamma(3), (True, False)),
        (stats.weibull_max(2), (False, True)),
        (stats.t(5), (False, False)),
    ],
)
def test_a_table_follows_its_law_and_knows_its_bounds(law, bounded):
    marginal = marginal_of(law)
    assert isinstance(marginal, Tabulated)
    assert marginal.bounded == bounded
    scores = np.linspace(-3.99, 3.99, 50)
    x = law.ppf(stats.norm.cdf(scores))
    # Monotone cubics are accurate to the cube of the table's step.
    step = 1 / 64
    np.testing.assert_allclose(marginal.to_score(x), scores, atol=step**3)
    np.testing.assert_allclose(marginal.from_score(scores), x, rtol=step**3, atol=step**3)


def test_a_discrete_law_has_its_atoms_and_their_middle_scores():
    marginal = marginal_of(stats.binom(2, 0.5))
    np.testing.assert_allclose(marginal.probabilities, [0.25, 0.5, 0.25])
    assert marginal.from_score(stats.norm.ppf([0.24, 0.26, 0.74, 0.76])).tolist() == [0, 1, 1, 2]
    levels = stats.norm.cdf(marginal.to_score(marginal.values))
    np.testing.assert_allclose(levels, [0.125, 0.5, 0.875])


def test_an_input_maps_jacobian_is_its_derivative():
    transport = Transport(LogNormal(0.0, 1.0, 0.5), Uniform(-1.0, 1.0))
    input_map = InputMap((transport, Compression(1.0, 2.0), None))
    X = np.random.default_rng(0).uniform(0.5, 3, size=(10, 3))
    step = 1e-5
    columns = [(input_map(X + h) - input_map(X - h)) / (2 * step) for h in step * np.eye(3)]
    np.testing.assert_allclose(input_map.jacobian(X), np.stack(columns, axis=-1), atol=1e-8)
