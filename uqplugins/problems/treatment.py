"""Chemoprevention of esophageal cancer: a benchmark, not medical advice.

A patient starts on a drug, and moves between states of health each month, as a Markov chain:

============ =====================================================================================
State        Next month, unless it stays as it is
============ =====================================================================================
On the drug  Cancer is found, at a risk that the drug lowers; or the drug causes a complication
Complication The patient goes on without the drug, perhaps disabled; or dies
No drug      Cancer is found, at the full risk
Cancer found Surgery, which is rarer with age; or else straight to treated
Surgery      Treated, incurable or dead
Treated      No change
Incurable    Dead
============ =====================================================================================

Death from other causes is drawn once a year, after its sixth month. The inputs are the age at the
start, the yearly risk of cancer, and the share of that risk which each drug removes. The outputs
are the quality-adjusted years of one life on aspirin, and of another on a statin.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import Problem, uniform
from uqplugins.solvers.compilation import kernel

_ON_DRUG, _COMPLICATION, _NO_DRUG, _FOUND, _SURGERY, _TREATED, _INCURABLE, _DEAD = range(8)
_QUALITY = np.array([1, 1, 1, 0.5, 0.5, 0.97, 0.5, 0])  # What a month in each state is worth.
_DISABLED_QUALITY = 0.61  # It multiplies the worth of every later month.

_SURGERY_INTERCEPT = 1.1035  # The probability of surgery falls in a straight line with age.
_SURGERY_SLOPE = 0.0023
_SURGERY_CURES = 0.8  # This and the next two are probabilities.
_SURGERY_IS_SURVIVED = 0.96  # Those who survive it but are not cured are incurable.
_INCURABLE_SURVIVES_A_YEAR = 0.71

_MONTHS = 12
_SIXTH_MONTH = 5  # Counted from zero.
_YOUNGEST = 55
_OLDEST = 100
_HIGHEST_RISK = 0.9  # With that of a complication, it must stay below one.
# US Life Tables 2011: the yearly probability of death, at each age from the youngest to the oldest.
# The last is one, so that every life ends.
_MORTALITY = np.array(
    """.007779 .008415 .009074 .009727 .010371 .011034 .011738 .012489 .013335 .014319 .015482
    .016824 .018330 .019900 .021539 .023396 .025476 .027794 .030350 .033204 .036345 .039788 .043720
    .048335 .053650 .059565 .065848 .072956 .080741 .089357 .099650 .110901 .123146 .136412 .150710
    .166038 .182374 .199676 .217880 .236903 .256636 .276954 .297713 .318755 .339914 1""".split(),  # noqa: SIM905
    dtype=float,
)


class _Drug(NamedTuple):
    """The probabilities of a drug's harms."""

    complication: float  # In a year.
    survival: float  # Of a complication.
    disability: float  # After surviving one.


_ASPIRIN = _Drug(complication=0.0024, survival=0.9576, disability=0.058)
_STATIN = _Drug(complication=0.001, survival=0.998, disability=0.0)


class _MonthlyRisks(NamedTuple):
    """One patient's probabilities of each event, in a month."""

    cancer_on_drug: float
    complication: float
    cancer_without_drug: float
    death_if_incurable: float


@kernel
def _monthly_risk(none_in_a_year: float) -> float:
    """Return an event's probability in one month, from that of twelve months without it."""
    return 1 - none_in_a_year ** (1 / _MONTHS)


@kernel
def _monthly_risks(risk: float, effect: float, drug: _Drug) -> _MonthlyRisks:
    """Turn yearly risks into monthly ones.

    On the drug, cancer and a complication compete. They share the monthly risk that either
    happens, in proportion to their yearly risks.
    """
    reduced_risk = risk * (1 - effect)
    either = _monthly_risk(1 - reduced_risk - drug.complication)
    monthly_for_yearly = either / (reduced_risk + drug.complication)
    return _MonthlyRisks(
        cancer_on_drug=monthly_for_yearly * reduced_risk,
        complication=monthly_for_yearly * drug.complication,
        cancer_without_drug=_monthly_risk(1 - risk),
        death_if_incurable=_monthly_risk(_INCURABLE_SURVIVES_A_YEAR),
    )


@kernel
def _next_state(state: int, age: int, risks: _MonthlyRisks, drug: _Drug, draw: float) -> int:
    """Return next month's state, as decided by a uniform ``draw``."""
    if state == _ON_DRUG:
        if draw < risks.cancer_on_drug:
            return _FOUND
        return _COMPLICATION if draw < risks.cancer_on_drug + risks.complication else _ON_DRUG
    if state == _COMPLICATION:
        return _NO_DRUG if draw < drug.survival else _DEAD
    if state == _NO_DRUG:
        return _FOUND if draw < risks.cancer_without_drug else _NO_DRUG
    if state == _FOUND:
        return _SURGERY if draw < _SURGERY_INTERCEPT - _SURGERY_SLOPE * age else _TREATED
    if state == _SURGERY:
        if draw < _SURGERY_CURES:
            return _TREATED
        return _INCURABLE if draw < _SURGERY_IS_SURVIVED else _DEAD
    if state == _INCURABLE:
        return _DEAD if draw < risks.death_if_incurable else _INCURABLE
    return state


@kernel
def _life(
    first_age: int, risk: float, effect: float, drug: _Drug, rng: np.random.Generator
) -> float:
    """Follow one patient month by month, and return the quality-adjusted years.

    ``risk`` is the yearly risk of cancer, and ``effect`` the share of it that the drug removes.
    """
    risks = _monthly_risks(risk, effect, drug)
    state = _ON_DRUG
    disability_factor = 1.0
    quality_months = 0.0
    for month in range(_MONTHS * (_OLDEST + 1 - first_age)):
        quality_months += disability_factor * _QUALITY[state]
        age = first_age + month // _MONTHS
        if month % _MONTHS == _SIXTH_MONTH and rng.random() < _MORTALITY[age - _YOUNGEST]:
            break
        if state == _COMPLICATION and rng.random() < drug.disability:
            disability_factor = _DISABLED_QUALITY
        if state != _TREATED:  # That state never changes, and needs no draw.
            state = _next_state(state, age, risks, drug, rng.random())
        if state == _DEAD:
            break
    return quality_months / _MONTHS


@kernel
def _lives(X: Floats, rng: np.random.Generator, years: Floats) -> None:
    """Fill ``years`` (rows, 2) with a life on each drug, for each row of ``X``."""
    for row in range(len(X)):
        age, risk, aspirin_effect, statin_effect = X[row]
        nearest_age = int(age + 0.5)
        years[row, 0] = _life(nearest_age, risk, aspirin_effect, _ASPIRIN, rng)
        years[row, 1] = _life(nearest_age, risk, statin_effect, _STATIN, rng)


def _simulate(X: Floats, rng: np.random.Generator) -> Floats:
    """Return the quality-adjusted years on aspirin and on a statin, at each row of ``X``."""
    least = [_YOUNGEST, 0, 0, 0]
    greatest = [_OLDEST, _HIGHEST_RISK, 1, 1]
    if np.any((least > X) | (greatest < X)):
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
        "age": stats.randint(55, 81),  # From 55 to 80.
        "risk": uniform(0, 0.1),
        "aspirin effect": uniform(0, 1),
        "statin effect": uniform(0, 1),
    },
    _simulate,
    outputs=("aspirin", "statin"),
)
