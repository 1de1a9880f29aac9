"""Choose the runs that most reduce an emulator's error, on average over the inputs' law.

Each run in turn goes to the best *candidate*. That may be a point which has runs already, and so is
replicated. Some runs are spread evenly instead, since they alone can show that the form is wrong.
"""

import math

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.sequential.learning.errors import Error, errors_of
from uqplugins.sequential.places import coordinates_of, wide_design
from uqplugins.studies.scores import inputs_at

EVEN_EXCESS = 0.25  # Of the scores' deviation over one, for the runs that are spread evenly.

# These are empirical.
_EVEN_SHARE = 0.2
_NEW_CANDIDATES = 512
_MOST_OLD_CANDIDATES = 128
_TARGETS = 512
_CANDIDATES_DEVIATION = 2.0  # Of their scores.
_FARTHEST_SCORE = 2.2  # Farther out, a simulator may do what no likely point shows.
_MOST_CHOICES = 256  # A larger round puts several runs at each choice.
_TINY = 1e-300


def informative_points(
    law: InputLaw,
    X: Floats,
    Y: Floats,
    unfinished: Floats,
    size: int,
    rng: np.random.Generator,
    *,
    replicates: bool,
) -> Floats:
    """Return ``size`` points, given finished runs and the inputs of ``unfinished`` ones."""
    candidates = _candidates(law, X, unfinished, rng, replicates)
    targets = wide_design(law, _TARGETS, excess=0.0, rng=rng)
    even = wide_design(law, size, EVEN_EXCESS, rng)
    wanted = size - int(_EVEN_SHARE * size)
    if not replicates:
        wanted = min(wanted, _MOST_CHOICES, len(candidates))
    if not wanted:
        return even

    made = coordinates_of(law, X)
    others = [np.r_[unfinished, even[: size - wanted]], candidates, targets]
    places = [coordinates_of(law, points) for points in others]
    by_output = [errors_of(made, y, *places) for y in Y.T]
    if not any(by_output):
        return even
    chosen = _best_candidates([errors for errors in by_output if errors], wanted, replicates)
    return np.r_[candidates[chosen], even[: size - wanted]]


def _candidates(
    law: InputLaw, X: Floats, unfinished: Floats, rng: np.random.Generator, replicates: bool
) -> Floats:
    """Return new points, with some of the runs' own if ``replicates``, and else with none."""
    scores = _CANDIDATES_DEVIATION * normal_points(_NEW_CANDIDATES, law.dimension, rng)
    new = inputs_at(law, np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE))
    if replicates:
        return np.r_[new, X[rng.permutation(len(X))[:_MOST_OLD_CANDIDATES]]]
    taken = np.r_[X, unfinished]
    distinct, first_rows = np.unique(np.r_[taken, new], axis=0, return_index=True)
    return distinct[first_rows >= len(taken)]


def _best_candidates(by_output: list[list[Error]], count: int, replicates: bool) -> Ints:
    """Choose candidates in turn. Each output's gains count as shares of its own greatest."""
    runs_a_choice = math.ceil(count / _MOST_CHOICES)
    chosen: list[int] = []
    for _ in range(math.ceil(count / runs_a_choice)):
        gains = [np.sum([e.gains(runs_a_choice) for e in errors], axis=0) for errors in by_output]
        total = np.sum([each / (each.max() + _TINY) for each in gains], axis=0)
        if not replicates:
            total[chosen] = -np.inf
        chosen.append(int(np.argmax(total)))
        for errors in by_output:
            for error in errors:
                error.observe(chosen[-1], runs_a_choice)
    return np.repeat(chosen, runs_a_choice)[:count]
