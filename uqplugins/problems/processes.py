"""Simulators of stochastic processes, followed step by step: an epidemic, and a stock's price.

Both are test cases of the paper on generalized lambda models (GLaM) by Zhu and Sudret (2021). A
``kernel`` is a compiled function.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.problems.analytic import GLAM_PAPER, STOCK_INPUTS
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_POPULATION = 2000
_MOST_PEOPLE = 1e7  # A bound on the events of one run, and so on its time.

_TIME_STEPS = 1000  # In the year over which the price is averaged.
_PATHS_AT_ONCE = 512  # A bound on memory.


@kernel
def _outbreak(susceptible_at_start: int, infected: int, rng: np.random.Generator) -> int:
    """Follow an SIR epidemic until no one is infected, and count the new infections.

    With ``S`` susceptible and ``I`` infected in a population ``P``, infections come at the rate
    ``β S I / P`` and recoveries at ``γ I``. The paper has ``β = γ``, so the next event is an
    infection with probability ``S / (S + P)``. The count does not depend on the events' times.
    """
    susceptible = susceptible_at_start
    while infected > 0:  # Each event lowers 2 S + I by one, so the loop ends.
        if rng.random() * (susceptible + _POPULATION) < susceptible:
            susceptible -= 1
            infected += 1
        else:
            infected -= 1
    return susceptible_at_start - susceptible


@kernel
def _outbreaks(counts: Floats, rng: np.random.Generator, infections: Floats) -> None:
    """Fill ``infections`` with one outbreak for each row of ``counts``."""
    for run in range(len(counts)):
        susceptible = int(counts[run, 0])
        infected = int(counts[run, 1])
        infections[run] = _outbreak(susceptible, infected, rng)


def _sir(X: Floats, rng: np.random.Generator) -> Floats:
    """Return the new infections for each row (S0, I0), which is first rounded to whole people."""
    if np.any((X < 0) | (X > _MOST_PEOPLE)):
        raise ValueError("S0 and I0 count people: they must lie between 0 and 1e7.")
    infections = np.empty(len(X))
    _outbreaks(np.ascontiguousarray(np.round(X)), rng, infections)
    return infections


def _average_price(X: Floats, rng: np.random.Generator) -> Floats:
    """Return a stock's mean price over a year, on which the payoff of an Asian option depends.

    The price starts at 1, and follows a geometric Brownian motion. In a step of length ``dt`` its
    log gains ``(drift - volatility² / 2) dt + volatility √dt Z``, with ``Z`` standard normal.
    Each row of ``X`` is a yearly drift and a yearly volatility.
    """
    averages = np.empty(len(X))
    for rows in chunks(len(X), _PATHS_AT_ONCE):
        drift = X[rows, 0, None]
        volatility = X[rows, 1, None]
        step_mean = (drift - volatility**2 / 2) / _TIME_STEPS
        step_std = volatility / np.sqrt(_TIME_STEPS)
        log_returns = rng.standard_normal((len(drift), _TIME_STEPS))
        log_returns *= step_std
        log_returns += step_mean
        log_prices = np.cumsum(log_returns, axis=1)
        prices = np.exp(log_prices, out=log_prices)  # In place, which spares a large array.
        averages[rows] = prices.mean(axis=1)
    return averages


sir = Problem("sir", GLAM_PAPER, {"S0": uniform(1200, 1800), "I0": uniform(20, 200)}, _sir)
asian_option = Problem("asian_option", GLAM_PAPER, STOCK_INPUTS, _average_price)
