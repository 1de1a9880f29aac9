"""Simulators with known probabilities of failure, for `estimate_failure_probability`.

Unless it is published, a probability is the mean, over Sobol' points of the inputs, of the exact
*chance* of failure at each point. Without noise, it is found by importance sampling of the
simulator itself.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from benchmarks.harness.sizes import sized
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.inputs.scores import normal_points
from uqplugins.problems.problem import lognormal, uniform
from uqplugins.studies.rare_events.integration import integrate
from uqplugins.studies.scores import inputs_at

EPIDEMIC_THRESHOLD = 1000
EPIDEMIC_PROBABILITY = 7.37e-4  # Of six million runs, with a standard error of 0.11e-4.

_POINTS = sized(2**18, 2**12)
_REPEATS = sized(16, 1)  # Of an integral whose own error is near 0.3%.


class Case(NamedTuple):
    """A simulator and its event. It has a ``known`` probability, or a ``chance``, or no noise."""

    simulator: Any
    inputs: Any
    threshold: float = 0.0
    above: bool = False
    known: float | None = None
    chance: Callable[[Floats], Floats] | None = None


def _of_problem(problem: problems.Problem) -> Case:
    return Case(problem, problem.inputs, known=problem.failure_probability)


PUBLISHED = {
    "epidemic": Case(
        problems.epidemic, problems.epidemic.inputs, EPIDEMIC_THRESHOLD, True, EPIDEMIC_PROBABILITY
    ),
    "choe": Case(problems.choe, problems.choe.inputs, 14.601, True, 1e-3),
    "resistance_load": _of_problem(problems.resistance_load),
    "beam": _of_problem(problems.beam),
}


class TwoRegimes(NamedTuple):
    """``margin(x)`` plus a draw of the ``usual`` noise; or of the ``other``, with ``odds(x)``."""

    margin: Callable[[Floats], Floats]
    usual: Any
    other: Any
    odds: Callable[[Floats], Floats | float]

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        levels, regimes = rng.random((2, len(X)))
        is_other = regimes < self.odds(X)
        return self.margin(X) + np.where(is_other, self.other.ppf(levels), self.usual.ppf(levels))

    def chance(self, X: Floats) -> Floats:
        odds = self.odds(X)
        to_fail = -self.margin(X)
        return (1 - odds) * self.usual.cdf(to_fail) + odds * self.other.cdf(to_fail)


def _with_noise(dimension: int, *parts: Any) -> Case:
    simulator = TwoRegimes(*parts)
    return Case(simulator, [stats.norm()] * dimension, chance=simulator.chance)


_JOLT = stats.norm(-6, 0.3)
ODD_NOISES = {
    "rare shocks anywhere": _with_noise(
        2, lambda X: 2.9 - X @ [0.8, 0.6], stats.norm(0, 0.3), _JOLT, lambda X: 0.007
    ),
    "shocks in a safe region": _with_noise(
        2, lambda X: 2.7 - X[:, 0], stats.norm(0, 0.3), _JOLT, lambda X: 0.03 * (X[:, 1] > 1)
    ),
    "Cauchy": _with_noise(
        2, lambda X: 3 - X @ [0.8, 0.6], stats.cauchy(0, 0.06), _JOLT, lambda X: 0.0
    ),
    "a skew that turns round": _with_noise(
        2,
        lambda X: 2.9 - X[:, 0],
        stats.weibull_max(1, 0.8, 0.8),
        stats.expon(-0.8, 0.8),
        lambda X: special.ndtr(X[:, 1]),
    ),
    "two modes": _with_noise(
        2,
        lambda X: 3.3 - X[:, 0],
        stats.norm(0, 0.15),
        stats.norm(-1.6, 0.15),
        lambda X: special.expit(2 * X[:, 1] - 2),
    ),
}


def _tube(X: Floats) -> Floats:
    """Return a thin tube's strength less its von Mises stress, under bending and torsion."""
    strength, moment, torque, radius, wall = X.T
    modulus = np.pi * radius**2 * wall
    return strength - np.hypot(moment / modulus, np.sqrt(3) * torque / (2 * modulus))


