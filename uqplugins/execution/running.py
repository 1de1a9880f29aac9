"""Run a simulator at given points."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_choice, check_count
from uqplugins.data.labels import find_categories
from uqplugins.data.tables import read_columns, read_points
from uqplugins.errors import DroppedRunsWarning, RunError, warn
from uqplugins.execution.identity import Identity
from uqplugins.execution.journals import study_digest
from uqplugins.execution.run_table import BrokenPoolError
from uqplugins.execution.runner import Runner
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.host import belongs_to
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
    simulator_version: str | None = None,
    progress: bool = True,
) -> Floats:
    """Run a simulator at each row of ``X``, and return its outputs: (n,), or (n, k).

    Parameters
    ----------
    simulator : function or ot.Function
        Maps an (n, d) array to its outputs. If it has a parameter ``rng``, each call gets a
        generator of its own there.
    X : (n, d) array, data frame or ot.Sample
        The inputs. If a column holds text labels, the simulator gets arrays of objects with those
        labels. An ``ot.Function`` cannot take them.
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
        line in the journal. A deterministic, vectorized function with no executor or journal gets
        calls that grow while that saves time.
    missing : {"raise", "keep"}
        Whether failed runs raise, once the others have finished, or are NaN with a warning.
        If no run succeeds it raises in either case, and gives up after about 20 failures.
    simulator_version : str, optional
        A tag that you change when you edit the simulator. A journal resumes only with its own.
    progress : bool
        Whether long work shows a bar.

    Returns
    -------
    (n,) or (n, k) ndarray
        The outputs, in the order of the rows of ``X``.

    Raises
    ------
    RunError
        If runs failed, or the executor broke. It holds all the finished runs.
    JournalError
        If the journal is damaged, or of another study.

    Examples
    --------
    >>> import uqplugins as uq
    >>> uq.run(lambda X: X[:, 0] * X[:, 1], [[1, 2], [3, 4], [5, 6]]).tolist()
    [2.0, 12.0, 30.0]

    A stochastic simulator gives the same outputs on any executor:

    >>> from concurrent.futures import ThreadPoolExecutor
    >>> def noisy(X, rng):
    ...     return X[:, 0] + rng.normal(size=len(X))
    >>> X = [[0.0], [1.0], [2.0]]
    >>> with ThreadPoolExecutor(2) as pool:
    ...     y = uq.run(noisy, X, executor=pool, rng=0)
    >>> y.tolist() == uq.run(noisy, X, rng=0).tolist()
    True
    """
    check_choice(missing, "missing", ("raise", "keep"))
    columns = read_columns(X, "X", keep_text=True)
    values = columns.values if columns.values.ndim == 2 else columns.values.reshape(-1, 1)
    names = columns.names or default_names("x", values.shape[1])
    categories = find_categories(values)
    points = read_points(values, names, named=False, categories=categories).rows
    wrapped = Simulator(simulator, vectorized, simulator_version, categories)
    if categories and belongs_to(simulator, "openturns"):  # Only a law fixes the labels' codes.
        raise ValueError(
            f"An ot.Function takes numbers, but {names[categories[0].position]} holds labels. "
            "Replace them by the codes of their uq.Categorical."
        )

    if batch is not None:  # If it stays None, the runner lets the calls grow.
        batch = check_count(batch, "batch")
    elif executor is not None or journal is not None or wrapped.stochastic or not vectorized:
        batch = 1

    # A journal resumes only with the same hash and seed. The seed and the size of the calls change
    # the outputs of a stochastic simulator only, so for any other they are held fixed.
    labels = [(category.position, category.labels) for category in categories]
    digest = study_digest([points.shape, points, batch if wrapped.stochastic else 1, *labels])
    runner = Runner(
        wrapped,
        names,
        budget=len(points),
        identity=Identity([digest], points),
        rng=rng if wrapped.stochastic else 0,
        executor=executor,
        journal=journal,
        rows_per_call=batch,
        progress=progress,
    )
    with runner:
        try:
            runner.run(points)
        except BrokenPoolError:
            raise
        except RunError as error:
            if missing == "raise" or np.isnan(error.y).all():
                raise
            # The error's last line points to its own attributes, which a warning lacks.
            failures = str(error).splitlines()[:-1]
            warn("\n".join([*failures, "They are NaN."]), DroppedRunsWarning)
    return runner.table.y
