"""Studies that save each repetition, and go on from there when they are started again.

What is saved is filed under a digest of the package's and the benchmarks' sources, so that no
figure outlives the code that gave it.
"""

import hashlib
import json
import multiprocessing
import os
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness.places import OUTPUT, ROOT
from benchmarks.harness.sizes import QUICK
from uqplugins.aliases import Floats


@cache
def source_digest(*packages: str) -> str:
    """Return a digest of the packages' sources, as they were when first asked for."""
    digest = hashlib.sha256()
    for package in packages:
        for source in sorted((ROOT / package).rglob("*.py")):
            digest.update(source.read_text("utf-8").encode())
    return digest.hexdigest()[:12]


def repeat(job: Callable[..., Any], count: int, *labels: Any) -> Floats:
    """Return ``job(*labels, seed)``, an array of numbers, for each of ``count`` seeds.

    The labels are strings and numbers. The quick mode takes one seed, and saves nothing.
    """
    if QUICK:
        return np.array([job(*labels, 0)], dtype=float)
    path = _file_of(job, labels)
    results = _saved(path)
    with _forked_workers() as pool, path.open("a") as file:
        seeds = {pool.submit(job, *labels, s): s for s in range(count) if s not in results}
        try:
            for future in as_completed(seeds):
                seed = seeds[future]
                results[seed] = np.asarray(future.result(), dtype=float).tolist()
                print(json.dumps([seed, results[seed]]), file=file, flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    return np.array([results[seed] for seed in range(count)])


def _file_of(job: Callable[..., Any], labels: tuple[Any, ...]) -> Path:
    folder = OUTPUT / source_digest("uqplugins", "benchmarks") / job.__module__
    folder.mkdir(parents=True, exist_ok=True)
    readable = re.sub(r"\W+", "_", " ".join(map(str, [job.__name__, *labels])))
    distinct = hashlib.sha256(repr(labels).encode()).hexdigest()[:8]
    return folder / f"{readable}-{distinct}.jsonl"


def _saved(path: Path) -> dict[int, Any]:
    """Read the saved repetitions, and drop a last line that an interruption cut short."""
    text = path.read_text() if path.exists() else ""
    whole, end, rest = text.rpartition("\n")
    if rest:
        path.write_text(whole + end)
    return dict(map(json.loads, whole.splitlines()))


def _forked_workers() -> ProcessPoolExecutor:
    """Return a process for each core that this one may use: ``taskset`` can leave one free."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    return ProcessPoolExecutor(cores, multiprocessing.get_context("fork"))
