"""The probability of failure, over the inputs and the simulator's own randomness.

The study finds a proposal near the failures, integrates by importance sampling, checks how much of
the answer lies beyond the runs, and bootstraps the emulator for an interval. The integral is

    P = E[P(failure | Z)],

where Z holds the independent standard normals that map to the inputs and to any earlier outputs.
The emulator gives ``P(failure | Z)`` exactly. The *proposal*, from which half of the points are
drawn, is a normal law of Z that the cross-entropy method moves towards the failures.

The *runs* are the simulator's, to which the emulator was fitted. A *refit* is one replicate of the
bootstrap; it comes as a *chain*, the conditional laws of all its outputs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import ConvergenceWarning, ExtrapolationWarning, warn
from uqplugins.generators import own_generator
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.reliability.events import Event, model_for, probit, read_event
from uqplugins.studies.reliability.extrapolation import Extrapolation, measure_extrapolation
from uqplugins.studies.reliability.integration import (
    Integral,
    IntegrationPoints,
    draw_points,
    find_proposal,
    integrate,
)
from uqplugins.studies.resampling import (
    BootstrapOptions,
    bootstrap_offsets,
    bound_headings,
    check_bootstrap_options,
)

_TOLERATED_ERROR = 0.01  # An integral whose relative error is larger did not converge.
_TOLERATED_EXTRAPOLATION = 0.5  # The share of the probability that may lie beyond the runs.
_STANDARD_ERRORS = 2  # Of the integral, by which each bound is moved outwards.
_EXTRAPOLATION_POINTS = 4096
_REFIT_POINTS = 1024  # Few, since every refit is integrated on them.
_REFIT_POINTS_IF_ZERO = 8192  # The proposal found no failure, so a refit's are harder to hit.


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
        The relative standard error of the integral, for the emulator as it is.
    beyond_data : float
        The share of the probability that comes from inputs that the runs do not reach, or from
        levels that they do not: points at which failure has a probability under 1 / runs.
    notes : tuple of str
        The warnings that the study gave, and any inferred bound that it dropped.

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

    @property
    def reliability_index(self) -> float:
        """The generalised reliability index, ``-Φ⁻¹(value)``."""
        return float(-special.ndtri(self.value))

    @property
    def extrapolated(self) -> bool:
        """Whether the answer rests mostly on what lies beyond the runs."""
        return self.beyond_data > _TOLERATED_EXTRAPOLATION

    def summary(self) -> Report:
        """Return the probability and the reliability index as a table."""
        probabilities = [self.value]
        indices = [self.reliability_index]
        if self.confidence is not None:
            probabilities += [self.low, self.high]
            indices += [-special.ndtri(self.high), -special.ndtri(self.low)]
        rows = [
            ["probability", *(f"{probability:.3g}" for probability in probabilities)],
            ["reliability index", *(f"{index:.2f}" for index in indices)],
        ]
        header = ["", "value", *bound_headings(self.confidence)]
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
        As for `bootstrap`: how many times to refit, where, and whether long work shows a bar.

    Returns
    -------
    FailureProbability
        The probability as ``value``, and its bounds ``low`` and ``high``.

    Warns
    -----
    ExtrapolationWarning
        If the answer rests mostly on inputs or levels beyond the runs, or on an atom that was
        taken for the end of the output's support.
    ConvergenceWarning
        If the integral's own relative standard error stays above 1%.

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

    proposal = find_proposal(event, fitted.chain, law, rng)
    integral = integrate(event, fitted.chain, law, proposal, rng)

    points = draw_points(proposal, law, _EXTRAPOLATION_POINTS, rng)
    # The proposal's mean is a direction in Z. A point is beyond the runs if it passes them all
    # along that direction, or leaves their range in some input.
    towards_failures = proposal.mean[: law.dimension]
    extrapolation = measure_extrapolation(event, fitted, law, points, towards_failures)
    notes = on_support + _give_warnings(integral, extrapolation)

    bounds = Bounds(low=np.array(np.nan), high=np.array(np.nan))
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)
        size = _REFIT_POINTS if integral.value > 0 else _REFIT_POINTS_IF_ZERO
        refit_points = draw_points(proposal, law, size, rng)
        bounds = _interval(integral, event, fitted, refit_points, options, rng)

    return FailureProbability(
        event=str(event),
        value=integral.value,
        low=float(bounds.low),
        high=float(bounds.high),
        confidence=confidence,
        integration_error=integral.relative_error,
        beyond_data=extrapolation.share,
        notes=notes,
    )


def _give_warnings(integral: Integral, extrapolation: Extrapolation) -> tuple[str, ...]:
    """Warn of each reason to distrust the answer, and return the messages."""
    notes = []
    if integral.relative_error > _TOLERATED_ERROR:
        note = (
            f"The integral did not converge: its own error is about {integral.relative_error:.0%}."
        )
        warn(note, ConvergenceWarning)
        notes.append(note)
    if extrapolation.share > _TOLERATED_EXTRAPOLATION:
        note = (
            f"{extrapolation.share:.0%} of this answer rests on {extrapolation.cause} beyond the "
            "runs: it follows the emulator's form, which no run confirms there, and the interval "
            "may not hold."
        )
        warn(note, ExtrapolationWarning)
        notes.append(note)
    return tuple(notes)


def _interval(
    integral: Integral,
    event: Event,
    fitted: FittedModel,
    points: IntegrationPoints,
    options: BootstrapOptions,
    rng: np.random.Generator,
) -> Bounds:
    """Return ``Φ(Φ⁻¹(value) + offset) * (1 ∓ 2 * relative error)``, for each bound.

    The offsets, a bootstrap bound less the fitted model's value, count the emulator's error. They
    are those of the probit Φ⁻¹ of the probability, integrated on the same ``points`` each time.
    """

    def statistic(chain: Chain) -> Floats:
        return probit(points.probability(event, chain))

    offsets = bootstrap_offsets(fitted, statistic, options, rng)
    centre = probit(integral.value)
    margin = _STANDARD_ERRORS * integral.relative_error
    low = special.ndtr(centre + offsets.low) * (1 - margin)
    high = special.ndtr(centre + offsets.high) * (1 + margin)
    # The probit is clipped and rounded, so that a bound might otherwise pass the value.
    return Bounds(np.clip(low, 0, integral.value), np.clip(high, integral.value, 1))
