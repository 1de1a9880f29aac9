"""Chemoprevention of esophageal cancer: a benchmark, not medical advice."""

import numpy as np
from scipy import stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_ON_DRUG, _COMPLICATION, _NO_DRUG, _FOUND, _SURGERY, _TREATED, _INCURABLE, _DEAD = range(8)
_WEIGHTS = np.array([1, 1, 1, 0.5, 0.5, 0.97, 0.5, 0])
# The yearly risk of a complication, the chance to survive it, and then to be disabled.
_DRUGS = np.array([[0.0024, 0.9576, 0.058], [0.001, 0.998, 0.0]])
_DISABLED = 0.61
# US Life Tables 2011: the yearly probability of death at ages 55 to 100.
_MORTALITY = np.array(
    """.007779 .008415 .009074 .009727 .010371 .011034 .011738 .012489 .013335 .014319 .015482
    .016824 .018330 .019900 .021539 .023396 .025476 .027794 .030350 .033204 .036345 .039788 .043720
    .048335 .053650 .059565 .065848 .072956 .080741 .089357 .099650 .110901 .123146 .136412 .150710
    .166038 .182374 .199676 .217880 .236903 .256636 .276954 .297713 .318755 .339914 1""".split(),  # noqa: SIM905
    dtype=float,
)


@kernel
def _next_state(
    state: int, age: int, monthly: tuple[float, float, float], survival: float, u: float
) -> int:
    to_cancer, to_complication, untreated = monthly
    if state == _ON_DRUG:
        return (
            _FOUND if u < to_cancer else _COMPLICATION if u < to_cancer + to_complication else state
        )
    if state == _COMPLICATION:
        return _NO_DRUG if u < survival else _DEAD
    if state == _NO_DRUG:
        return _FOUND if u < untreated else state
    if state == _FOUND:
        return _SURGERY if u < 1.1035 - 0.0023 * age else _TREATED
    if state == _SURGERY:
        return _TREATED if u < 0.8 else _INCURABLE if u < 0.96 else _DEAD
    return _DEAD if state == _INCURABLE and u < 1 - 0.71 ** (1 / 12) else state


@kernel
def _life(start: int, risk: float, effect: float, drug: Floats, rng: np.random.Generator) -> float:
    """Follow one patient month by month, and return the quality-adjusted years."""
    reduced = risk * (1 - effect)
    leaving = (1 - (1 - reduced - drug[0]) ** (1 / 12)) / (reduced + drug[0])
    monthly = leaving * reduced, leaving * drug[0], 1 - (1 - risk) ** (1 / 12)
    state, health, total = _ON_DRUG, 1.0, 0.0
    for month in range(12 * (101 - start)):
        total += health * _WEIGHTS[state]
        age = start + month // 12
        if month % 12 == 5 and rng.random() < _MORTALITY[age - 55]:
            break
        if state == _COMPLICATION and rng.random() < drug[2]:
            health = _DISABLED
        if state != _TREATED:
            state = _next_state(state, age, monthly, drug[1], rng.random())
        if state == _DEAD:
            break
    return total / 12


@kernel
def _lives(X: Floats, rng: np.random.Generator, years: Floats) -> None:
    for row in range(len(X)):
        for drug in range(2):
            years[row, drug] = _life(
                int(X[row, 0] + 0.5), X[row, 1], X[row, 2 + drug], _DRUGS[drug], rng
            )


def _simulate(X: Floats, rng: np.random.Generator) -> Floats:
    if np.any((X < [55, 0, 0, 0]) | (X > [100, 0.9, 1, 1])):
        raise ValueError(
            "The age must lie in [55, 100], the risk in [0, 0.9], the effects in [0, 1]."
        )
    years = np.empty((len(X), 2))
    _lives(np.array(X, order="C"), rng, years)
    return years


cancer = Problem(
    "cancer",
    "Hur et al. (2004) and Choi et al. (2014), as run by Hong, Hou, Zhang and Zhang",
    {
        "age": stats.randint(55, 81),
        "risk": uniform(0, 0.1),
        "aspirin effect": uniform(0, 1),
        "statin effect": uniform(0, 1),
    },
    _simulate,
    outputs=("aspirin", "statin"),
)
