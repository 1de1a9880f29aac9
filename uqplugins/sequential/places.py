"""Where runs lie: a first design wider than the inputs' law, and distances between points.

*Scores* are the independent standard normals that a point maps to. *Coordinates* are its inputs
on a scale of about one, in which distances are measured.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Ints
from uqplugins.categories import Categories
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.quantiles.estimators.space import Space
from uqplugins.studies.scores import inputs_at

_FEW_INPUTS = 6
_SPAN = np.array([-2.0, 0.0, 2.0])
_SAMPLE_SIZE = 256
_LEVEL_DISTANCE = 2.0  # Between two levels of a category.


def widened_deviation(excess: float, dimension: int) -> float:
    """Return the deviation of the scores of a wide design: ``1 + excess``, or less in many inputs.

    There, a point that is far out in every score would say little of any likely one.
    """
    return 1 + excess * min(np.sqrt(_FEW_INPUTS / dimension), 1.0)


def wide_design(law: InputLaw, size: int, excess: float, rng: np.random.Generator) -> Floats:
    """Return evenly spread inputs, whose scores have the `widened_deviation`."""
    deviation = widened_deviation(excess, law.dimension)
    return inputs_at(law, deviation * normal_points(size, law.dimension, rng))


def coordinates_of(law: InputLaw, X: Floats, in_scores: bool = True) -> Floats:
    """Return the coordinates of inputs (n, d). A category has one for each level, and no order.

    An unbounded input is its score if ``in_scores``, and else is only centred and scaled.
    """
    coordinates = Space(law).of_inputs(X) if in_scores else _standardised(law, X)
    return with_indicators(coordinates, X, law.categories)


def with_indicators(coordinates: Floats, X: Floats, categories: Categories) -> Floats:
    """Replace each category's column of the coordinates of ``X`` by one for each of its levels."""
    columns = [np.delete(coordinates, [each.position for each in categories], axis=1)]
    for category in categories:
        corners = np.eye(len(category.labels)) * _LEVEL_DISTANCE / np.sqrt(2)
        columns.append(corners[category.levels_at(X[:, category.position])])
    return np.hstack(columns)


def _standardised(law: InputLaw, X: Floats) -> Floats:
    """Return inputs less their medians, over a quarter of the range between scores of ±2."""
    if law.marginals is None:
        sample = inputs_at(law, normal_points(_SAMPLE_SIZE, law.dimension, rng=0))
        low, median, high = np.quantile(sample, special.ndtr(_SPAN), axis=0)
    else:
        low, median, high = law.from_scores(np.repeat(_SPAN[:, None], law.dimension, axis=1))
    return (X - median) / np.where(high > low, (high - low) / np.ptp(_SPAN), 1.0)


def systematic_sample(masses: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Draw positions in proportion to their masses, evenly along their order, and without bias."""
    cumulative = np.cumsum(masses)
    levels = (np.arange(size) + rng.random()) / size
    return np.searchsorted(cumulative, levels * cumulative[-1])
