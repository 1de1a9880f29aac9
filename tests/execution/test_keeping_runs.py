"""Locks, versions, dead workers and Ctrl-C: no run is lost, and none is taken for another's."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import stats

import uqplugins as uq

POINTS = np.arange(8.0)
LOCAL = {"n_workers": 1, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork or POSIX signals")


def first_input(X):
    return X[:, 0]


def test_the_lock_outlasts_a_look_at_the_journal_and_ends_with_the_study(tmp_path):
    journal, answers = tmp_path / "runs.csv", []
    rival = f"import uqplugins as uq; uq.run(lambda X: X, [0, 1], journal={str(journal)!r})"

    def simulator(X):
        if X[0, 0] == 1:
            assert len(pd.read_csv(journal)) == 1
            done = subprocess.run([sys.executable, "-c", rival], capture_output=True, timeout=120)
            answers.append(done.stderr.decode())
            with pytest.raises(uq.JournalError, match="Another process or thread"):
                uq.run(simulator, [0, 1], journal=journal)
        return X[:, 0]

    for _ in range(2):
        assert list(uq.run(simulator, [0, 1], journal=journal)) == [0, 1]
    assert ["Another process" in answer for answer in answers] == [True]


@pytest.mark.parametrize(
    "study",
    [
        lambda **options: uq.run(first_input, POINTS, **options),
        lambda **options: uq.estimate_quantile(first_input, stats.norm(), 0.5, 6, **options).y,
    ],
    ids=["run", "estimate_quantile"],
)
@pytest.mark.parametrize(("first", "second"), [("1.1", "1.10"), (None, "2"), ("a, é=1", None)])
def test_runs_of_another_version_are_refused(tmp_path, study, first, second):
    y = study(journal=tmp_path / "j", simulator_version=first)
    before = (tmp_path / "j").read_bytes()
    with pytest.raises(uq.JournalError, match=f"simulator_version={first!r}"):
        study(journal=tmp_path / "j", simulator_version=second)
    np.testing.assert_array_equal(study(journal=tmp_path / "j", simulator_version=first), y)
    assert (tmp_path / "j").read_bytes() == before


def test_a_version_must_be_text():
    with pytest.raises(ValueError, match="must be text"):
        uq.run(first_input, POINTS, simulator_version=1.10)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are not yet deferred")
def test_annotations_are_not_evaluated():
    def simulator(X: OnlyForTypeCheckers, rng: OnlyForTypeCheckers):  # noqa: F821
        return rng.random(len(X))

    assert len(set(uq.run(simulator, POINTS, rng=0))) == len(POINTS)


def dies_at_three(X):
    if X[0, 0] == 3:
        time.sleep(0.3)
        os._exit(1)
    return X[:, 0]


@posix_only
@pytest.mark.parametrize("missing", ["raise", "keep"])
def test_a_broken_pool_is_one_error_and_no_failed_run(tmp_path, missing):
    with (
        ProcessPoolExecutor(1, get_context("fork")) as pool,
        pytest.raises(uq.RunError, match=r"(?s)5 of 8 runs were not made.*Run 3, at") as caught,
    ):
        uq.run(dies_at_three, POINTS, pool, tmp_path / "j", missing=missing)
    assert caught.value.failures == {}
    assert list(caught.value.y[:3]) == list(pd.read_csv(tmp_path / "j")["y"]) == [0, 1, 2]


@pytest.mark.long
def test_on_dask_only_the_run_that_kills_its_worker_fails():
    import dask

    def simulator(X):  # A worker cannot import this module.
        if X[0, 0] == 3:
            time.sleep(0.3)
            os._exit(1)
        time.sleep(0.1)
        return X[:, 0]

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        Client(threads_per_worker=2, silence_logs=50, **LOCAL) as client,
        pytest.raises(uq.RunError, match="1 of 8 runs failed") as caught,
    ):
        uq.run(simulator, POINTS, client)
    assert caught.value.failures == {3: "its worker died"}
    assert list(np.delete(caught.value.y, 3)) == [0, 1, 2, 4, 5, 6, 7]


@posix_only
@pytest.mark.parametrize("as_executor", [False, True])
def test_ctrl_c_on_dask_keeps_the_runs_under_way_and_starts_no_more(tmp_path, as_executor):
    def simulator(X):
        (tmp_path / f"started{X[0, 0]:.0f}").touch()
        time.sleep(1.5)
        return X[:, 0]

    def press_once_two_have_started():
        for _ in range(3000):
            if len(list(tmp_path.glob("started*"))) == 2:
                return signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.02)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with Client(processes=False, threads_per_worker=2, **LOCAL) as client:
            executor = client.get_executor() if as_executor else client
            threading.Thread(target=press_once_two_have_started, daemon=True).start()
            with pytest.raises(KeyboardInterrupt) as caught:
                uq.run(simulator, POINTS, executor, tmp_path / "j")
    finally:
        signal.signal(signal.SIGINT, handler)
    started = sorted(int(path.name[-1]) for path in tmp_path.glob("started*"))
    assert len(started) == 2
    assert sorted(pd.read_csv(tmp_path / "j")["run"]) == started
    assert list(np.flatnonzero(np.isfinite(caught.value.y))) == started


def test_an_executor_that_is_shut_down_between_two_rounds_gives_back_the_runs():
    made = []
    with ThreadPoolExecutor(1) as pool:

        def simulator(X):
            made.append(X[0, 0])
            if len(made) == 8:
                pool.shutdown(wait=False)
            return np.sin(3 * X[:, 0])

        with pytest.raises(uq.RunError, match="executor stopped working") as caught:
            uq.estimate_quantile(simulator, stats.norm(), 0.9, 20, executor=pool, rng=0)
    assert 8 <= len(made) < 20
    np.testing.assert_allclose(caught.value.y[: len(made)], np.sin(3 * np.array(made)))
