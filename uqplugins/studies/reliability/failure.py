"""The probability of failure, over the inputs and the simulator's own randomness."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.errors import ConvergenceWarning, ExtrapolationWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies import importance
from uqplugins.studies.reliability.events import Event, read_event
from uqplugins.studies.resampling import Doubt, bound_headings

_GROUPS = 8
_TARGET_ERROR = 0.003
_TINY = 1e-300


@dataclass(frozen=True, eq=False, repr=False)
class FailureProbability(Printable):
    """The probability of an event, with an interval that counts the emulator's error.

    Attributes
    ----------
    value, low, high : float
        The probability and its bounds.
    integration_error : float
        The relative standard error of the integral, for the emulator as it is.
    beyond_data : float
        The share of the probability that comes from inputs or levels that the runs do not reach.
    """

    event: str
    value: float
    low: float
    high: float
    confidence: float | None
    integration_error: float
    beyond_data: float
    notes: tuple[str, ...]

    @property
    def reliability_index(self) -> float:
        """The generalised reliability index, ``-Φ⁻¹(value)``."""
        return float(-special.ndtri(self.value))

    @property
    def extrapolated(self) -> bool:
        """Whether the answer rests mostly on what lies beyond the runs."""
        return self.beyond_data > 0.5

    def summary(self) -> Report:
        """Return the probability and the reliability index as a table."""
        header = ["", "value", *bound_headings(self.confidence)]
        indices = -special.ndtri([self.value, self.high, self.low])
        rows = [
            ["probability", *(f"{p:.3g}" for p in (self.value, self.low, self.high))][
                : len(header)
            ],
            ["reliability index", *(f"{index:.2f}" for index in indices)][: len(header)],
        ]
        return report(f"Probability that {self.event}", [Table(rows, header), *self.notes])


@serial_blas()
def failure_probability(
    model: Any,
    threshold: float = 0.0,
    above: bool = False,
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    inputs: Any = None,
    output: int | str | None = None,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> FailureProbability:
    """Return the probability that the output falls below a threshold, or above it.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    threshold : float
        Where failure begins; an output that equals it does not fail.
    above : bool
        Whether failure is above the threshold.
    confidence : float or None
        That of the interval. None skips it, and the refits that it costs.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    inputs : input law, optional
        Another law than that of the fit.
    output : int or str, optional
        Which output, if there are several.
    refits, executor, progress
        As for `bootstrap`.

    Warns
    -----
    ExtrapolationWarning
        If the answer rests mostly on inputs or levels beyond the runs.
    """
    model, rng = check_emulator(model), np.random.default_rng(rng)
    event, law = read_event(model, threshold, above, output), model.fitted.input_law(inputs)
    integral, chain, notes = _Integral(event, law, rng), model.fitted.chain, []
    integral.aim(chain)
    value, error = integral.converge(chain)
    if error > 0.01:
        notes.append(f"The integral did not converge: its own error is about {error:.0%}.")
        warn(notes[-1], ConvergenceWarning)
    beyond, which = _beyond_data(model, integral, integral.points(2048))
    if beyond > 0.5:
        notes.append(
            f"{beyond:.0%} of this answer rests on {which} beyond the runs: it follows the "
            "emulator's form, which no run confirms there, and the interval may not hold."
        )
        warn(notes[-1], ExtrapolationWarning)
    points = integral.points(512 if value else 4096)

    def index(refit: Emulator) -> float:
        return _probit(points.integrate(event, refit.fitted.chain))

    offsets = Doubt(confidence, refits, executor, progress).offsets(model, index, rng)
    slack = 2 * error * np.array([-1, 1])
    low, high = np.clip(special.ndtr(_probit(value) + offsets) * (1 + slack), 0, 1)
    low, high = (min(low, value), max(high, value)) if confidence else (low, high)
    return FailureProbability(
        str(event), value, float(low), float(high), confidence, error, beyond, tuple(notes)
    )


def _probit(probability: float) -> float:
    return float(special.ndtri(np.clip(probability, _TINY, 1 - 1e-16)))


@dataclass(frozen=True)
class _Points:
    X: Floats
    scores: Floats  # Of the inputs, then of the outputs before the one that fails.
    weights: Floats

    def parts(self, event: Event, chain: Chain) -> Floats:
        return self.weights * event.chances(chain, self.X, self.scores[:, self.X.shape[1] :])

    def integrate(self, event: Event, chain: Chain) -> float:
        found = self.parts(event, chain).sum()
        return float(found if found < 0.5 else found / self.weights.sum())


class _Integral:
    """The conditional probability, integrated by quasi-Monte Carlo and importance sampling."""

    def __init__(self, event: Event, law: InputLaw, rng: np.random.Generator) -> None:
        self.event, self.law, self.rng = event, law, rng
        self.proposals = [importance.standard(law.dimension + event.output)] * 3

    def aim(self, chain: Chain) -> None:
        """Move the proposals to where failures come from."""
        event, size = self.event, len(self.proposals[0].mean)
        for rung in importance.climb(chain, event.output, self.law, event.above, self.rng):
            self._centre_on(rung.proposal.leading(size))
            if (rung.value > event.threshold) == event.above or not 1e-18 < rung.probability < 0.9:
                break
        for _ in range(3):
            points = self.points(1024)
            if np.count_nonzero(parts := points.parts(event, chain)) > 4 * size:
                self._centre_on(
                    importance.fit_proposal(points.scores[parts > 0], np.log(parts[parts > 0]))
                )

    def points(self, size: int) -> _Points:
        """Return twice ``size`` points: from the input law, the proposal, and a wider one."""
        scores, weights = importance.draw_mixture(
            self.proposals, [size // 2, size, size // 2], self.rng
        )
        return _Points(importance.inputs_at(self.law, scores), scores, weights)

    def converge(self, chain: Chain) -> tuple[float, float]:
        """Return the probability and its relative error, after as many points as that needs."""
        for size in (2**9, 2**11, 2**13, 2**15):
            found = [self.points(size).integrate(self.event, chain) for _ in range(_GROUPS)]
            value = float(np.mean(found))
            error = float(np.std(np.divide(found, value or 1.0), ddof=1) / np.sqrt(_GROUPS))
            if error < _TARGET_ERROR:
                break
        return min(value, 1.0), error

    def _centre_on(self, proposal: importance.Proposal) -> None:
        wider = importance.Proposal(
            proposal.mean, proposal.root * (1 + 1 / np.sqrt(len(proposal.mean)))
        )
        self.proposals[1:] = proposal, wider


def _beyond_data(model: Emulator, integral: _Integral, points: _Points) -> tuple[float, str]:
    """Return the share of the probability that lies beyond the runs, and in what sense."""
    runs, law = model.fitted.runs, integral.law
    parts = points.parts(integral.event, model.fitted.chain)
    if not parts.any():
        return 1.0, "levels"
    direction = integral.proposals[1].mean[: law.dimension]
    farthest = np.max(law.to_scores(runs.thinned(100_000).X) @ direction)
    outside = np.any((runs.X.min(axis=0) > points.X) | (runs.X.max(axis=0) < points.X), axis=1)
    outside |= points.scores[:, : law.dimension] @ direction > farthest
    rare = parts < points.weights / len(runs)
    share = float(parts @ (outside | rare) / parts.sum())
    return share, "inputs" if parts @ outside > parts @ rare else "levels"
