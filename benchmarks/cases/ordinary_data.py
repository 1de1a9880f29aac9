"""Small data sets of the kinds that engineers really have, each made from one seed.

A set has 30 to 500 runs of 1 to 10 inputs. Its design, its response and its kind of output are
drawn independently. The response is a bounded function of the inputs, so that the true mean never
strays far from the outputs, anywhere in the box of the runs.

Kinds come in three groups. Develop on `COMMON` and `AWKWARD` alone, and measure on `HELD_BACK` too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special, stats

from uqplugins.aliases import Floats

_FEWEST_RUNS, _MOST_RUNS = 30, 500
_INPUT_COUNTS = (1, 1, 2, 2, 3, 4, 5, 7, 10)  # Few inputs are the commonest.
_MOST_ACTIVE_INPUTS = 4
_NEW_RUNS = 400
_REPLICATED_SHARE = 0.2  # Of the sets.
_CORRELATED_SHARE = 0.2

# The quantile function of an input: from levels in (0, 1) to values of order one.
Column = Callable[[Floats], Floats]
# From a signal of about unit variance, and a noise level, to outputs.
Output = Callable[[Floats, float, Generator], Floats]


def _noise(signal: Floats, rng: Generator) -> Floats:
    return rng.standard_normal(len(signal))


def _regimes(signal: Floats, noise: float, rng: Generator) -> Floats:
    collapses = rng.random(len(signal)) < special.expit(3 * signal - 2)
    return np.where(collapses, 8 + 2 * _noise(signal, rng), signal + noise * _noise(signal, rng))


def _zero_inflated(signal: Floats, noise: float, rng: Generator) -> Floats:
    occurs = rng.random(len(signal)) < special.expit(1.5 * signal)
    return occurs * np.exp(0.5 * signal + noise * _noise(signal, rng))


def _outliers(signal: Floats, noise: float, rng: Generator) -> Floats:
    is_gross = rng.random(len(signal)) < 0.03
    return signal + noise * np.where(is_gross, 20, 1) * _noise(signal, rng)


def _waiting_time(signal: Floats, noise: float, rng: Generator) -> Floats:
    utilisation = 0.98 * special.ndtr(signal)
    return rng.gamma(1 / noise, noise * utilisation / (1 - utilisation))


def _rare_losses(signal: Floats, noise: float, rng: Generator) -> Floats:
    occurs = rng.random(len(signal)) < 0.1 + 0.2 * special.ndtr(2 * signal)
    return occurs * rng.gamma(0.5, np.exp(0.5 * signal))


def _overdispersed_counts(signal: Floats, noise: float, rng: Generator) -> Floats:
    rates = np.exp(2 + 1.5 * signal) * rng.gamma(1 / noise, noise, len(signal))
    return rng.poisson(rates).astype(float)


def _two_branches(signal: Floats, noise: float, rng: Generator) -> Floats:
    branches = rng.choice([-1.0, 1.0], len(signal))
    return branches * np.logaddexp(0, 2 * signal) + 0.3 * noise * _noise(signal, rng)


def _resonance(signal: Floats, noise: float, rng: Generator) -> Floats:
    return 1 / np.hypot(signal - 0.5 + 0.2 * noise * _noise(signal, rng), 0.1)


def _near_a_pole(signal: Floats, noise: float, rng: Generator) -> Floats:
    """Return the amplification of a column's deflection, as its load nears the buckling load."""
    load_share = special.expit(1.5 * signal + noise * _noise(signal, rng))
    return 1 / (1.001 - load_share)


class Kinds(NamedTuple):
    """Kinds of design and of output, by name."""

    designs: dict[str, Column]
    outputs: dict[str, Output]


COMMON = Kinds(
    designs={
        "uniform": lambda u: u,
        "normal": lambda u: 20 + special.ndtri(u),
        "lognormal": lambda u: np.exp(special.ndtri(u)),
        "decades": lambda u: 10 ** (5 * u - 2),
        "few values": lambda u: np.floor(5 * u),
    },
    outputs={
        "additive": lambda s, noise, rng: s + noise * _noise(s, rng),
        "quiet, then noisy": lambda s, noise, rng: s + np.where(s > 0, 1, 0.02) * _noise(s, rng),
        "capped": lambda s, noise, rng: np.minimum(s + noise * _noise(s, rng), 0.5),
        "zero-inflated": _zero_inflated,
        "counts": lambda s, noise, rng: rng.poisson(np.exp(1 + s)).astype(float),
        "regimes": _regimes,
        "decades": lambda s, noise, rng: np.exp(2.5 * s + noise * _noise(s, rng)),
        "heavy tails": lambda s, noise, rng: s + noise * rng.standard_t(3, len(s)),
    },
)
AWKWARD = Kinds(
    designs={
        "exponential": lambda u: -np.log1p(-u),
        "skewed left": lambda u: 5 - stats.gamma.isf(u, 0.7),
        "heavy tails": lambda u: stats.t.ppf(u, 2.5),
        "two clusters": lambda u: u + 4 * (u > 0.6),
        "doublings": lambda u: 2 ** np.floor(12 * u),
    },
    outputs={
        "binary": lambda s, noise, rng: (s + noise * _noise(s, rng) > 0.3).astype(float),
        "share": lambda s, noise, rng: special.expit(3 * s + noise * _noise(s, rng)),
        "outliers": _outliers,
        "waiting time": _waiting_time,
        "staircase": lambda s, noise, rng: np.floor(1.5 * s) + 0.2 * noise * _noise(s, rng),
        "kink, no noise": lambda s, noise, rng: np.maximum(s, -0.3 * s),
        "rare losses": _rare_losses,
        "decades of both signs": lambda s, noise, rng: np.sinh(2.5 * s + noise * _noise(s, rng)),
    },
)

