"""Measure how much of a failure probability rests on what no run has seen.

The probability is a sum of terms ``weight * P(event | point)``, over the points of an importance
sample. A term lies beyond the runs, to which the emulator was fitted,

- by its *inputs*, if the point is outside the runs' range in some input, or further towards its
  region of failure than any run; or
- by its *level*, if ``P(event | point)`` is under 1 / runs: even had all the runs been made at
  that point, fewer than one would be expected to fail.

With several outputs, a point also holds the normal scores of the earlier ones. They are noise, as
the output's own score is, and so their rarity counts towards the level.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.data.runs import Runs
from uqplugins.inputs.law import InputLaw
from uqplugins.studies.rare_events.proposals import Proposal
from uqplugins.studies.reliability.integration import IntegrationPoints, Probability

_POINTS = 4096
_MOST_RUNS = 100_000  # Of a larger table, about so many are mapped to scores, to save time.


class Extrapolation(NamedTuple):
    """The share of a probability that lies beyond the runs, and the main cause of that."""

    share: float
    cause: str  # "inputs" or "levels"


def measure_extrapolation(
    probability: Probability, runs: Runs, rng: np.random.Generator
) -> Extrapolation:
    """Return the share beyond the runs of the terms of an event, or of its rarer opposite."""
    if probability.is_ruled_out:
        return Extrapolation(0.0, "levels")
    proposal = probability.integral.proposal
    sample = proposal.weighted_draw(_POINTS, rng)
    points = probability.rarer.at(sample)
    chances = points.chances(probability.rarer.chain)
    terms = points.weights * chances
    if not terms.any():  # A probability of zero is under 1 / runs at every point.
        return Extrapolation(1.0, "levels")
    is_outside_box = (runs.X.min(axis=0) > points.X) | (runs.X.max(axis=0) < points.X)
    is_past_runs = _passes_the_runs(sample.scores, proposal, runs, probability.rarer.law)
    by_inputs = is_outside_box.any(axis=1) | is_past_runs
    by_level = _levels(points, chances, sample.scores, proposal) < 1 / len(runs)
    share = float(terms @ (by_inputs | by_level) / terms.sum())
    cause = "inputs" if terms @ by_inputs > terms @ by_level else "levels"
    return Extrapolation(share, cause)


def _levels(
    points: IntegrationPoints, chances: Floats, scores: Floats, proposal: Proposal
) -> Floats:
    """Return the chance of noise as rare as that by which each point fails.

    Its depth combines the output's own score with that of the earlier outputs, along the line to
    their region's centre. One earlier output may also be as rare alone.
    """
    earlier = points.earlier_scores
    if not earlier.size:
        return chances
    centres = np.array([part.mean[points.X.shape[1] :] for part in proposal.parts])
    lengths = np.linalg.norm(centres, axis=1, keepdims=True)
    directions = centres / np.maximum(lengths, 1.0)  # A centre near the origin points nowhere.
    along = np.sum(earlier * directions[proposal.likeliest_parts(scores)], axis=1)
    own = -special.ndtri(chances)
    depths = np.hypot(np.maximum(along, 0), np.maximum(own, 0))
    return special.ndtr(-np.maximum(depths, np.abs(earlier).max(axis=1)))


def _passes_the_runs(scores: Floats, proposal: Proposal, runs: Runs, law: InputLaw) -> Bools:
    """Tell which points pass every run, along the line from the origin to their region's centre.

    With several inputs, failures often lie in a corner of the runs' box that holds no run.
    """
    run_scores = law.to_scores(runs.thinned(_MOST_RUNS).X)
    directions = np.array([part.mean[: law.dimension] for part in proposal.parts])
    farthest_runs = np.array([np.max(run_scores @ direction) for direction in directions])
    parts = proposal.likeliest_parts(scores)
    return np.sum(scores[:, : law.dimension] * directions[parts], axis=1) > farthest_runs[parts]
