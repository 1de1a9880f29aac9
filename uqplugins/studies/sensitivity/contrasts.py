"""Sobol' indices of a rare exceedance, whose variance lies where plain samples never go.

With ``s(x)`` the probability of the event at x, the sample A comes from the proposal of the
integrator of rare events, with weights w, and the sample B from the input law. Let AB_i be A with
input i from B, and BA_i the reverse. With ``P = Σ w s(A)`` and ``V = Σ w s(A)² - P²``,

    first_i = (Σ w s(A) s(BA_i) - P²) / V,        total_i = Σ w s(A) (s(A) - s(AB_i)) / V.

The opposite event has the same indices, so that the rarer of the two serves.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.reliability.integration import Probability
from uqplugins.studies.scores import inputs_at
from uqplugins.studies.sensitivity.decomposition import Decomposition, no_sensitivity


class WeightedDesign(NamedTuple):
    """The input samples A and B, both (n, inputs), and the weights of the first."""

    A: Floats
    B: Floats
    weights: Floats


def draw_weighted_design(
    probability: Probability, size: int, rng: np.random.Generator
) -> WeightedDesign:
    """Draw A near the rarer event. The scores of any earlier outputs only enter its weights."""
    law = probability.rarer.law
    scores, weights = probability.integral.proposal.weighted_draw(size, rng)
    # Two Sobol' sequences in step would be dependent.
    others = rng.permutation(normal_points(size, law.dimension, rng))
    return WeightedDesign(inputs_at(law, scores), inputs_at(law, others), weights)


def by_importance(
    chance: Quantity, conditional: Conditional, design: WeightedDesign, resolution: float
) -> Decomposition:
    """Estimate the indices of ``chance``, which is s, by the formulas above."""
    at_A = chance(conditional, design.A)
    columns = np.eye(design.A.shape[1], dtype=bool)
    if np.ptp(at_A) <= resolution:
        return no_sensitivity(len(columns))
    A, B, weights = (table[at_A > 0] for table in design)
    unit = at_A.max()  # Squares of the probabilities themselves may underflow.
    s = at_A[at_A > 0] / unit
    terms = weights * s
    variance = terms @ s - terms.sum() ** 2

    at_AB = np.array([chance(conditional, np.where(column, B, A)) for column in columns]) / unit
    at_BA = np.array([chance(conditional, np.where(column, A, B)) for column in columns]) / unit
    first = (at_BA @ terms - terms.sum() ** 2) / variance
    total = (s - at_AB) @ terms / variance
    return Decomposition(first, total, variance * unit**2)
