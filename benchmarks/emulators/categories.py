"""The emulators' errors when one input is a category, whose levels shift and scale a normal law.

    y = 2 sin(3 x) + x + shift[level] + scale[level] Z,        x uniform on (0, 1).

Each design draws its own shifts and log scales from normal laws. The error is the mean absolute
difference of the emulated and the true quantiles, with each site over its own standard deviation.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import uqplugins as uq
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats


class Case(NamedTuple):
    """The numbers of levels and of runs, and the deviations of the shifts and the log scales."""

    levels: int
    runs: int
    shift: float
    log_scale: float


CASES = {
    "5 levels, 500 runs": Case(5, 500, shift=2.0, log_scale=0.5),
    "22 levels of 9 runs": Case(22, 198, shift=1.0, log_scale=0.3),
    "22 levels of 9 runs, nearly alike": Case(22, 198, shift=0.3, log_scale=0.0),
    "22 levels of 9 runs, all alike": Case(22, 198, shift=0.0, log_scale=0.0),
    "100 levels of 2 runs": Case(100, 200, shift=1.0, log_scale=0.0),
}
EMULATORS = ("uq.fit", "QRGMM", "GLaM", "StochasticKriging")
DESIGNS = 10
SCORES = special.ndtri((np.arange(400) + 0.5) / 400)

_SITES_A_LEVEL = 12
_INTERVAL = (0.05, 0.95)


class Trial(NamedTuple):
    """One design with its outputs, and test sites with their true normal laws."""

    inputs: dict[str, Any]
    X: np.ndarray
    y: Floats
    sites: np.ndarray
    means: Floats
    deviations: Floats


def trial(name: str, seed: int) -> Trial:
    """Draw a case's levels, and run it on a Latin hypercube."""
    case = CASES[name]
    rng = np.random.default_rng([seed, case.levels])
    labels = [f"level {number}" for number in range(case.levels)]
    shifts = dict(zip(labels, rng.normal(0, case.shift, case.levels), strict=True))
    scales = dict(zip(labels, rng.lognormal(0, case.log_scale, case.levels), strict=True))

    def law(X: np.ndarray) -> Any:
        x = X[:, 1].astype(float)
        means = 2 * np.sin(3 * x) + x + [shifts[label] for label in X[:, 0]]
        return stats.norm(means, [scales[label] for label in X[:, 0]])

    inputs = {"level": uq.Categorical(labels), "x": stats.uniform()}
    X = uq.design(inputs, sized(case.runs, 40), rng=rng)
    grid = (np.arange(_SITES_A_LEVEL) + 0.5) / _SITES_A_LEVEL
    sites = np.array([(label, x) for label in labels for x in grid], dtype=object)
    truth = law(sites)
    return Trial(inputs, X, law(X).rvs(random_state=rng), sites, truth.mean(), truth.std())


def category_scores(emulator: str, name: str, seed: int) -> list[float]:
    """Return an emulator's error on one design, and the coverage of its 90% prediction interval."""
    data = trial(name, seed)
    model = FITTERS[emulator](data.inputs, data.X, data.y)
    ends = model.quantile(data.sites, _INTERVAL, predictive=True)
    low, high = stats.norm.cdf(ends.T, data.means, data.deviations)
    return [_error(model, data.sites, data), np.mean(high - low)]


def indicators_error(name: str, seed: int) -> float:
    """Return the error of a QRGMM that is handed one column of zeros and ones for each level."""
    data = trial(name, seed)
    labels = np.array(data.inputs["level"].levels, dtype=object)

    def numeric(X: np.ndarray) -> Floats:
        return np.c_[X[:, 1], X[:, :1] == labels].astype(float)

    return _error(uq.QRGMM().fit(numeric(data.X), data.y), numeric(data.sites), data)


def _error(model: Any, sites: np.ndarray, data: Trial) -> float:
    quantiles = model.quantile(sites, special.ndtr(SCORES))
    standardised = (quantiles - data.means[:, None]) / data.deviations[:, None]
    return float(np.abs(standardised - SCORES).mean())


_HEADER = ("Case", *EMULATORS, "QRGMM on indicators", "uq.fit, worst", "uq.fit, 90% holds")


@table(*_HEADER, over=f"{DESIGNS} designs")
def errors() -> Rows:
    """Yield each case's mean errors over the designs; and for `uq.fit`, more."""
    for name in some(CASES):
        scores = {each: repeat(category_scores, DESIGNS, each, name) for each in EMULATORS}
        means = [cells.mean(found[:, 0]) for found in scores.values()]
        by_indicators = cells.mean(repeat(indicators_error, DESIGNS, name))
        blend_errors, blend_coverages = scores["uq.fit"].T
        yield [name, *means, by_indicators, blend_errors.max(), cells.mean(blend_coverages)]
