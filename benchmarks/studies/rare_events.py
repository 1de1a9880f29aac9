"""`failure_probability` on generated events with exact answers, beside a peer of OpenTURNS.

Each event's emulator is exact, so that any error is the integrator's.
The peer is subset simulation, with a million evaluations of the event's height.
"""

import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot
from scipy import stats

import uqplugins as uq
from benchmarks.cases.generated_events import KIND_NAMES, GeneratedEvent, generated_event
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.emulator import with_chain
from uqplugins.laws.score_polyline import ScorePolyline

FIRST_SEED = 10_000  # Lower seeds are for development and for the tests.
EVENTS = 200
_RUNS = 200
_PEERS_EVALUATIONS = sized(10**6, 10**5)
_CLOSE = 0.05
_FAR = 0.2
_KNOTS = np.array([-9.0, 0.0, 9.0])


class ExactLaw(Conditional):
    """The law of an event's height, plus its normal noise."""

    def __init__(self, event: GeneratedEvent) -> None:
        self._event = event

    def law(self, X: Floats) -> ScorePolyline:
        return ScorePolyline(_KNOTS, self._event.height(X)[:, None] + self._event.noise * _KNOTS)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        return self._event.height(X) + self._event.noise * score

    def describe(self, inputs: Any, output: str) -> list[tuple[str, str]]:
        return [("law", self._event.kind)]


def exact_emulator(event: GeneratedEvent) -> uq.Emulator:
    """Return an emulator whose law is exactly that of the event's height."""
    inputs = [stats.norm()] * event.dimension
    X = uq.design(inputs, _RUNS, rng=0)
    model = uq.QRGMM(inputs, recipe="published", degree=0, m=2).fit(X, event.height(X))
    return with_chain(model, replace(model.fitted_model.chain, links=(ExactLaw(event),)))


def our_outcome(number: int) -> list[float]:
    """Return the relative error, the stated one, whether a warning doubts it, and the seconds."""
    event = generated_event(FIRST_SEED + number)
    model = exact_emulator(event)
    start = time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = uq.failure_probability(model, 0.0, above=True, confidence=None, rng=number)
    warned = any(entry.category is uq.ConvergenceWarning for entry in caught)
    seconds = time.process_time() - start
    return [found.value / event.probability - 1, found.integration_error, warned, seconds]


def peers_error(number: int) -> float:
    """Return the relative error of OpenTURNS' subset simulation."""
    event = generated_event(FIRST_SEED + number)

    def height(sample: Any) -> Floats:
        points = np.asarray(sample)
        return (event.height(points[:, :-1]) + event.noise * points[:, -1])[:, None]

    ot.RandomGenerator.SetSeed(number)
    function = ot.PythonFunction(event.dimension + 1, 1, func_sample=height)
    scores = ot.RandomVector(ot.Normal(event.dimension + 1))
    failure = ot.ThresholdEvent(ot.CompositeRandomVector(function, scores), ot.Greater(), 0.0)
    algorithm = ot.SubsetSampling(failure)
    levels = int(np.ceil(-np.log10(event.probability)))
    algorithm.setBlockSize(1000)
    algorithm.setMaximumOuterSampling(_PEERS_EVALUATIONS // 1000 // levels // 10 * 10)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate() / event.probability - 1)


_OF_OURS = ("Within 5%", "Within three stated errors", "Worst error", "Warned", "Median s")


@table("Kind", "Events", *_OF_OURS, "Peer within 5%", "Peer off by 20%", over=f"{EVENTS} events")
def integration() -> Rows:
    """Yield the counts for each kind of event, and for all."""
    ours = repeat(our_outcome, EVENTS)
    peers = repeat(peers_error, EVENTS)
    kinds = np.array([generated_event(FIRST_SEED + number).kind for number in range(len(ours))])
    for kind in sized([*KIND_NAMES, "all"], ["all"]):
        chosen = (kinds == kind) | (kind == "all")
        errors, stated, warned, seconds = ours[chosen].T
        sizes = np.abs(errors)
        yield [
            kind,
            len(sizes),
            np.sum(sizes <= _CLOSE),
            np.sum(sizes <= 3 * stated * (1 + errors)),
            sizes.max(),
            int(warned.sum()),
            f"{np.median(seconds):.2g}",
            np.sum(np.abs(peers[chosen]) <= _CLOSE),
            np.sum(np.abs(peers[chosen]) > _FAR),
        ]
