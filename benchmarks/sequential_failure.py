"""`estimate_failure_probability`: its error, its interval and its own time.

On the four-branch system, OpenTURNS' active learning has the same budget.
"""

import time
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import uqplugins as uq
from benchmarks import limit_states
from benchmarks.limit_states import CASES, probability
from benchmarks.measuring import print_table
from benchmarks.resuming import repeat_and_save
from uqplugins import problems

SEEDS = 100
BUDGET_WITHOUT_NOISE = 100
_PEERS_SEEDS = 20
_PEERS_DESIGN = 12
_PEERS_CANDIDATES = 20_000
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


def rows(names: Iterable[str], budgets: tuple[int, ...]) -> Iterator[list[Any]]:
    """Yield each case's errors, coverage, width and time."""
    for name in names:
        exact = probability(name)  # Once, before the repetitions share it.
        for budget in budgets:
            values, lows, highs, on_runs, seconds = repeat_and_save(trial, SEEDS, name, budget).T
            errors = np.abs(values - 1)
            floor = limit_states.least_unbiased_error(name, budget) if CASES[name].chance else ""
            coverage = np.mean((lows <= 1) & (highs >= 1))
            with np.errstate(divide="ignore"):
                ratio = np.median(highs / lows)
            of_errors = [np.median(errors), errors.max(), floor]
            yield [name, exact, budget, *of_errors, coverage, ratio, on_runs.mean(), seconds.mean()]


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
    X = ot.LHSExperiment(ot.Normal(2), _PEERS_DESIGN).generate()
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


def run() -> None:
    """Print the tables."""
    header = ["Simulator", "Probability", "Runs", "Median error", "Worst", "Best unbiased"]
    header += ["Coverage", "High / low", "Rests on the runs", "s a run"]
    print_table("Published problems", header, rows(limit_states.PUBLISHED, (250, 500)))
    print_table("Noises of other forms", header, rows(limit_states.ODD_NOISES, (500,)))
    print_table("Without noise", header, rows(limit_states.WITHOUT_NOISE, (BUDGET_WITHOUT_NOISE,)))
    errors, runs = np.abs(repeat_and_save(peers_trial, _PEERS_SEEDS)).T
    header = ["Seeds", "Median runs", "Median error", "Off by over 20%"]
    figures = [_PEERS_SEEDS, np.median(runs), np.median(errors), int(np.sum(errors > _FAR))]
    print_table("OpenTURNS' active learning on the four branches", header, [figures])
