"""Running simulators: executors, random streams, failures and journals."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import uqplugins as uq
from tests.execution.counting import Counted
from uqplugins.problems import black_scholes

X = uq.design(black_scholes.inputs, 40, rng=0)
VERSION_1 = Path(__file__).parents[1] / "formats" / "v1-journal.csv"


counted = partial(Counted, black_scholes)


@pytest.fixture
def journal(tmp_path):
    uq.run(counted(), X, journal=tmp_path / "runs.csv", rng=0)
    return tmp_path / "runs.csv"


def test_every_kind_of_function():
    for function, options in [
        (lambda X: X[:, 0] * X[:, 1], {}),
        (lambda x: x[0] * x[1], {"vectorized": False}),
        (ot.SymbolicFunction(["a", "b"], ["a * b"]), {}),
    ]:
        np.testing.assert_allclose(uq.run(function, X, **options), X.prod(axis=1))
    np.testing.assert_array_equal(uq.run(lambda X: 2 * X, X), 2 * X)
    with pytest.raises(uq.RunError, match="vectorized=False"):
        uq.run(lambda x: x[0] * 2, X)


def test_streams_are_independent_and_the_same_on_any_executor():
    from distributed import Client, LocalCluster

    alone = uq.run(black_scholes, X, rng=3)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        np.testing.assert_array_equal(uq.run(black_scholes, X, pool, rng=3), alone)
    cluster = LocalCluster(
        n_workers=2, processes=False, host="127.0.0.1", protocol="tcp://", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        for executor in (client, client.get_executor()):
            np.testing.assert_array_equal(uq.run(black_scholes, X, executor, rng=3), alone)
    draws = uq.run(lambda X, rng: rng.normal(size=len(X)), np.zeros(2000), rng=0)
    assert stats.kstest(draws, "norm").pvalue > 0.01
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 0.07


def test_eight_workers_run_at_once():
    barrier = threading.Barrier(8, timeout=20)  # Lets runs through only by eights.
    with ThreadPoolExecutor(8) as pool:
        assert sorted(uq.run(lambda X: barrier.wait(), X[:16], pool)) == sorted([*range(8)] * 2)


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(3)])
def test_failures_are_reported_and_lose_nothing(executor):
    def fragile(rows):
        if X[7, 0] in rows[:, 0]:
            raise ZeroDivisionError("mesh")
        return np.where(rows[:, 0] == X[30, 0], np.nan, rows[:, 1])

    with pytest.raises(uq.RunError, match=f"2 of 40 .*\nRun 7, at x1 = {X[7, 0]}.*mesh") as caught:
        uq.run(fragile, X, executor)
    expected = np.where(np.isin(np.arange(40), [7, 30]), np.nan, X[:, 1])
    np.testing.assert_array_equal(caught.value.y, expected)
    assert list(caught.value.failures) == [7, 30]
    with pytest.warns(uq.DroppedRunsWarning, match="Run 30"):
        np.testing.assert_array_equal(uq.run(fragile, X, executor, missing="keep"), expected)


@pytest.mark.parametrize("rng", [5, None])
def test_ctrl_c_then_resume(tmp_path, rng):
    with pytest.raises(KeyboardInterrupt) as caught:
        uq.run(counted(stop_after=15), X, journal=tmp_path / "j", rng=rng)
    y = uq.run(second := counted(), X, journal=tmp_path / "j", rng=rng)
    assert second.rows == 25
    np.testing.assert_array_equal(y[:15], caught.value.y[:15])
    assert rng is None or np.array_equal(y, uq.run(black_scholes, X, rng=rng))


def test_kill_then_resume(tmp_path):
    script = """
import sys, time, numpy, uqplugins
def slow(X, rng):
    print(X[0, 0], flush=True)
    time.sleep(1000 * (X[0, 0] == float(sys.argv[1])))
    return X[:, 0] + rng.random()
