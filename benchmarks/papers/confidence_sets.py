"""The three examples of Lei, Peng, Alexopoulos and Wilson, beside their published figures.

A refusal counts as a miss.
"""

import functools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special, stats

import uqplugins as uq
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from benchmarks.papers.confidence_figures import (
    INTERVAL_METHODS,
    REGION_METHODS,
    TABLE_1,
    TABLE_2,
    TABLE_4,
)
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.inputs.law import read_law
from uqplugins.laws.law import normal_density

TRIALS_A_SEED = sized(200, 1)
SEEDS = 50
SEEDS_BY_INPUT = 10

_SUM, _PLATE = "normal_sum", "buckling_plate"
_REGIONS_CONFIDENCE = 0.95
_BATCH_METHODS = {"BM": "batching", "SM": "sectioning"}
_REFERENCE_RUNS = sized(2**22, 2**10)


def _levels(count: int) -> Floats:
    return np.arange(1, count + 1) / (count + 1) if count > 1 else np.array([0.9])


@functools.cache
def true_quantiles(name: str, count: int) -> Floats:
    """Return an example's quantiles: exact, or of many Sobol' points."""
    if name == _SUM:
        return np.sqrt(5) * special.ndtri(_levels(count))
    plate = problems.buckling_plate
    return np.quantile(plate(uq.design(plate.inputs, _REFERENCE_RUNS, "sobol", 0)), _levels(count))


