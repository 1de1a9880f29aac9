"""Measure how much of a failure probability rests on what no run has seen.

The probability is a sum of terms ``weight * P(event | point)``, over the points of an importance
sample. A term lies beyond the runs, to which the emulator was fitted,

- by its *inputs*, if the point is outside the runs' range in some input, or further towards the
  failures than any run; or
- by its *level*, if ``P(event | point)`` is under 1 / runs: even had all the runs been made at
  that point, fewer than one would be expected to fail.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.inputs.law import InputLaw
from uqplugins.studies.reliability.events import Event
from uqplugins.studies.reliability.integration import IntegrationPoints

_MOST_RUNS = 100_000  # Of a larger table, about so many are mapped to scores, to save time.


class Extrapolation(NamedTuple):
    """The share of a probability that lies beyond the runs, and the main cause of that."""

    share: float
    cause: str  # "inputs" or "levels"


def measure_extrapolation(
    event: Event, fitted: FittedModel, law: InputLaw, points: IntegrationPoints, direction: Floats
) -> Extrapolation:
    """Return the terms' share beyond the runs.

    ``direction`` (inputs,) points towards the failures, in the normal scores of the inputs:
    the coordinates in which their ``law`` is standard normal.
    """
    terms = points.terms(event, fitted.chain)
    if not terms.any():  # A probability of zero is under 1 / runs at every point.
        return Extrapolation(1.0, "levels")
    by_inputs = _outside_runs(points, fitted.runs, law, direction)
    by_level = terms < points.weights / len(fitted.runs)
    share = float(terms @ (by_inputs | by_level) / terms.sum())
    cause = "inputs" if terms @ by_inputs > terms @ by_level else "levels"
    return Extrapolation(share, cause)


def _outside_runs(points: IntegrationPoints, runs: Runs, law: InputLaw, direction: Floats) -> Bools:
    """Tell which points leave the runs' box, or pass every run along ``direction``."""
    below_box = np.any(runs.X.min(axis=0) > points.X, axis=1)
    above_box = np.any(runs.X.max(axis=0) < points.X, axis=1)
    # With several inputs, failures often lie in a corner of the box that holds no run.
    run_scores = law.to_scores(runs.thinned(_MOST_RUNS).X)
    farthest_run = np.max(run_scores @ direction)
    past_runs = points.scores[:, : law.dimension] @ direction > farthest_run
    return below_box | above_box | past_runs