HELD_BACK = Kinds(
    designs={
        "power law": lambda u: (1 - u) ** (-1 / 1.5),
        "U-shaped": lambda u: np.sin(np.pi * u / 2) ** 2,
        "often zero": lambda u: np.maximum(u - 0.5, 0.0),
        "far from zero": lambda u: 1e5 + np.sqrt(u),
        "decades of both signs": lambda u: np.sinh(10 * u - 5),
        "three clusters": lambda u: np.floor(3 * u) ** 2 + 0.3 * u,
    },
    outputs={
        "rounded": lambda s, noise, rng: np.round(s + noise * _noise(s, rng)),
        "capped twice": lambda s, noise, rng: np.clip(s + noise * _noise(s, rng), -0.8, 1.0),
        "negative decades": lambda s, noise, rng: -(10 ** (s + 0.4 * noise * _noise(s, rng))),
        "near a pole": _near_a_pole,
        "lifetime": lambda s, noise, rng: np.exp(s) * rng.weibull(0.7 / noise**0.5, len(s)),
        "noise alone": lambda s, noise, rng: rng.gumbel(size=len(s)),
        "mostly timed out": lambda s, noise, rng: np.minimum(rng.exponential(np.exp(s)), 0.25),
        "overdispersed counts": _overdispersed_counts,
        "two branches": _two_branches,
        "resonance": _resonance,
    },
)


@dataclass(frozen=True)
class DataSet:
    """Runs to fit, and new runs of the same design that lie inside the box of those."""

    design: str
    output: str
    X: Floats
    y: Floats
    new_X: Floats
    new_y: Floats

    def __str__(self) -> str:
        runs, inputs = self.X.shape
        return f"{self.output} on {self.design}, {runs} runs of {inputs} inputs"


def ordinary_set(seed: int, kinds: Kinds = COMMON) -> DataSet:
    """Return the data set of this seed."""
    rng = np.random.default_rng(seed)
    design = str(rng.choice([*kinds.designs, "mixed"]))
    output = str(rng.choice(list(kinds.outputs)))
    runs = round(stats.loguniform.rvs(_FEWEST_RUNS, _MOST_RUNS, random_state=rng))
    inputs = int(rng.choice(_INPUT_COUNTS))
    columns = rng.choice(list(kinds.designs), inputs) if design == "mixed" else [design] * inputs

    levels = _draw_levels(runs, inputs, rng)
    X = np.column_stack([kinds.designs[c](u) for c, u in zip(columns, levels.T, strict=True)])
    noise = stats.loguniform.rvs(0.05, 1.0, random_state=rng)
    y = kinds.outputs[output](_signal(X, rng), noise, rng)
    X = X * 10 ** rng.uniform(-3, 3, inputs)  # Any units.
    y = y * 10 ** rng.uniform(-3, 3)

    new_X, new_y = X[runs:], y[runs:]
    inside = np.all((X[:runs].min(axis=0) <= new_X) & (new_X <= X[:runs].max(axis=0)), axis=1)
    return DataSet(design, output, X[:runs], y[:runs], new_X[inside], new_y[inside])


def _draw_levels(runs: int, inputs: int, rng: Generator) -> Floats:
    """Return the inputs' levels, for the runs to fit and then for the new ones."""
    scores = rng.standard_normal((runs + _NEW_RUNS, inputs))
    if rng.random() < _CORRELATED_SHARE:
        correlation = rng.uniform(0.4, 0.9)
        common = rng.standard_normal((len(scores), 1))
        scores = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * scores
    if rng.random() < _REPLICATED_SHARE:
        sites = max(runs // rng.integers(3, 11), 2 * inputs + 4)
        scores[:runs] = scores[np.arange(runs) % sites]
    return special.ndtr(scores)


def _signal(X: Floats, rng: Generator) -> Floats:
    """Return a random function of a few inputs, with mean zero and variance one on ``X``.

    Half the functions are smooth in the inputs' ranks and half in their values, so that no one
    map of the inputs suits them all.
    """
    if rng.random() < 0.5:
        coordinates = 2 * stats.rankdata(X, axis=0) / len(X) - 1
    else:
        coordinates = np.tanh((X - X.mean(axis=0)) / (2 * X.std(axis=0)))
    active = rng.permutation(coordinates.T)[:_MOST_ACTIVE_INPUTS]
    signal = rng.normal(0, 0.7) * active[0] * active[-1]
    for importance, t in enumerate(active, start=1):
        slope, curvature, wave = rng.normal(0, [1.0, 0.7, 0.3]) / importance
        signal = signal + slope * t + curvature * t**2 + wave * np.sin(rng.uniform(2, 6) * t)
    return (signal - signal.mean()) / signal.std()
