"""The example of a simulator that is a program. The manual's test runs it on threads."""

import ast
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from docs import printed

EXAMPLE = printed.ROOT / "examples" / "external_program.py"


def test_a_dask_cluster_gives_what_the_gallery_shows(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 4}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        variables = os.environ | {"DASK_SCHEDULER_ADDRESS": cluster.scheduler_address}
        done = subprocess.run(
            [sys.executable, EXAMPLE],
            cwd=tmp_path,
            env=variables | {"MPLBACKEND": "Agg"},
            capture_output=True,
            text=True,
            timeout=200,
        )
        counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert done.returncode == 0, done.stderr
    assert sum(counts.values()) >= 52
    shown = printed.GALLERY.read_text("utf-8").split("external_program.png)\n\n```text\n")[1]
    assert printed.agree(shown.split("```")[0], done.stdout)


def examples_execute(time_limit):
    """Return the example's function alone, since to import the script would run its study."""
    statements = ast.parse(EXAMPLE.read_text("utf-8")).body
    (definition,) = [each for each in statements if getattr(each, "name", "") == "execute"]
    variables = {"os": os, "signal": signal, "subprocess": subprocess, "Path": Path}
    variables["TIME_LIMIT"] = time_limit
    exec(ast.unparse(definition), variables)
    return variables["execute"]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(os.name != "posix", reason="Windows has no groups of processes")
def test_the_time_limit_stops_the_programs_children_too(tmp_path):
    launcher = ["sh", "-c", "sleep 100 & echo $!; wait"]
    assert examples_execute(time_limit=1)(launcher, tmp_path) == "was stopped after 1 s"
    child = int((tmp_path / "log.txt").read_text())
    for _ in range(100):
        if not is_running(child):
            return
        time.sleep(0.05)
    pytest.fail("The child outlived the time limit.")
