"""Simulators of stochastic processes, followed step by step."""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.problems.analytic import GLAM_PAPER, STOCK
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_POPULATION = 2000
_STEPS = 1000


@kernel
def _outbreak(susceptible: int, infected: int, rng: np.random.Generator) -> int:
    """Follow an epidemic event by event, and count the new infections."""
    left = susceptible
    while infected > 0:  # Every event infects one of the susceptible or ends an infection.
        if rng.random() * (left + _POPULATION) < left:
            left, infected = left - 1, infected + 1
        else:
            infected -= 1
    return susceptible - left


@kernel
def _outbreaks(counts: Floats, rng: np.random.Generator, infections: Floats) -> None:
    for run in range(len(counts)):
        infections[run] = _outbreak(int(counts[run, 0]), int(counts[run, 1]), rng)


def _sir(X: Floats, rng: np.random.Generator) -> Floats:
    if np.any((X < 0) | (X > 1e7)):
        raise ValueError("S0 and I0 count people: they must lie between 0 and 1e7.")
    _outbreaks(np.ascontiguousarray(np.round(X)), rng, infections := np.empty(len(X)))
    return infections


def _average_price(X: Floats, rng: np.random.Generator) -> Floats:
    averages = np.empty(len(X))
    for rows in chunks(len(X), 512):
        drift, volatility = X[rows].T[..., None]
        shocks = rng.standard_normal((len(drift), _STEPS)) * (volatility / np.sqrt(_STEPS))
        log_price = np.cumsum(shocks + (drift - volatility**2 / 2) / _STEPS, axis=1)
        averages[rows] = np.exp(log_price).mean(axis=1)
    return averages


sir = Problem("sir", GLAM_PAPER, {"S0": uniform(1200, 1800), "I0": uniform(20, 200)}, _sir)
asian_option = Problem("asian_option", GLAM_PAPER, STOCK, _average_price)