def _oscillator(X: Floats) -> Floats:
    """Return the spare displacement of a mass on two springs, after a pulse."""
    mass, first, second, limit, force, duration = X.T
    frequency = np.sqrt((first + second) / mass)
    return 3 * limit - np.abs(2 * force / (first + second) * np.sin(frequency * duration / 2))


def _ripples(X: Floats) -> Floats:
    return (
        3.7
        - X.sum(axis=1) / 7**0.5
        + 0.4 * np.sin(1.5 * X[:, 0])
        - 0.15 * X[:, 1] * X[:, 2]
        - 0.1 * X[:, 3] ** 2
    )


def _loads(X: Floats) -> Floats:
    """Return a capacity less a norm of ten loads of unequal weights."""
    return 3.75 - np.sqrt(X**2 @ np.linspace(1.5, 0.2, 10))


def _two_far_planes(X: Floats) -> Floats:
    return np.minimum(5.3 - (X[:, 0] + X[:, 1]) / 2**0.5, np.sinh((5.35 - X[:, 2]) / 3))


_NORMAL = stats.norm
WITHOUT_NOISE = {
    "four_branch": _of_problem(problems.four_branch),
    "tube, 5 inputs": Case(
        _tube,
        [
            lognormal(400, 30),
            stats.gumbel_r(1e6, 1.2e5),
            lognormal(9e5, 2e5),
            _NORMAL(22, 0.5),
            uniform(3.4, 3.8),
        ],
    ),
    "oscillator, 6 inputs": Case(
        _oscillator,
        [
            _NORMAL(*each)
            for each in ((1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (0.8, 0.16), (1, 0.2))
        ],
    ),
    "ripples, 7 inputs": Case(_ripples, [_NORMAL()] * 7),
    "borehole, 8 inputs": Case(problems.borehole, problems.borehole.inputs, 200, True),
    "loads, 10 inputs": Case(_loads, [lognormal(1, 0.2)] * 10),
    "two far planes, 4 inputs": Case(
        _two_far_planes, [_NORMAL()] * 4, known=float(special.ndtr([-5.3, -5.35]).sum())
    ),
}
CASES = PUBLISHED | ODD_NOISES | WITHOUT_NOISE


@functools.cache
def probability(name: str) -> float:
    """Return a case's probability of failure."""
    case = CASES[name]
    if case.known is not None:
        return case.known
    if case.chance is not None:
        return float(case.chance(_points(case)).mean())
    state = _Exact(case, read_law(case.inputs))
    repeats = [integrate(state, np.random.default_rng(seed)).value for seed in range(_REPEATS)]
    value = float(np.mean(repeats))
    # Plain sampling must agree, within four of its standard errors.
    plain = np.mean(
        [
            state.probabilities(normal_points(_POINTS, state.dimension, seed))
            for seed in range(_REPEATS)
        ]
    )
    assert abs(plain - value) < 4 * np.sqrt(value / (_REPEATS * _POINTS)), name
    return value


class _Exact(NamedTuple):
    """A simulator without noise, as the integrator of rare events sees it."""

    case: Case
    law: InputLaw
    threshold: float = 0.0

    @property
    def dimension(self) -> int:
        return self.law.dimension

    def heights(self, points: Floats) -> Floats:
        excess = self.case.simulator(inputs_at(self.law, points)) - self.case.threshold
        return excess if self.case.above else -excess

    def probabilities(self, scores: Floats) -> Floats:
        return (self.heights(scores) > 0).astype(float)


def least_unbiased_error(name: str, runs: int) -> float:
    """Return the median relative error of the best estimate that assumes no form.

    With the true chance s, its standard error is ``E sqrt(s (1 - s)) / sqrt(runs)``.
    """
    case = CASES[name]
    assert case.chance is not None
    chances = case.chance(_points(case))
    standard_error = np.sqrt(chances * (1 - chances)).mean() / np.sqrt(runs)
    return float(special.ndtri(0.75) * standard_error / probability(name))


def _points(case: Case) -> Floats:
    law = read_law(case.inputs)
    return law.from_scores(normal_points(_POINTS, law.dimension, rng=0))
