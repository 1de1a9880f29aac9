"""Simulators of stochastic processes, followed step by step: epidemics, and a stock's price.

``sir`` and ``asian_option`` are test cases of the paper on generalized lambda models (GLaM) by Zhu
and Sudret (2021). A ``kernel`` is a compiled function.
"""

import numpy as np
from scipy import stats

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.problems.analytic import GLAM_PAPER, STOCK_INPUTS
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_POPULATION = 2000.0  # Of ``sir`` and ``epidemic``.
_COMMUNITY = 500.0  # The susceptible people of ``outbreak``.
_MOST_PEOPLE = 1e7  # A bound on the events of one run, and so on its time.

_TIME_STEPS = 1000  # In the year over which the price is averaged.
_PATHS_AT_ONCE = 512  # A bound on memory.


@kernel
def _epidemic(
    susceptible_at_start: int, infected: int, threshold: float, rng: np.random.Generator
) -> int:
    """Follow an SIR epidemic until no one is infected, and count the new infections.

    With ``S`` susceptible and ``I`` infected in a population ``P``, infections come at the rate
    ``β S I / P`` and recoveries at ``γ I``. The rates are equal when ``S`` is at the ``threshold``
    ``γ P / β``, so the next event is an infection with probability ``S / (S + threshold)``. The
    count does not depend on the events' times.
    """
    susceptible = susceptible_at_start
    while infected > 0:  # Each event lowers 2 S + I by one, so the loop ends.
        if rng.random() * (susceptible + threshold) < susceptible:
            susceptible -= 1
            infected += 1
        else:
            infected -= 1
    return susceptible_at_start - susceptible


@kernel
def _epidemics(
    counts: Floats, thresholds: Floats, rng: np.random.Generator, infections: Floats
) -> None:
    """Fill ``infections`` with one epidemic for each row of ``counts``."""
    for run in range(len(counts)):
        susceptible = int(counts[run, 0])
        infected = int(counts[run, 1])
        infections[run] = _epidemic(susceptible, infected, thresholds[run], rng)


def _new_infections(counts: Floats, thresholds: Floats, rng: np.random.Generator) -> Floats:
    """Run one epidemic for each row (susceptible, infected), rounded to whole people."""
    infections = np.empty(len(counts))
    _epidemics(np.ascontiguousarray(np.round(counts)), thresholds, rng, infections)
    return infections


def _sir(X: Floats, rng: np.random.Generator) -> Floats:
    """Return the new infections for each row (S0, I0). The paper has ``β = γ``."""
    return _epidemic_with_rates(np.c_[X, np.ones_like(X)], rng)


def _epidemic_with_rates(X: Floats, rng: np.random.Generator) -> Floats:
    """Return the new infections for each row (S0, I0, β, γ)."""
    people = X[:, :2]
    infection_rate, recovery_rate = X[:, 2:].T
    if np.any((people < 0) | (people > _MOST_PEOPLE)):
        raise ValueError("S0 and I0 count people: they must lie between 0 and 1e7.")
    if np.any(X[:, 2:] <= 0):
        raise ValueError("beta and gamma are rates: they must be positive.")
    return _new_infections(people, _POPULATION * recovery_rate / infection_rate, rng)


def _outbreak(X: Floats, rng: np.random.Generator) -> Floats:
    """Return the new infections for each row (R, first cases), where ``R = β / γ``.

    The law has two modes: the epidemic dies out with a probability near ``R**-cases``, or else
    takes off.
    """
    reproduction, first_cases = X.T
    if np.any(reproduction <= 0):
        raise ValueError("R is a reproduction number: it must be positive.")
    if np.any((first_cases < 0) | (first_cases > _MOST_PEOPLE)):
        raise ValueError("first_cases counts people: it must lie between 0 and 1e7.")
    counts = np.c_[np.full(len(X), _COMMUNITY), first_cases]
    return _new_infections(counts, _COMMUNITY / reproduction, rng)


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


_PEOPLE = {"S0": uniform(1200, 1800), "I0": uniform(20, 200)}

sir = Problem("sir", GLAM_PAPER, _PEOPLE, _sir)
epidemic = Problem(
    "epidemic",
    "Pires, Moustapha, Marelli and Sudret (2025)",
    {**_PEOPLE, "beta": uniform(0.5, 0.75), "gamma": uniform(0.5, 0.75)},
    _epidemic_with_rates,
)
asian_option = Problem("asian_option", GLAM_PAPER, STOCK_INPUTS, _average_price)
outbreak = Problem(
    "outbreak",
    "the literature on stochastic epidemics",
    {"R": uniform(0.8, 3), "first_cases": stats.randint(1, 6)},
    _outbreak,
)
