"""Quantiles from few runs, against closed forms."""

import pickle

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.quantiles.estimators.sums import CORRELATED, LAWS, NORMALS
from uqplugins import problems
from uqplugins.quantiles.estimators.sampling import strata

ESTIMATORS = {  # Options, and the error allowed in standard deviations.
    "active": ({"budget": 25}, 1e-3),
    "order": ({"method": "order", "budget": 2000}, 0.15),
    "control": ({"method": "control_variate"}, 0.15),
    "stratified": ({"method": "stratified"}, 0.08),
    "thin plate": ({"method": "surrogate"}, 0.01),
    "bspline": ({"method": "surrogate", "surrogate": "bspline"}, 0.02),
    "chaos": ({"method": "surrogate", "surrogate": "chaos", "budget": 30}, 0.01),
    "process": ({"method": "surrogate", "surrogate": "gaussian_process", "budget": 20}, 0.01),
    "partition": ({"method": "partition"}, None),  # test_partition.py has its exact error.
    "polynomial partition": ({"method": "partition", "degree": 2}, 0.03),
}


class Sum:
    def __init__(self, stop_after=np.inf):
        self.seen, self.stop_after = [], stop_after

    def __call__(self, X):
        if len(self.seen) >= self.stop_after:
            raise KeyboardInterrupt
        self.seen += X.tolist()
        return X.sum(axis=1)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_on_every_law(estimator, law):
    (options, tolerance), (inputs, exact), function = ESTIMATORS[estimator], LAWS[law], Sum()
    options = {"budget": 400} | options
    found = uq.estimate_quantile(function, inputs, [0.05, 0.9], rng=0, **options)
    if tolerance is not None:
        errors = (found.value - exact.ppf([0.05, 0.9])) / exact.std()
        np.testing.assert_allclose(errors, 0, atol=tolerance)
    assert found.X.tolist() == function.seen
    assert found.calls == len(function.seen) <= options["budget"]
    assert law != "bounded" or 0 <= found.X.min() <= found.X.max() <= 1
    assert (
        ("no honest interval" in str(found))
        == np.isnan(found.low).all()
        == (estimator not in ("active", "order"))
    )
    if found.surrogate is not None:
        surrogate = pickle.loads(pickle.dumps(found)).surrogate
        assert surrogate([0.4, 0.5]) == pytest.approx(0.9, abs=0.5)


@pytest.mark.parametrize("estimator", ["active", "stratified", "partition"])
def test_an_interrupted_study_resumes_with_the_same_result(estimator, tmp_path):
    options = ESTIMATORS[estimator][0] | {"budget": 30, "rng": 0}
    with pytest.raises(KeyboardInterrupt):
        uq.estimate_quantile(Sum(stop_after=17), NORMALS, 0.9, journal=tmp_path / "j", **options)
    resumed = uq.estimate_quantile(second := Sum(), NORMALS, 0.9, journal=tmp_path / "j", **options)
    assert len(second.seen) == resumed.calls - 17
    assert resumed.value == uq.estimate_quantile(Sum(), NORMALS, 0.9, **options).value
    with pytest.raises(uq.JournalError, match="another study"):
        uq.estimate_quantile(Sum(), NORMALS, 0.8, journal=tmp_path / "j", **options)


@pytest.mark.parametrize(
    ("number", "budget", "target"), [(1, 20, 1e-4), (2, 60, 2e-4), (3, 30, 3e-3), (4, 120, 3e-3)]
)
def test_active_on_the_papers_models(number, budget, target):
    problem = getattr(problems, f"quantile_model{number}")
    found = uq.estimate_quantile(problem, problem.inputs, 0.95, budget, rng=0)
    assert found.value == pytest.approx(problem.output_quantile(0.95), rel=target)
    assert found.low <= problem.output_quantile(0.95) <= found.high


def test_active_takes_runs_already_made_and_a_rare_level():
    X = uq.design(NORMALS, 15, rng=0)
    found = uq.estimate_quantile(
        lambda X: np.exp(X.sum(axis=1)), NORMALS, 1e-6, 5, rng=0, X=X, y=np.exp(X.sum(axis=1))
    )
    assert (found.calls, len(found.y)) == (5, 20)
    assert np.log(found.value) == pytest.approx(stats.norm.ppf(1e-6, 0, 5**0.5), rel=1e-3)


def test_the_order_interval_covers_at_its_rate():
    found = [
        uq.estimate_quantile(np.ravel, stats.uniform(), 0.8, 40, "order", rng=k) for k in range(200)
    ]
    assert 0.88 <= np.mean([each.low <= 0.8 <= each.high for each in found]) <= 0.99


