"""The loop that spends a budget, with a strategy that knows nothing of quantiles."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import uqplugins as uq
from uqplugins.execution.identity import Identity
from uqplugins.execution.loop import spend_budget
from uqplugins.execution.runner import Runner
from uqplugins.execution.simulator import Simulator


class Listed:
    """Proposes the given rounds of one input, as far as the budget goes."""

    def __init__(self, *rounds):
        self.rounds = iter(rounds)
        self.batches = []

    def propose(self, left):
        points = next(self.rounds, [])[:left]
        return np.array(points, dtype=float)[:, None] if points else None

    def update(self, batch):
        self.batches.append(batch)

    def seen(self):
        return [(batch.X[:, 0].tolist(), batch.as_proposed) for batch in self.batches]


def spend(strategy, budget, journal=None, executor=None):
    """Run a stochastic simulator of two outputs; return the points at which it was called."""
    called = []

    def simulator(X, rng):
        called.extend(X[:, 0].tolist())
        return np.c_[2 * X, rng.random(len(X))]

    runner = Runner(
        Simulator(simulator),
        ["x"],
        budget,
        identity=Identity(["study"]),
        rng=0,
        executor=executor,
        journal=journal,
        rows_per_call=1,
        progress=False,
    )
    with runner:
        spend_budget(strategy, runner)
    return called


def without_run(journal, number):
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(line for line in lines if not line.startswith(f"{number},")))


@pytest.fixture
def journal(tmp_path):
    spend(Listed([1, 2], [3, 4]), 6, tmp_path / "j")
    return tmp_path / "j"


def test_rounds_end_with_the_budget_and_are_the_same_on_an_executor():
    alone = Listed([1, 2], [3, 4], [5])
    assert spend(alone, 3) == [1, 2, 3]
    assert alone.seen() == [([1, 2], True), ([3], True)]
    shared = Listed([1, 2], [3, 4], [5])
    with ThreadPoolExecutor(2) as pool:
        spend(shared, 3, executor=pool)
    for first, second in zip(alone.batches, shared.batches, strict=True):
        np.testing.assert_array_equal(first.y, second.y)
        np.testing.assert_array_equal(first.y[:, :1], 2 * first.X)


@pytest.mark.parametrize("size", [0, 4])
def test_a_proposal_of_no_runs_or_too_many_is_refused(size):
    strategy = Listed()
    strategy.propose = lambda left: np.zeros((size, 1))
    with pytest.raises(RuntimeError, match="3 left"):
        spend(strategy, 3)


def test_the_same_points_replay_in_any_rounds_and_fill_gaps(journal):
    without_run(journal, 1)
    strategy = Listed([1, 2, 3], [4, 5])
    assert spend(strategy, 6, journal) == [2, 5]
    assert strategy.seen() == [([1, 2, 3], True), ([4, 5], True)]


def test_other_points_give_way_to_the_journal(journal):
    without_run(journal, 2)
    strategy = Listed([1, 2], [7, 8], [9, 10, 11, 12])
    assert spend(strategy, 6, journal) == [9, 10, 11]
    assert strategy.seen() == [([1, 2], True), ([4], False), ([9, 10, 11], True)]
    assert strategy.batches[-1].numbers.tolist() == [4, 5, 6]


def test_runs_beyond_the_stop_are_handed_over(journal):
    strategy = Listed([1, 2])
    assert spend(strategy, 6, journal) == []
    assert strategy.seen() == [([1, 2], True), ([3, 4], False)]


def test_a_gap_is_not_filled_with_a_point_that_is_recorded_later(journal):
    without_run(journal, 0)
    strategy = Listed([4])
    assert spend(strategy, 6, journal) == []
    assert strategy.seen() == [([2, 3, 4], False)]


def test_a_gap_among_agreeing_runs_is_filled_even_if_its_point_comes_again(tmp_path):
    spend(Listed([1, 2], [2, 3]), 4, tmp_path / "j")
    without_run(tmp_path / "j", 1)
    strategy = Listed([1, 2], [2, 3])
    assert spend(strategy, 4, tmp_path / "j") == [2]
    assert strategy.seen() == [([1, 2], True), ([2, 3], True)]


def test_a_failed_run_is_named_by_its_number_after_a_gap(journal):
    without_run(journal, 2)
    with pytest.raises(uq.RunError, match="Run 4, at x = inf") as caught:
        spend(Listed([7], [np.inf]), 6, journal)
    assert list(caught.value.failures) == [3]  # Its row of the error's X.


def test_a_gap_is_not_filled_past_the_budget(journal):
    without_run(journal, 0)
    assert spend(Listed([1]), 3, journal) == []
    with pytest.raises(uq.JournalError, match="more runs"):
        spend(Listed([1]), 2, journal)
