"""Long studies that save each repetition, and go on from there when they are started again.

What is saved is filed under a digest of the package's and the benchmarks' sources, so that no
figure outlives the code that gave it.
"""

import hashlib
import json
from collections.abc import Callable
from concurrent.futures import as_completed
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import uqplugins
from benchmarks.measuring import OUTPUT, forked_workers
from uqplugins.aliases import Floats


@cache
def _folder() -> Path:
    digest = hashlib.sha256()
    for package in (Path(uqplugins.__file__).parent, Path(__file__).parent):
        for source in sorted(package.rglob("*.py")):
            digest.update(source.read_bytes())
    folder = OUTPUT / "benchmarks" / digest.hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def repeat_and_save(job: Callable[..., Any], count: int, *labels: str | int) -> Floats:
    """Return ``job(*labels, seed)``, an array of numbers, for each of ``count`` seeds."""
    path = _folder() / ("-".join(map(str, [job.__name__, *labels])) + ".jsonl")
    saved = path.read_text().splitlines() if path.exists() else []
    results = dict(json.loads(line) for line in saved)
    with forked_workers() as pool, path.open("a") as file:
        seeds = {pool.submit(job, *labels, s): s for s in range(count) if s not in results}
        for future in as_completed(seeds):
            seed = seeds[future]
            results[seed] = np.asarray(future.result(), dtype=float).tolist()
            print(json.dumps([seed, results[seed]]), file=file, flush=True)
    return np.array([results[seed] for seed in range(count)])
