"""Run a simulator at given points."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_choice, check_count
from uqplugins.data.tables import read_columns, read_points
from uqplugins.errors import DroppedRunsWarning, RunError, warn
from uqplugins.execution.runner import Runner
from uqplugins.execution.simulator import Simulator
from uqplugins.names import default_names


def run(
    simulator: Any,
    X: ArrayLike,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    *,
    rng: Seed = None,
    vectorized: bool = True,
    batch: int | None = None,
    missing: str = "raise",
    progress: bool = True,
) -> Floats:
    """Run a simulator at each row of ``X``, and return its outputs: (n,), or (n, k).

    Parameters
    ----------
    simulator : function or ot.Function
        Maps an (n, d) array to its outputs. If it has a parameter ``rng``, each call gets a
        generator of its own there.
    X : (n, d) array, data frame or ot.Sample
        The inputs.
    executor : concurrent.futures.Executor or dask client, optional
        Where to run. The result is the same on any.
    journal : str or path, optional
        A file that keeps each finished run. The same call resumes from it.
    rng : int or numpy.random.Generator, optional
        The source of the simulator's random streams.
    vectorized : bool
        If false, the simulator takes one point a call.
    batch : int, optional
        The rows of one call. By default one, so that each run has its own stream and its own
        line in the journal; a deterministic function, run locally, gets as many as pays.
    missing : {"raise", "keep"}
        Whether failed runs raise, once the others have finished, or are NaN with a warning.
    progress : bool
        Whether long work shows a bar.

    Raises
    ------
    RunError
        If runs failed. It holds their inputs, and all the finished runs.
    JournalError
        If the journal is damaged, or of another study.
    """
    check_choice(missing, "missing", ("raise", "keep"))
    table, wrapped = read_columns(X, "X"), Simulator(simulator, vectorized)
    values = table.values if table.values.ndim == 2 else table.values.reshape(-1, 1)
    names = table.names or default_names("x", values.shape[1])
    points = read_points(values, names, named=False)[0]
    runner = Runner(
        wrapped,
        names,
        [points.shape, points],
        len(points),
        rng=rng if wrapped.stochastic else 0,
        executor=executor,
        journal=journal,
        batch=None if batch is None else check_count(batch, "batch"),
        progress=progress,
    )
    with runner:
        try:
            return runner(points)
        except RunError as error:
            if missing == "raise" or np.isnan(error.y).all():
                raise
            warn("\n".join(str(error).splitlines()[:-1]) + "\nThey are NaN.", DroppedRunsWarning)
            return error.y
