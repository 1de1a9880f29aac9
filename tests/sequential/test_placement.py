"""Where `learn` and `next_runs` put their runs, against what the theory of designs says."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import uqplugins as uq

PAIR = {"a": stats.norm(), "b": stats.norm()}
CUBE = [stats.uniform(-1, 2)] * 3


def linear(X, rng):
    return X @ [1, 2, 3] + rng.normal(size=len(X))


def variance_of_plane(X):
    """That of a least-squares plane with unit noise, on average over the cube."""
    terms = np.c_[np.ones(len(X)), X]
    return np.diag(np.linalg.inv(terms.T @ terms)) @ [1, 1 / 3, 1 / 3, 1 / 3]


def test_a_plane_is_learnt_from_replicated_corners():
    model = uq.learn(linear, CUBE, 200, rng=0)
    X = model.fitted_model.runs.X
    assert len(X) == 200
    assert len(np.unique(X, axis=0)) < 180
    # An even design has 4 / n, and the corners alone have 2 / n.
    assert variance_of_plane(X) < 3 / 200
    assert model.predict([0.5, 0.5, 0.5]) == pytest.approx(3, abs=0.3)


def test_learning_with_a_category_and_two_outputs():
    def simulator(X, rng):
        mean = X[:, 1].astype(float) + 3 * (X[:, 0] == "clay")
        return np.c_[mean, -mean] + 0.1 * rng.normal(size=(len(X), 2))

    inputs = {"soil": uq.Categorical(["sand", "clay"]), "depth": stats.uniform()}
    model = uq.learn(simulator, inputs, 40, rng=0, batch=20)
    assert model.predict(["clay", 0.5]) == pytest.approx([3.5, -3.5], abs=0.15)
    assert set(uq.next_runs(model, 10, rng=0)[:, 0]) == {"sand", "clay"}


def test_a_wrong_option_of_the_fit_spends_no_run():
    with pytest.raises(ValueError, match="support"):
        uq.learn(pytest.fail, CUBE, 50, support="whole")


def test_runs_go_to_a_gap_unless_it_has_pending_ones():
    x = np.r_[np.linspace(0, 0.35, 60), np.linspace(0.65, 1, 60)]
    y = np.sin(12 * x) + 0.1 * np.random.default_rng(0).normal(size=120)
    model = uq.StochasticKriging([stats.uniform()]).fit(x, y)

    def share_in_gap(**options):
        return np.mean(np.abs(uq.next_runs(model, 10, rng=0, **options) - 0.5) < 0.15)

    assert share_in_gap() >= 0.8
    assert share_in_gap(pending=np.linspace(0.35, 0.65, 150)) <= 0.2


@pytest.fixture(scope="module")
def two_sided(tmp_path_factory):
    """A loaded model whose margin is zero at a = -3 and at a = 3."""
    X = uq.design(PAIR, 150, rng=0)
    y = 9 - X[:, 0] ** 2 + 0.5 * np.random.default_rng(1).normal(size=150)
    path = tmp_path_factory.mktemp("model") / "margin.uq"
    uq.QRGMM(PAIR).fit(X, y).save(path)
    return uq.load(path)


def test_runs_for_a_failure_go_to_both_regions_and_mind_the_pending(two_sided):
    first = uq.next_runs(two_sided, 10, "failure", rng=0)
    assert np.median(np.abs(first[:, 0])) == pytest.approx(3, abs=0.3)
    assert 3 <= np.sum(first[:, 0] > 0) <= 7
    on_the_right = np.tile(first[first[:, 0] > 0], (3, 1))
    second = uq.next_runs(two_sided, 8, "failure", rng=0, pending=on_the_right)
    assert np.sum(second[:, 0] > 2.5) <= 1


def test_runs_for_a_quantile_go_to_its_contour(two_sided):
    points = uq.next_runs(two_sided, 10, "quantile", rng=0, level=0.05)
    assert np.median(np.abs(points[:, 0])) == pytest.approx(stats.norm.ppf(0.975), abs=0.2)


def test_a_simulator_without_noise_is_never_asked_for_a_point_twice():
    problem = uq.problems.four_branch
    X = 2 * uq.design(problem.inputs, 30, rng=0)
    model = uq.StochasticKriging(problem.inputs).fit(X, problem(X))
    first = uq.next_runs(model, 10, "failure", rng=0, stochastic=False)
    second = uq.next_runs(model, 10, "failure", rng=0, stochastic=False, pending=first)
    assert np.median(np.abs(problem(first))) < 0.5  # It is 3 at the origin.
    assert cdist(second, np.r_[X, first]).min() > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goal": "mean"}, "goal"),
        ({"goal": "quantile"}, "needs its level"),
        ({"threshold": 1.0}, "belongs to"),
        ({"level": 0.9, "goal": "failure"}, "belongs to"),
        ({"pending": [[0, 0, 0]]}, "2"),
    ],
)
def test_bad_arguments(two_sided, options, message):
    with pytest.raises(ValueError, match=message):
        uq.next_runs(two_sided, 4, **options)


def test_a_large_request_does_not_repeat_the_pending_runs(two_sided):
    first = uq.next_runs(two_sided, 300, "failure", rng=0)
    assert cdist(first, uq.next_runs(two_sided, 300, "failure", rng=0, pending=first)).min() > 0


def test_a_simulator_without_noise_is_learnt_without_replications():
    model = uq.learn(lambda X: np.abs(X[:, 0]) + X[:, 1], CUBE[:2], 60, rng=0)
    assert len(np.unique(model.fitted_model.runs.X, axis=0)) == 60
