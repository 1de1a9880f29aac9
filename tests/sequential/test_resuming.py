"""Studies with a budget give one result: on any executor, and however they were interrupted."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
from uqplugins.errors import holding_warnings
from uqplugins.sequential.failure import planner

PAIR = [stats.norm(), stats.norm()]
BUDGET = 48


class Simulator:
    """It crashes in a region, counts its calls, and is interrupted at one of them."""

    def __init__(self, noise, interrupted_at=None):
        self.stochastic = noise > 0
        self.noise = noise
        self.interrupted_at = interrupted_at
        self.calls = 0

    def __call__(self, X, rng=None):
        if self.calls == self.interrupted_at:
            raise KeyboardInterrupt
        self.calls += 1
        if X[0, 1] < -1.2:
            raise ArithmeticError("diverged")
        return 2 - X[:, 0] + (self.noise * rng.normal() if rng else 0)


def failure(simulator, **options):
    with holding_warnings():
        found = uq.estimate_failure_probability(simulator, PAIR, BUDGET, rng=0, batch=12, **options)
    return [*np.ravel(found.history), *found.y, *found.notes]


def law(simulator, **options):
    with holding_warnings():
        model = uq.learn(simulator, PAIR, BUDGET, rng=0, batch=12, **options)
    return model.quantile([1.0, 0.0], [0.1, 0.9]).tolist()


@pytest.mark.parametrize(("study", "noise"), [(failure, 0.0), (failure, 0.3), (law, 0.3)])
def test_an_interrupted_study_ends_as_an_unbroken_one(tmp_path, study, noise):
    with ThreadPoolExecutor(3) as pool:
        unbroken = study(Simulator(noise), executor=pool)
    journal = tmp_path / "runs.csv"
    with pytest.raises(KeyboardInterrupt) as interruption:
        study(Simulator(noise, interrupted_at=27), journal=journal)
    crashed = np.flatnonzero(np.isnan(interruption.value.y[:27]))
    assert crashed.min() < 24

    resumed = Simulator(noise)
    assert study(resumed, journal=journal) == unbroken
    assert resumed.calls == BUDGET - 27 + np.sum(crashed >= 24)  # Only the broken round's again.


def test_a_journal_of_other_points_is_used_and_gives_one_answer(tmp_path, monkeypatch):
    journal = tmp_path / "runs.csv"
    with monkeypatch.context() as another_release, pytest.raises(KeyboardInterrupt):
        another_release.setattr(planner, "WIDE_EXCESS", 0.7)
        failure(Simulator(0.3, interrupted_at=30), journal=journal)
    resumed = Simulator(0.3)
    first = failure(resumed, journal=journal)
    assert resumed.calls <= 20
    assert any("other points" in str(each) for each in first)
    assert failure(Simulator(0.3), journal=shutil.copy(journal, tmp_path / "again.csv")) == first


def test_another_studys_journal_is_refused(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        failure(Simulator(0.3, interrupted_at=5), journal=tmp_path / "runs.csv")
    with pytest.raises(uq.JournalError, match="another study"):
        failure(Simulator(0.3), journal=tmp_path / "runs.csv", threshold=1.0)