def test_the_users_own_surrogate():
    def fit(X, y):
        return np.polynomial.Polynomial.fit(X[:, 0], y, 3)

    found = uq.estimate_quantile(
        lambda X: X[:, 0] ** 3, stats.norm(), 0.9, 6, "surrogate", surrogate=fit, rng=0
    )
    assert found.value == pytest.approx(stats.norm.ppf(0.9) ** 3, rel=1e-3)


def test_a_failed_run_stops_the_study_and_keeps_the_rest():
    with pytest.raises(uq.RunError, match="NaN") as caught:
        uq.estimate_quantile(
            lambda X: np.where(X[:, 0] > 1, np.nan, 0), NORMALS, 0.9, 50, "order", rng=0
        )
    assert np.array_equal(np.isnan(caught.value.y), caught.value.X[:, 0] > 1)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (Sum(0), {"budget": 3}, "Too few runs"),
        (Sum(0), {"budget": 3, "method": "partition"}, "Too few runs"),
        (Sum(0), {"level": 95}, "0.95"),
        (Sum(0), {"surrogate": "chaos"}, "belongs to"),
        (problems.black_scholes, {}, "stochastic"),
    ],
)
def test_bad_requests_spend_no_run(function, options, message):
    with pytest.raises(ValueError, match=message):
        uq.estimate_quantile(function, NORMALS, **{"level": 0.9, "budget": 50} | options)


def test_the_users_solver_keeps_its_threads():
    def threads(X):
        return np.full(
            len(X),
            max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"),
        )

    with threadpool_limits(2):
        assert uq.estimate_quantile(threads, NORMALS, 0.5, 8, rng=0).y.min() == 2


def test_strata_follow_the_level():
    np.testing.assert_allclose(strata(np.array([0.95])), [0, 0.85, 0.95, 1])
    np.testing.assert_allclose(strata(np.array([0.01])), [0, 0.01, 0.03, 1])


def test_spring_damper_has_the_papers_quantiles():
    for problem, published in [
        (problems.spring_damper, 0.1009),
        (problems.spring_damper_passive, 51.93),
    ]:
        y = problem(uq.design(problem.inputs, 2**16, "sobol", rng=0))
        assert np.quantile(y, 0.95) == pytest.approx(published, rel=5e-3)


def test_the_partition_finds_the_spring_dampers_quantile_as_in_the_paper():
    """Dividing tied cubes in the order of their positions gives 0.119 or more."""
    problem = problems.spring_damper
    found = uq.estimate_quantile(problem, problem.inputs, 0.95, 2000, "partition", rng=0)
    assert found.value == pytest.approx(0.10119, rel=0.03)


def test_in_openturns():
    values = []
    for _ in range(2):
        ot.RandomGenerator.SetSeed(0)
        algorithm = otuq.SurrogateQuantileAlgorithm(
            ot.SymbolicFunction(["a", "b"], ["a + b"]), CORRELATED, 0.99, 12
        )
        algorithm.run()
        values.append((result := algorithm.getResult()).getQuantile())
    assert values[0] == values[1] == pytest.approx(stats.norm.ppf(0.99, 0, 5**0.5), rel=1e-4)
    assert result.getConfidenceInterval().contains([values[0]])
    assert result.getMetaModel()([1, 2])[0] == pytest.approx(3, rel=1e-3)


def test_numpys_seed_governs_chaospy_with_an_empty_journal(tmp_path):
    designs = []
    for journal in (tmp_path / "first.csv", tmp_path / "second.csv"):
        journal.touch()
        np.random.seed(0)  # noqa: NPY002
        found = cpuq.estimate_quantile(np.ravel, cp.Normal(), 0.5, 9, "order", journal=journal)
        designs.append(found.X)
    assert np.array_equal(*designs)


def test_in_chaospy_runs_may_be_given_under_either_names():
    dist = LAWS["bounded"][0]
    samples = dist.sample(6, seed=0)
    evals = samples.sum(axis=0)
    arguments = (lambda q: q[0] + q[1], dist, 0.5, 6, "surrogate")
    for runs in ({"X": samples.T, "evals": evals}, {"samples": samples, "y": evals}):
        found = cpuq.estimate_quantile(*arguments, seed=0, **runs)
        assert np.array_equal(found.X[:, :6], samples)
    with pytest.raises(ValueError, match="X and y"):
        cpuq.estimate_quantile(*arguments, samples=samples)


@pytest.mark.parametrize("function", [lambda q: q[0] + q[1], cp.sum(cp.variable(2))])
def test_in_chaospy(function):
    found = cpuq.estimate_quantile(function, LAWS["bounded"][0], 0.98, 12, seed=0)
    assert found.value == pytest.approx(1.8, rel=1e-4)
    np.testing.assert_allclose(found.surrogate(found.X), found.X.sum(axis=0), atol=1e-4)
