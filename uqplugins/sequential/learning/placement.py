"""Choose the runs that most reduce an emulator's error, on average over the inputs' law.

Each run in turn goes to the best *candidate*. That may be a point which has runs already, and so is
replicated. Some runs are spread evenly instead, since they alone can show that the form is wrong.
"""

import math

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.sequential.learning.errors import errors_of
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
    law: InputLaw, X: Floats, Y: Floats, unfinished: Floats, size: int, rng: np.random.Generator
) -> Floats:
    """Return ``size`` points, given finished runs and the inputs of ``unfinished`` ones."""
    scores = _CANDIDATES_DEVIATION * normal_points(_NEW_CANDIDATES, law.dimension, rng)
    new = inputs_at(law, np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE))
    candidates = np.r_[new, X[rng.permutation(len(X))[:_MOST_OLD_CANDIDATES]]]
    targets = wide_design(law, _TARGETS, excess=0.0, rng=rng)
    even = wide_design(law, size, EVEN_EXCESS, rng)
    even_count = int(_EVEN_SHARE * size)

    made = coordinates_of(law, X)
    others = [np.r_[unfinished, even[:even_count]], candidates, targets]
    places = [coordinates_of(law, points) for points in others]
    by_output = [errors for y in Y.T if (errors := errors_of(made, y, *places))]
    if not by_output:
        return even

    wanted = size - even_count
    runs_a_choice = math.ceil(wanted / _MOST_CHOICES)
    chosen = []
    for _ in range(math.ceil(wanted / runs_a_choice)):
        gains = [sum(error.gains(runs_a_choice) for error in errors) for errors in by_output]
        best = int(np.argmax(sum(each / (np.max(each) + _TINY) for each in gains)))
        chosen.append(best)
        for errors in by_output:
            for error in errors:
                error.observe(best, runs_a_choice)
    return np.r_[candidates[np.repeat(chosen, runs_a_choice)[:wanted]], even[:even_count]]