uqplugins.run(slow, numpy.arange(9.0), journal="runs.csv", rng=0)
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen([*command, "5"], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        try:
            assert float([process.stdout.readline() for _ in range(6)][-1]) == 5

            def slow(X, rng):
                return X[:, 0] + rng.random()

            with pytest.raises(uq.JournalError, match="Another process"):
                uq.run(slow, np.arange(9.0), journal=tmp_path / "runs.csv", rng=0)
        finally:
            os.kill(process.pid, signal.SIGKILL)
    again = subprocess.check_output([*command, "-1"], cwd=tmp_path, timeout=60)
    assert list(map(float, again.split())) == [5, 6, 7, 8]
    outputs = np.loadtxt(tmp_path / "runs.csv", delimiter=",", skiprows=1, usecols=2)
    np.testing.assert_array_equal(outputs, uq.run(slow, np.arange(9.0), rng=0))


def test_runs_in_flight_at_ctrl_c_reach_the_journal(tmp_path):
    started = []

    def simulator(rows):
        started.append(rows[0, 0])
        if len(started) == 2:
            raise KeyboardInterrupt
        time.sleep(0.1)
        return rows[:, 0]

    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        uq.run(simulator, X, pool, tmp_path / "j")
    assert len(pd.read_csv(tmp_path / "j")) == len(started) - 1 < 10


@pytest.mark.parametrize(("cut", "repeated"), [(1, 0), (4, 1), (30, 1)])
def test_a_torn_last_line(journal, cut, repeated):
    whole = journal.read_bytes()
    journal.write_bytes(whole[:-cut])
    uq.run(simulator := counted(), X, journal=journal, rng=0)
    assert (simulator.rows, journal.read_bytes()) == (repeated, whole)


@pytest.mark.parametrize(
    ("change", "rows", "rng", "message"),
    [
        (bytes, X[::-1], 0, "another study"),
        (bytes, X, 1, "another study"),
        (lambda text: text.replace(b"\n3,0.0", b"\n3,0.1"), X, 0, "Line 5"),
        (lambda text: text.replace(b"journal 2", b"journal 7"), X, 0, "Upgrade"),
        (lambda text: b"a,b\n1,2\n", X, 0, "not a uqplugins journal"),
        (lambda text: b"run,load,stress", X, 0, "not a uqplugins journal"),
    ],
)
def test_other_files_are_refused_and_left_untouched(journal, change, rows, rng, message):
    journal.write_bytes(before := change(journal.read_bytes()))
    with pytest.raises(uq.JournalError, match=message):
        uq.run(counted(stop_after=0), rows, journal=journal, rng=rng)
    assert journal.read_bytes() == before


def test_names_stay_text(tmp_path):
    frame = pd.DataFrame(X, columns=["=1+1", 'a,"b"\nc'])
    for _ in range(2):
        uq.run(black_scholes, frame, journal=tmp_path / "j", rng=0)
    assert list(pd.read_csv(tmp_path / "j").columns[:4]) == ["run", "'=1+1", 'a,"b" c', "y"]


def test_a_journal_of_version_1_resumes(tmp_path):
    shutil.copy(VERSION_1, tmp_path / "j")
    y = uq.run(counted(stop_after=0), [[0.05, 0.2], [0.01, 0.3]], journal=tmp_path / "j", rng=0)
    np.testing.assert_allclose(y, pd.read_csv(VERSION_1)["y"], rtol=1e-14)


@given(st.integers(0, 10**6), st.binary(max_size=4), st.integers(0, 9))
def test_an_altered_journal_is_refused_or_gives_the_right_runs(tmp_path_factory, place, new, cut):
    text, path = VERSION_1.read_bytes(), tmp_path_factory.mktemp("fuzz") / "j"
    path.write_bytes(text[: place % len(text)] + new + text[place % len(text) + cut :])
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(uq.JournalError):
        y = uq.run(counted(), [[0.05, 0.2], [0.01, 0.3]], journal=path, rng=0)
        np.testing.assert_allclose(y, pd.read_csv(VERSION_1)["y"], rtol=1e-12)


def test_a_deterministic_call_that_is_partly_recorded_makes_only_its_missing_runs(tmp_path):
    called = []

    def first_input(rows):
        called.append(len(rows))
        return rows[:, 0]

    uq.run(first_input, X[:8], journal=tmp_path / "j", batch=4)
    lines = (tmp_path / "j").read_bytes().splitlines(keepends=True)
    (tmp_path / "j").write_bytes(b"".join(lines[:-1]))
    y = uq.run(first_input, X[:8], journal=tmp_path / "j", batch=4)
    assert called == [4, 4, 1]
    np.testing.assert_array_equal(y, X[:8, 0])
