"""The probability of failure, over the inputs and the simulator's own randomness.

The study integrates the event, checks how much of the answer lies beyond the runs, and bootstraps
the emulator for an interval, which a *focused* fit may widen. A *probit* is the normal score Φ⁻¹
of a probability.

The *runs* are the simulator's, to which the emulator was fitted. A *refit* is one replicate of the
bootstrap; it comes as a *chain*, the conditional laws of all its outputs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.errors import ConvergenceWarning, ExtrapolationWarning, warn
from uqplugins.generators import own_generator
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.rare_events.integration import TOLERATED_ERROR
from uqplugins.studies.rare_events.subsets import RAREST
from uqplugins.studies.reliability.events import model_for, read_event
from uqplugins.studies.reliability.extrapolation import Extrapolation, measure_extrapolation
from uqplugins.studies.reliability.focus import with_disagreement
from uqplugins.studies.reliability.integration import Probability, probability_of, with_digits
from uqplugins.studies.resampling import (
    bootstrap_offsets,
    bound_headings,
    check_bootstrap_options,
)

_TOLERATED_EXTRAPOLATION = 0.5  # The share of the probability that may lie beyond the runs.
_REFIT_POINTS = 1024  # Few, since every refit is integrated on them.
_REFIT_POINTS_IF_ZERO = 8192  # The search found no failure, so a refit's are harder to hit.


@dataclass(frozen=True, eq=False, repr=False)
class FailureProbability(Printable):
    """The probability of an event, as `uqplugins.failure_probability` returns it.

    Attributes
    ----------
    event : str
        The event, such as ``"y < 0"``.
    value, low, high : float
        The probability, and bounds that count the emulator's error and the integration's.
    confidence : float or None
        That of the interval. If None, the bounds are NaN.
    integration_error : float
        The standard error of the integral, for the emulator as it is, over the lesser of ``value``
        and ``complement``. It is infinite if that is zero, unless the event is impossible or sure.
    beyond_data : float
        The share of the probability that comes from inputs that the runs do not reach, or from
        levels that they do not: points at which failure has a probability under 1 / runs.
    notes : tuple of str
        The warnings that the study gave, and any inferred bound that it dropped.
    probits : (3,) ndarray
        The normal scores of ``value``, ``low`` and ``high``, which keep their digits near one.

    Examples
    --------
    An output of law N(5, 2.5²) has its mean two standard deviations from zero.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> X = uq.design([stats.norm()], 2000, rng=0)
    >>> y = 5 + 2.4 * X[:, 0] + np.random.default_rng(1).normal(0, 0.7, 2000)
    >>> model = uq.GLaM([stats.norm()]).fit(X, y)
    >>> failure = uq.failure_probability(model, confidence=None, rng=0)
    >>> failure.event, round(failure.reliability_index, 1), failure.extrapolated
    ('y < 0', 2.0, False)
    """

    event: str
    value: float
    low: float
    high: float
    confidence: float | None
    integration_error: float
    beyond_data: float
    notes: tuple[str, ...]
    probits: Floats | None = None

    @property
    def complement(self) -> float:
        """The probability that the event does not happen, with all its digits."""
        return float(special.ndtr(self.reliability_index))

    @property
    def reliability_index(self) -> float:
        """The generalised reliability index, ``-Φ⁻¹(value)``."""
        return float(-self._probits[0])

    @property
    def extrapolated(self) -> bool:
        """Whether the answer rests mostly on what lies beyond the runs."""
        return self.beyond_data > _TOLERATED_EXTRAPOLATION

    def summary(self) -> Report:
        """Return the probability and the reliability index as a table."""
        count = 1 if self.confidence is None else 3
        indices = -self._probits[[0, 2, 1]]
        rows = [
            ["probability", *(with_digits(probit, 3) for probit in self._probits[:count])],
            ["reliability index", *(f"{index:.2f}" for index in indices[:count])],
        ]
        header = ["", "value", *bound_headings(self.confidence)]
        return report(f"Probability that {self.event}", [Table(rows, header), *self.notes])

    @property
    def _probits(self) -> Floats:
        if self.probits is None:  # As in a record that release 0.1.0 made.
            return special.ndtri([self.value, self.low, self.high])
        return self.probits


@serial_blas()
def failure_probability(
    model: Any,
    threshold: float = 0.0,
    above: Any = False,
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
        Where failure begins.
    above : bool or comparison operator of OpenTURNS
        Whether failure is above the threshold. An output that equals it fails only under
        ``ot.LessOrEqual()`` and ``ot.GreaterOrEqual()``.
    confidence : float or None
        That of the interval. None skips it, and the refits that it costs.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    inputs : input law, optional
        Another law than that of the fit.
    output : int or str, optional
        Which output, if there are several.
    refits, executor, progress
        As for `bootstrap`: how many times to refit, where, and whether long work shows a bar.

    Returns
    -------
    FailureProbability
        The probability as ``value``, and its bounds ``low`` and ``high``.

    Warns
    -----
    ExtrapolationWarning
        If the answer rests mostly on inputs or levels beyond the runs, or on a bound of the
        output that was only inferred.
    ConvergenceWarning
        If the integral's own relative standard error stays above 2%, or no failure is found.

    Examples
    --------
    An output of law N(5, 2.5²) is negative with probability Φ(-2) = 0.023.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> X = uq.design([stats.norm()], 2000, rng=0)
    >>> y = 5 + 2.4 * X[:, 0] + np.random.default_rng(1).normal(0, 0.7, 2000)
    >>> model = uq.GLaM([stats.norm()]).fit(X, y)
    >>> failure = uq.failure_probability(model, threshold=0, rng=0, refits=10)
    >>> round(failure.value, 2), failure.low < failure.value < failure.high
    (0.02, True)
    """
    fitted = check_emulator(model).fitted_model
    rng = own_generator(rng)
    event = read_event(fitted, threshold, above, output)
    fitted, on_support = model_for(event, fitted)
    law = fitted.input_law(inputs)

    options = None
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)

    probability = probability_of(event, fitted, law, rng)
    extrapolation = measure_extrapolation(probability, fitted.runs, rng)
    notes = on_support + _give_warnings(probability, extrapolation)

    offsets = None
    if options is not None:
        size = _REFIT_POINTS if probability.integral.value > 0 else _REFIT_POINTS_IF_ZERO
        points = probability.points_for_refits(size, rng)
        offsets = bootstrap_offsets(fitted, points.probit, options, rng)
        offsets = with_disagreement(offsets, points, fitted, rng)
    probits = probability.probits(offsets)
    _, low, high = special.ndtr(probits)

    return FailureProbability(
        event=str(event),
        value=probability.value,
        # A probit is rounded, so that a bound might otherwise pass the value.
        low=float(np.minimum(low, probability.value)),
        high=float(np.maximum(high, probability.value)),
        confidence=confidence,
        integration_error=probability.relative_error,
        beyond_data=extrapolation.share,
        notes=notes,
        probits=probits,
    )


def _give_warnings(probability: Probability, extrapolation: Extrapolation) -> tuple[str, ...]:
    """Warn of each reason to distrust the answer, and return the messages."""
    notes = []
    if probability.relative_error > TOLERATED_ERROR:
        error = probability.relative_error
        note = f"The integral did not converge: its own error is about {error:.0%}."
        if probability.integral.value < RAREST:
            note = (
                f"A search down to a probability of {RAREST:g} did not find that "
                f"{probability.rarer.event}. That is rarer, or no slope leads to it."
            )
        warn(note, ConvergenceWarning)
        notes.append(note)
    if extrapolation.share > _TOLERATED_EXTRAPOLATION:
        note = (
            f"{extrapolation.share:.0%} of this answer rests on {extrapolation.cause} beyond the "
            "runs: it follows the emulator's form, which no run confirms there, and the interval "
            "may not hold."
        )
        if probability.rarer.chain.clips_for(probability.rarer.event.output):
            note += (
                " This output does not follow the earlier ones beyond their range in the runs, so "
                "that its tails may be far too light: fit it alone."
            )
        warn(note, ExtrapolationWarning)
        notes.append(note)
    return tuple(notes)
