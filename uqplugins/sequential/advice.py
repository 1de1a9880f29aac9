"""The next runs of a study, for users who run their simulator by hand or through a queue."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.categories import with_labels
from uqplugins.checks import (
    check_choice,
    check_count,
    check_flag,
    check_level,
    check_memory,
    fixed_seed,
)
from uqplugins.data.tables import read_points
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.errors import holding_warnings
from uqplugins.inputs.law import InputLaw
from uqplugins.sequential.failure.committee import fit_committee
from uqplugins.sequential.failure.density import LEAST_PLAIN_SHARE, candidates_of
from uqplugins.sequential.failure.refinement import next_points, survey_of
from uqplugins.sequential.failure.surrogate import fit_surrogate
from uqplugins.sequential.learning.placement import informative_points
from uqplugins.sequential.places import coordinates_of
from uqplugins.sequential.spreading import herded
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.reliability import output_distribution
from uqplugins.studies.reliability.events import Event, read_event

_GOALS = ("law", "failure", "quantile")
_POOL_SIZE = 2**13
_HERDED_AMONG = 1024  # Draws. A quarter as many runs or more are themselves drawn.


@serial_blas()
def next_runs(
    model: Any,
    n: int,
    goal: str = "law",
    rng: Seed = None,
    *,
    threshold: float | None = None,
    above: Any = False,
    level: float | None = None,
    pending: ArrayLike | None = None,
    output: int | str | None = None,
    inputs: Any = None,
    stochastic: bool = True,
) -> Floats:
    """Return the points at which to run the simulator next, given an emulator of the runs so far.

    They are chosen as `learn` and `estimate_failure_probability` choose theirs.

    Parameters
    ----------
    model : Emulator
        A fitted emulator, or a loaded one. It brings the runs, and the law of the inputs.
    n : int
        The number of points. One may come several times, to be replicated.
    goal : {"law", "failure", "quantile"}
        What to sharpen: the output's law at every input, the probability that the output passes
        ``threshold``, or its quantile at ``level`` over the inputs.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    threshold, above
        For a failure, as for `failure_probability`. The threshold is zero by default.
    level : float
        For a quantile.
    pending : (m, d) array_like, optional
        The inputs of runs that are under way, or that crashed. They count as made.
    output : int or str, optional
        Which output, if there are several. For the law it is all of them by default.
    inputs : input law, optional
        Another law than that of the fit.
    stochastic : bool
        Whether runs at one point differ. If not, no point comes twice, and far fewer are needed.

    Returns
    -------
    (n, d) ndarray
        One point a row. A category's column holds its labels.

    Examples
    --------
    This margin falls to zero at x = 3, and so most of the next runs lie near there.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> X = uq.design([stats.norm()], 60, rng=0)
    >>> y = 3 - X[:, 0] + np.random.default_rng(1).normal(0, 0.2, 60)
    >>> model = uq.GLaM([stats.norm()]).fit(X, y)
    >>> print(np.median(uq.next_runs(model, 8, goal="failure", rng=0)).round())
    3.0
    """
    emulator = check_emulator(model)
    fitted = emulator.fitted_model
    runs = fitted.runs
    n = check_count(n, "n")
    check_memory("The runs", n, runs.X.shape[1], copies=4)
    _check_goal(goal, threshold, level)
    stochastic = check_flag(stochastic, "stochastic")
    with holding_warnings():  # That the law reaches past the runs is the reason for new ones.
        law = fitted.input_law(inputs)
    unfinished = runs.X[:0]
    if pending is not None and np.size(pending) > 0:
        unfinished = read_points(pending, runs.input_names, runs.named, runs.categories).rows
    # Where points are simply drawn, the same seed must not bring the pending ones again.
    generator = np.random.default_rng([fixed_seed(rng), len(unfinished)])

    if goal == "law":
        Y = runs.Y if output is None else runs.Y[:, [fitted.output_position(output)]]
        points = informative_points(law, runs.X, Y, unfinished, n, generator, replicates=stochastic)
        return with_labels(points, runs.categories)

    if level is not None:
        threshold = _quantile(emulator, check_level(level), law, output, generator)
    event = read_event(fitted, 0.0 if threshold is None else threshold, above, output)
    y = runs.Y[:, event.output]
    choose = _for_noisy_event if stochastic else _for_exact_event
    points = choose(law, runs.X, y, replace(event, output=0), unfinished, n, generator)
    return with_labels(points, runs.categories)


def _check_goal(goal: str, threshold: float | None, level: float | None) -> None:
    check_choice(goal, "goal", _GOALS)
    if threshold is not None and goal != "failure":
        raise ValueError(f'threshold= belongs to goal="failure", not to {goal!r}.')
    if level is not None and goal != "quantile":
        raise ValueError(f'level= belongs to goal="quantile", not to {goal!r}.')
    if level is None and goal == "quantile":
        raise ValueError('goal="quantile" needs its level=, such as 0.99.')


def _quantile(
    model: Emulator, level: float, law: InputLaw, output: Any, rng: np.random.Generator
) -> float:
    """Return the emulator's quantile: to sharpen it is to sharpen the chance of passing it."""
    position = model.fitted_model.output_position(output)
    with holding_warnings():
        return float(output_distribution(model, inputs=law, output=position, rng=rng).ppf(level))


def _for_noisy_event(
    law: InputLaw,
    X: Floats,
    y: Floats,
    event: Event,
    unfinished: Floats,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    committee = fit_committee(law, X, y, event)
    pool = committee.pool(law, _POOL_SIZE, rng)
    chances = committee.chances(pool.X)
    candidates = candidates_of(committee, law, pool, chances, LEAST_PLAIN_SHARE)
    if size >= _HERDED_AMONG // 4:
        return candidates.draw(size, rng)
    sample = candidates.draw(_HERDED_AMONG, rng)
    coordinates = coordinates_of(law, np.r_[sample, unfinished])
    return sample[herded(coordinates[: len(sample)], size, coordinates[len(sample) :])]


def _for_exact_event(
    law: InputLaw,
    X: Floats,
    y: Floats,
    event: Event,
    unfinished: Floats,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    surrogate = fit_surrogate(law, X, y, event, last=None, search=True)
    return next_points(survey_of(surrogate, rng), size, X, unfinished, rng)
