"""`estimate_failure_probability`: its error, its interval and its own time.

On the four-branch system, OpenTURNS' active learning has the same budget.
"""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import uqplugins as uq
from benchmarks.cases import limit_states
from benchmarks.cases.limit_states import CASES, probability
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems

SEEDS = 100
BUDGET_WITHOUT_NOISE = sized(100, 20)
_PEERS_REACH = 5.0
_PEERS_DESIGN = 12
_PEERS_CANDIDATES = sized(20_000, 2000)
_FAR = 0.2


class Trial(NamedTuple):
    """The estimate and its bounds over the truth, and what else one study gave."""

    value: float
    low: float
    high: float
    rests_on_runs: float
    seconds_a_run: float  # With the simulator's, which is far less.


def trial(name: str, budget: int, seed: int) -> Trial:
    """Make one study."""
    case = CASES[name]
    exact = probability(name)
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        found = uq.estimate_failure_probability(
            case.simulator, case.inputs, budget, case.threshold, case.above, rng=seed
        )
    seconds = time.process_time() - start
    ratios = np.array([found.value, found.low, found.high]) / exact
    return Trial(*ratios, found.rests_on == "runs", seconds / budget)


_OF_EVERY_CASE = ("Median error", "Worst", "Coverage", "Median high / low", "s a run")
_OVER = f"{SEEDS} seeds"


def _trials(name: str, budget: int) -> Trial:
    """Return each field over the seeds."""
    probability(name)  # Once, before the repetitions share it.
    return Trial(*repeat(trial, SEEDS, name, budget).T)


def _figures(trials: Trial) -> list[Any]:
    errors = np.abs(trials.value - 1)
    holds = (trials.low <= 1) & (trials.high >= 1)
    with np.errstate(divide="ignore"):
        ratio = cells.median(trials.high / trials.low)
    seconds = f"{np.mean(trials.seconds_a_run):.2g}"
    return [cells.median(errors), errors.max(), cells.mean(holds), ratio, seconds]


@table("Simulator", "Probability", "Runs", *_OF_EVERY_CASE, "On the runs", over=_OVER)
def published() -> Rows:
    """Yield the rows of the published simulators."""
    for name in sized(list(limit_states.PUBLISHED), ["resistance_load"]):
        for budget in sized((250, 500), (60,)):
            trials = _trials(name, budget)
            on_runs = cells.mean(trials.rests_on_runs)
            yield [name, probability(name), budget, *_figures(trials), on_runs]


@table("Noise", "Probability", "Best unbiased", *_OF_EVERY_CASE, "On the runs", over=_OVER)
def odd_noises() -> Rows:
    """Yield the rows of noises whose form no emulator has."""
    budget = sized(500, 60)
    for name in some(limit_states.ODD_NOISES):
        trials = _trials(name, budget)
        floor = limit_states.least_unbiased_error(name, budget)
        yield [name, probability(name), floor, *_figures(trials), cells.mean(trials.rests_on_runs)]


@table("Simulator", "Probability", *_OF_EVERY_CASE, over=_OVER)
def without_noise() -> Rows:
    """Yield the rows of the deterministic simulators."""
    for name in some(limit_states.WITHOUT_NOISE):
        yield [name, probability(name), *_figures(_trials(name, BUDGET_WITHOUT_NOISE))]


def peers_trial(seed: int) -> list[float]:
    """Return the relative error of OpenTURNS' active learning on the four branches, and its runs.

    It is judged on its own candidates, so that their sampling error does not count against it.
    """
    from openturns import experimental

    ot.RandomGenerator.SetSeed(seed)
    function = ot.PythonFunction(2, 1, func_sample=lambda X: problems.four_branch(X)[:, None])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(2)))
    sampling = ot.ProbabilitySimulationAlgorithm(
        ot.ThresholdEvent(output, ot.Less(), 0.0), ot.MonteCarloExperiment()
    )
    sampling.setBlockSize(_PEERS_CANDIDATES)
    sampling.setMaximumOuterSampling(1)
    # From the inputs' own law it often sees no failure, and stops at once.
    wide = ot.JointDistribution([ot.Uniform(-_PEERS_REACH, _PEERS_REACH)] * 2)
    X = ot.LHSExperiment(wide, _PEERS_DESIGN).generate()
    kernel = ot.MaternModel([1.0, 1.0], 2.5)
    fitter = ot.GaussianProcessFitter(X, function(X), kernel, ot.ConstantBasisFactory(2).build())
    criterion = experimental.ActiveLearningUFunction(0.0, 2.0)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(fitter, sampling, criterion)
    algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
    algorithm.setMaximumIterations(BUDGET_WITHOUT_NOISE - _PEERS_DESIGN)
    algorithm.setSimulationAlgorithmSeed(seed)
    algorithm.run()

    ot.RandomGenerator.SetSeed(seed)
    sampling.run()
    exact = sampling.getResult().getProbabilityEstimate()
    error = algorithm.getResult().getProbabilityEstimate() / exact - 1
    return [error, _PEERS_DESIGN + algorithm.getFunctionCallNumber()]


@table("Median runs", "Median error", "Off by over 20%", over=_OVER)
def in_openturns() -> Rows:
    """Yield the row of OpenTURNS' active learning, on the four branches."""
    errors, runs = np.abs(repeat(peers_trial, SEEDS)).T
    yield [cells.median(runs), cells.median(errors), cells.mean(errors > _FAR)]