def _samples(name: str, power: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield each trial's independent runs."""
    problem = getattr(problems, name)
    law = read_law(problem.inputs)
    rng = np.random.default_rng([seed, power])
    for _ in range(TRIALS_A_SEED):
        X = law.from_scores(rng.standard_normal((2**power, law.dimension)))
        yield X, problem(X)


def formulas(name: str, X: Floats, y: Floats) -> tuple[Any, Floats]:
    """Return the paper's conditional density, and its likelihood-ratio weights (runs, inputs)."""
    if name == _SUM:
        return lambda X, q: normal_density(q - X[:, 1]), -X / [1, 4]
    width, thickness, yield_stress, modulus, deflection, residual_stress = X.T
    slenderness = width / thickness * np.sqrt(yield_stress / modulus)
    loss_rate = 2 * thickness / width
    unstressed = y / (1 - loss_rate * residual_stress)
    # Given the other inputs, y is normal, since the residual stress is.
    centre = unstressed * (1 - 5.25 * loss_rate)
    spread = 0.3675 * loss_rate * unstressed
    slope = -0.75 * y / (slenderness - 0.75 * deflection)
    weights = (0.35 - deflection) / 0.0175**2 / slope
    return lambda X, q: normal_density((q - centre) / spread) / spread, weights[:, None]


def _options(method: str, X: Floats, density: Any, psi: Floats) -> dict[str, Any]:
    kind, _, number = method.partition(" ")
    if kind == "CMC":
        return {"method": "cmc", "X": X, "density": density}
    if kind == "GLR":
        return {"method": "glr", "psi": psi[:, int(number) - 1] if number else psi}
    return {"method": _BATCH_METHODS[kind], "batches": int(number)}


def _outcome(y: Floats, truth: Floats, confidence: float, **options: Any) -> list[float]:
    """Return whether the region holds the truth, its first half-width, and whether it warns."""
    with warnings.catch_warnings(record=True, action="always", category=uq.SampleWarning) as caught:
        try:
            region = uq.quantile_region(y, _levels(len(truth)), confidence, **options)
        except ValueError:
            return [False, np.nan, True]
    return [region.contains(truth), region.high[0] - region.value[0], bool(caught)]


def trials(name: str, count: int, power: int, confidence: float, seed: int) -> Floats:
    """Return the `_outcome` of each trial by each of the paper's methods."""
    truth = true_quantiles(name, count)
    methods = REGION_METHODS if count > 1 else INTERVAL_METHODS
    outcomes = []
    for X, y in _samples(name, power, seed):
        given = (X, *formulas(name, X, y))
        outcomes.append([_outcome(y, truth, confidence, **_options(m, *given)) for m in methods])
    return np.array(outcomes)


def _all_trials(job: Any, seeds: int, name: str, count: int, *labels: Any) -> Floats:
    true_quantiles(name, count)  # Once, before the workers are forked.
    return np.concatenate(repeat(job, seeds, name, count, *labels))


def _beside(ours: Floats, papers: tuple[float | None, ...]) -> list[str]:
    pairs = zip(ours, papers, strict=True)
    return ["" if theirs is None else f"{our:.3f} ({theirs:.3f})" for our, theirs in pairs]


def _over(seeds: int) -> str:
    count = seeds * TRIALS_A_SEED
    near_nominal, most = (np.sqrt(share * (1 - share) / count) for share in (0.9, 0.5))
    errors = f"{near_nominal:.3f} near 0.9, and at most {most:.3f}"
    return f"{count:,} trials; a coverage's standard error is {errors}"


@table("Confidence", "Runs", "Figure", *INTERVAL_METHODS, over=_over(SEEDS))
def intervals() -> Rows:
    """Yield the rows of Table 1."""
    for (confidence, power), (coverages, half_widths) in some(TABLE_1.items()):
        holds, widths, _ = _all_trials(trials, SEEDS, _SUM, 1, power, confidence).T
        labels = [f"{confidence:.0%}", f"2^{power}"]
        yield [*labels, "coverage", *_beside(holds.mean(axis=1), coverages)]
        yield [*labels, "half-width", *_beside(np.nanmean(widths, axis=1), half_widths)]


def _region_rows(name: str, published: dict[tuple[int, int], Any]) -> Rows:
    for (count, power), coverages in some(published.items()):
        holds, _, _ = _all_trials(trials, SEEDS, name, count, power, _REGIONS_CONFIDENCE).T
        yield [count, f"2^{power}", *_beside(holds.mean(axis=1), coverages)]


@table("Levels", "Runs", *REGION_METHODS, over=_over(SEEDS))
def regions_of_the_sum() -> Rows:
    """Yield the rows of Table 2."""
    yield from _region_rows(_SUM, TABLE_2)


@table("Levels", "Runs", *REGION_METHODS, over=_over(SEEDS))
def regions_of_the_plate() -> Rows:
    """Yield the rows of Table 4."""
    yield from _region_rows(_PLATE, TABLE_4)


def plain_sections(name: str, count: int, power: int, batches: int, seed: int) -> Floats:
    """Tell whether equation 10's region holds the truth, and the hybrid's; by numpy alone."""
    truth = true_quantiles(name, count)
    fisher = stats.f.ppf(_REGIONS_CONFIDENCE, count, batches - count)
    limit = count * (batches - 1) / (batches - count) * fisher
    quantiles = functools.partial(np.quantile, q=_levels(count), axis=-1, method="inverted_cdf")
    outcomes = []
    for _, y in _samples(name, power, seed):
        of_all = quantiles(y)
        of_batches = quantiles(y.reshape(batches, -1)).T
        miss = of_all - truth
        for centre in (of_all, of_batches.mean(axis=0)):
            covariance = (of_batches - centre).T @ (of_batches - centre) / (batches - 1)
            outcomes.append(batches * miss @ np.linalg.solve(covariance, miss) <= limit)
    return np.reshape(outcomes, (-1, 2))


_SECTIONED = [(_SUM, count, 12) for count in (9, 19, 39)] + [(_PLATE, 9, 10), (_PLATE, 39, 12)]
_SECTIONS_HEADER = ("Model", "Levels", "Runs", "Equation 10", "The hybrid", "The paper's SM")


@table(*_SECTIONS_HEADER, over=f"64 batches and {_over(SEEDS)}")
def sectioning() -> Rows:
    """Yield both regions' coverages, on the trials of the tables above."""
    for name, count, power in some(_SECTIONED):
        holds = _all_trials(plain_sections, SEEDS, name, count, power, 64)
        papers = (TABLE_2 if name == _SUM else TABLE_4)[count, power][REGION_METHODS.index("SM 64")]
        yield [
            name,
            count,
            f"2^{power}",
            *(f"{each:.3f}" for each in (*holds.mean(axis=0), papers)),
        ]


_ALONG = {name: [name] for name in problems.buckling_plate.inputs} | {"All: the default": None}
_BY_INPUT = [(count, power) for power in (10, 12) for count in (9, 19, 39)]


def trials_by_input(name: str, count: int, power: int, seed: int) -> Floats:
    """Return the `_outcome` of GLR along each input and along all, from the function alone."""
    problem = getattr(problems, name)
    truth = true_quantiles(name, count)
    outcomes = []
    for X, y in _samples(name, power, seed):
        options = {"method": "glr", "function": problem, "inputs": problem.inputs, "X": X}
        outcome = functools.partial(_outcome, y, truth, _REGIONS_CONFIDENCE, **options)
        outcomes.append([outcome(along=along) for along in _ALONG.values()])
    return np.array(outcomes)


@table("Levels", "Runs", *_ALONG, "The paper", over=_over(SEEDS_BY_INPUT))
def glr_by_input() -> Rows:
    """Yield each coverage on the plate, and in brackets the share of warnings or refusals."""
    for count, power in some(_BY_INPUT):
        outcomes = _all_trials(trials_by_input, SEEDS_BY_INPUT, _PLATE, count, power)
        coverages, _, warned = outcomes.mean(axis=0).T
        found = (f"{each:.3f} ({share:.0%})" for each, share in zip(coverages, warned, strict=True))
        yield [count, f"2^{power}", *found, f"{TABLE_4[count, power][-1]:.3f}"]
