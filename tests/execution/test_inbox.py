"""A run that ends on a worker is kept, though its study never hears of it."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import uqplugins as uq
from tests.execution.counting import Counted
from uqplugins.execution.journals import has_begun

POINTS = np.arange(6.0)


def noisy(X, rng):
    outputs = X[:, 0] + rng.normal(size=len(X))
    X[:] = -1  # A simulator may spoil its argument.
    return outputs


class CutOff(ThreadPoolExecutor):
    """Makes the fourth call, but stops the study before it has that call's future."""

    def __init__(self, heard=3):
        super().__init__(1)
        self.heard = heard

    def submit(self, task):
        future = super().submit(task)
        future.result()
        self.heard -= 1
        if self.heard < 0:
            raise KeyboardInterrupt
        return future


def cut_off(journal, heard=3, **options):
    with CutOff(heard) as executor, pytest.raises(KeyboardInterrupt):
        uq.run(Counted(noisy), POINTS, executor, journal, **options)


@pytest.mark.parametrize("heard", [0, 3])
@pytest.mark.parametrize("rng", [5, None])
def test_a_run_in_transit_is_not_made_again(tmp_path, heard, rng):
    journal = tmp_path / "runs [1].csv"
    cut_off(journal, heard, rng=5)
    assert len(journal.read_text().splitlines()[1:]) == heard
    simulator = Counted(noisy)
    # An empty journal may be one that the user emptied.
    with nullcontext() if heard else pytest.warns(uq.UQWarning, match="is empty, but"):
        y = uq.run(simulator, POINTS, journal=journal, rng=rng)
    assert simulator.rows == len(POINTS) - heard - 1
    np.testing.assert_array_equal(y, uq.run(noisy, POINTS, rng=5))
    assert list(pd.read_csv(journal)["run"]) == list(range(len(POINTS)))
    assert list(tmp_path.iterdir()) == [journal]


def test_an_unbroken_study_leaves_only_its_journal(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        uq.run(noisy, POINTS, executor, tmp_path / "j")
    assert list(tmp_path.iterdir()) == [tmp_path / "j"]


def test_the_inbox_goes_with_a_deleted_journal(tmp_path):
    cut_off(tmp_path / "j", rng=5)
    (tmp_path / "j").unlink()
    simulator = Counted(noisy)
    uq.run(simulator, POINTS, journal=tmp_path / "j", rng=5)
    assert simulator.rows == len(POINTS)


@pytest.mark.parametrize("heard", [0, 3])
@pytest.mark.parametrize("other", [{"rng": 6}, {"rng": 5, "simulator_version": "2"}])
def test_another_study_is_refused_and_leaves_the_inbox(tmp_path, heard, other):
    cut_off(tmp_path / "j", heard, rng=5)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(uq.JournalError, match="left untouched"):
        uq.run(Counted(noisy), POINTS, journal=tmp_path / "j", **other)
    assert len(before) == 2
    assert {path: path.read_bytes() for path in before} == before


def test_another_studys_receipt_is_not_taken(tmp_path):
    cut_off(tmp_path / "j", rng=5)
    cut_off(tmp_path / "other", heard=2, rng=6)
    (tmp_path / "other").replace(tmp_path / "j")
    y = uq.run(Counted(noisy), POINTS, journal=tmp_path / "j", rng=6)
    np.testing.assert_array_equal(y, uq.run(noisy, POINTS, rng=6))


def test_a_receipt_is_gone_before_its_run_is_synced(tmp_path, monkeypatch):
    left = []
    monkeypatch.setattr(os, "fsync", lambda file: left.append(list(tmp_path.glob("*/*.csv"))))
    with ThreadPoolExecutor(1) as executor:
        uq.run(noisy, POINTS[:1], executor, tmp_path / "j")
    assert left == [[], []]  # After the run, and at the end.


def test_a_receipt_cut_anywhere_counts_for_nothing(tmp_path):
    expected = uq.run(noisy, POINTS[:1], rng=5)
    with CutOff(0) as executor, pytest.raises(KeyboardInterrupt):
        uq.run(noisy, POINTS[:1], executor, tmp_path / "j", rng=5)
    (receipt,) = tmp_path.glob("j.inbox-*/*")
    whole = receipt.read_bytes()
    for length in range(len(whole)):
        (tmp_path / "j").write_bytes(b"")
        receipt.parent.mkdir(exist_ok=True)
        receipt.write_bytes(whole[:length])
        assert not has_begun(tmp_path / "j")  # Or else an adapter would give it no seed.
        assert uq.run(noisy, POINTS[:1], journal=tmp_path / "j", rng=5) == expected
