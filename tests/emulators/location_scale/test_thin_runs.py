"""The default recipes stay sane where their runs are thin, and keep what they know well."""

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from benchmarks.cases.ordinary_data import ordinary_set
from uqplugins.chaos.bases import DampedBasis, MonomialBasis
from uqplugins.errors import holding_warnings
from uqplugins.inputs.polynomials.spacing import evening_map

pytestmark = pytest.mark.filterwarnings("ignore::uqplugins.MisfitWarning")
KINDS = [uq.QRGMM, uq.GLaM]
LEVELS = (np.arange(200) + 0.5) / 200


@pytest.mark.parametrize("law", [stats.uniform(3, 2), stats.norm(1e6), stats.randint(0, 5)])
def test_an_even_design_gets_no_map(law):
    assert evening_map(law.rvs(200, random_state=0).astype(float)) is None


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("law", [stats.loguniform(1e-3, 1e3), stats.lognorm(1.5)])
def test_the_map_of_decades_is_their_logarithm(law, sign):
    x = law.ppf(LEVELS)
    values = 7 + sign * 1e4 * x
    assert abs(np.corrcoef(evening_map(values)(values), np.log(x))[0, 1]) > 0.9995


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("response", [np.log10, lambda x: x / 200], ids=["in log x", "in x"])
@pytest.mark.parametrize("inputs", [None, [stats.loguniform(1e-3, 1e3)]], ids=["no law", "law"])
def test_a_line_over_six_decades_is_learnt_to_half_the_noise(kind, response, inputs):
    rng = np.random.default_rng(0)
    x, grid = 10 ** rng.uniform(-3, 3, 300), np.geomspace(2e-3, 5e2, 200)
    model = kind(inputs).fit(x, response(x) + 0.1 * rng.normal(size=300))
    assert np.sqrt(np.mean((model.predict(grid) - response(grid)) ** 2)) < 0.05


def damped_powers():
    """Return 1, x and x², with v = (x² / 4)² and the fallback x² -> 1."""
    powers = MonomialBasis(np.arange(3)[:, None], np.eye(3))
    fallback = np.array([[1.0, 0], [0, 1], [1, 0]])
    return DampedBasis(powers, np.array([[0, 0, 0.25]]), np.arange(2), fallback, np.arange(3))


def test_damping_against_its_closed_form():
    x = np.array([-30, -2.5, -1.9, 0, 1, 2.1, 8])
    inside = np.abs(x) < 2
    with np.errstate(divide="ignore", invalid="ignore"):
        square = np.where(inside, x**2, 1 + 16 * (x**2 - 1) / x**4)
        slope = np.where(inside, 2 * x, 16 * (4 / x**5 - 2 / x**3))
    np.testing.assert_allclose(damped_powers().columns(x[:, None]), [x**0, x, square])
    np.testing.assert_allclose(
        damped_powers().slopes(x[:, None])[0], [0 * x, x**0, slope], 0, 1e-12
    )


def runs_with_a_gap():
    rng = np.random.default_rng(0)
    x = np.r_[rng.uniform(0, 0.25, 148), 0.98, 1.0]
    return x, np.sin(40 * x) + 0.05 * rng.normal(size=150)


@pytest.mark.parametrize("kind", KINDS)
def test_a_wave_is_followed_on_its_runs_and_not_into_a_gap(kind, tmp_path):
    kind([stats.uniform()]).fit(*runs_with_a_gap()).save(tmp_path / "model.uq")
    model = uq.load(tmp_path / "model.uq")
    dense, gap = np.linspace(0.01, 0.24, 50), np.linspace(0.25, 1, 500)
    assert np.abs(model.predict(dense) - np.sin(40 * dense)).max() < 0.1
    assert np.abs(model.predict(gap)).max() < 4  # Twice the range of the runs.
    assert "damped where runs are thin" in model.summary()
    interval = uq.bootstrap(model, lambda refit: refit.predict([0.1]), refits=10, rng=0)
    assert 0 < interval.high - interval.low < 0.2


@pytest.mark.parametrize("kind", KINDS)
def test_a_well_known_polynomial_goes_on_into_the_tails(kind):
    inputs = [stats.norm()]
    X = uq.design(inputs, 300, rng=0)
    model = kind(inputs).fit(X, X[:, 0] ** 3 + 0.01 * np.random.default_rng(0).normal(size=300))
    assert model.predict([5.0]) == pytest.approx(125, rel=0.01)  # The runs end near 27.
    assert "coefficients" in uq.sobol_indices(model, confidence=None).method


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_a_square_from_few_runs_keeps_its_tail(kind, seed):
    rng = np.random.default_rng(seed)
    X = rng.exponential(size=(50, 2))
    model = kind([stats.expon()] * 2).fit(X, X[:, 0] ** 2 + X[:, 1] + rng.normal(size=50))
    with holding_warnings():  # It is an extrapolation.
        failure = uq.failure_probability(model, 40, above=True, confidence=None, rng=0)
    assert 2e-4 < failure.value < 2e-2  # It is 0.002. Falling back on a plane gives 1e-4 or less.


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_lognormal_output_keeps_its_logarithm(kind, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(500, 4))  # The true mean reaches tens of ranges in a corner of the box.
    y = np.exp(0.5 * X.sum(axis=1) + 0.1 * X[:, 0] * X[:, 1] + 0.3 * rng.normal(size=500))
    summary = kind().fit(X, y).summary()
    assert "log(y" in summary
    assert "absurd" not in summary


@pytest.mark.parametrize("kind", KINDS)
def test_a_right_model_that_is_extreme_in_empty_corners_is_kept(kind):
    rng = np.random.default_rng(0)
    first = rng.normal(size=200)
    X = np.c_[first, first + 0.05 * rng.normal(size=200)]
    signal = 10 * (X[:, 1] - X[:, 0])
    model = kind().fit(X, np.exp(signal + 0.02 * rng.normal(size=200)))
    errors = model.quantile(X, 0.5) - np.exp(signal)
    assert np.linalg.norm(errors) < 0.02 * np.linalg.norm(np.exp(signal))  # The noise's own size.
    assert "extreme in parts of the box that have no runs" in model.summary()


def test_a_retreat_is_in_the_summary():
    data = ordinary_set(0)
    assert "is absurd between the runs, so this one" in uq.QRGMM().fit(data.X, data.y).summary()


def test_a_law_that_ignores_its_chaospy_inputs():
    import chaospy

    x = np.linspace(0, 1, 21)
    model = uq.QRGMM(chaospy.Uniform(), recipe="published", degree=0, m=2).fit(x, x)
    assert model.predict([0.0, 1.0]) == pytest.approx(0.5)
