"""Ctrl-C while a pool of processes starts, and what the guard against it must leave alone."""

import faulthandler
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import uqplugins as uq

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")
POINTS = np.arange(30.0)


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


def forking_pool(kind=ProcessPoolExecutor):
    return kind(2, multiprocessing.get_context("fork"))


def run(pool):
    uq.run(np.ravel, POINTS, pool)


def refit(pool):
    model = uq.QRGMM(degree=1).fit(POINTS, POINTS + np.random.default_rng(0).normal(size=30))
    uq.bootstrap(model, lambda refit: refit.predict(10.0), executor=pool)


@pytest.mark.parametrize("study", [run, refit])
def test_ctrl_c_between_two_forks_leaves_no_worker_behind(study):
    workers = []

    class Interrupted(ProcessPoolExecutor):
        def _spawn_process(self):
            super()._spawn_process()
            workers.extend(self._processes.values())
            signal.raise_signal(signal.SIGINT)

    with forking_pool(Interrupted) as pool, pytest.raises(KeyboardInterrupt):
        study(pool)
    left_behind = [worker for worker in workers if worker.is_alive()]
    for worker in left_behind:
        worker.kill()
    assert workers
    assert not left_behind


def test_the_workers_still_heed_ctrl_c():
    with forking_pool() as pool:
        run(pool)
        error = pool.submit(signal.raise_signal, signal.SIGINT).exception()
    assert isinstance(error, KeyboardInterrupt)


def test_a_native_handler_of_ctrl_c_stays(tmp_path):
    with (tmp_path / "trace").open("w") as trace, forking_pool() as pool:
        faulthandler.register(signal.SIGINT, trace, all_threads=False)
        try:
            run(pool)
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            pytest.fail("Python's handler took the place of the native one.")
        finally:
            faulthandler.unregister(signal.SIGINT)
    assert "most recent call first" in (tmp_path / "trace").read_text()
