"""Sobol' indices of the output, or of any property of its conditional law.

All indices travel as one *row*: the first-order ones, then the total ones, then the noise's share.

A *refit* is the emulator fitted again to reweighted runs, for the bootstrap; it comes as a *chain*,
the laws of all its outputs. A ``conditional`` is the law of one output given the inputs.
"""

from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_count, check_memory
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.generators import own_generator
from uqplugins.inputs.law import InputLaw
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.quantities import Quantity, read_quantity
from uqplugins.studies.reliability.events import Event, model_for, read_event
from uqplugins.studies.reliability.integration import probability_of
from uqplugins.studies.resampling import bootstrap_offsets, check_bootstrap_options
from uqplugins.studies.sensitivity.decomposition import from_coefficients
from uqplugins.studies.sensitivity.estimators import Estimate, Estimator
from uqplugins.studies.sensitivity.resolution import resolution_of
from uqplugins.studies.sensitivity.result import SobolIndices

_LEAST_SIZE = 64
_SMALL_SIZE = 256  # The base points of the small design, on which every refit is integrated.
_STANDARD_ERRORS = 2  # Of the integration, that each bound allows for.
_TOLERATED_ERROR = 0.02
_SLACK = 5  # An exceedance's search need only give a good proposal, and no precise probability.


@serial_blas()
def sobol_indices(
    model: Any,
    of: Any = "mean",
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    inputs: Any = None,
    output: int | str | None = None,
    size: int = 8192,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> SobolIndices:
    """Return Sobol' indices of the output, or of a property of its law given the inputs.

    Parameters
    ----------
    model : Emulator
        A fitted emulator, whose inputs are independent.
    of : str, pair or function
        ``"output"``, ``"mean"``, ``"variance"``, ``"std"``, ``"entropy"``, ``("quantile",
        level)``, ``("superquantile", level)``, ``("exceedance", threshold)``, or a function from
        a batch of laws to as many numbers.
    size : int
        The base points with which Saltelli's design starts, rounded up to a power of two. It grows
        until the indices' own standard errors are under 0.008. No such design is needed if the
        quantity is a polynomial, whose coefficients give the indices.
    confidence, rng, inputs, output, refits, executor, progress
        As for `failure_probability`: ``inputs`` is another law than that of the fit, and each
        interval comes from a bootstrap of ``refits`` refits, unless ``confidence`` is None.

    Returns
    -------
    SobolIndices
        The ``first`` and ``total`` indices of each input, with their intervals.

    Warns
    -----
    ExtrapolationWarning
        If the input law lies far outside the runs.
    ConvergenceWarning
        If an index's own standard error stays above 0.02, as under very heavy tails.

    Examples
    --------
    Here the two inputs and the noise bring the variances 7, 2 and 1.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = [stats.norm(0, 7**0.5), stats.norm(0, 2**0.5)]
    >>> X = uq.design(inputs, 1000, rng=0)
    >>> y = X.sum(axis=1) + np.random.default_rng(1).normal(size=1000)
    >>> model = uq.QRGMM(inputs).fit(X, y)
    >>> indices = uq.sobol_indices(model, of="output", confidence=None, rng=0)
    >>> indices.first.round(1), round(indices.noise, 1)
    (array([0.7, 0.2]), 0.1)
    """
    fitted = check_emulator(model).fitted_model
    rng = own_generator(rng)
    law = _independent(fitted.input_law(inputs))
    with_noise = isinstance(of, str) and of == "output"
    quantity = read_quantity("mean" if with_noise else of)
    dimension = law.dimension
    size = _next_power_of_two(check_count(size, "size", least=_LEAST_SIZE))
    check_memory("Saltelli's design", size, dimension + 2, dimension)
    position = fitted.output_position(output)
    options = None
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)

    if quantity.kind == "exceedance":
        event = read_event(fitted, quantity.argument, above=True, output=position)
        fitted = model_for(event, fitted).fitted
        estimator = _estimator_of_event(event, fitted, law, rng)
    else:
        estimator = Estimator(quantity, with_noise, law, _resolution(quantity, fitted, position))
    conditional = fitted.marginal(position)
    exact = from_coefficients(estimator.quantity, conditional, law, estimator.resolution)
    estimate = estimator.estimate(conditional, exact, size, rng)
    _warn_if_imprecise(estimate)

    bounds = np.full((2, len(estimate.row)), np.nan)
    if options is not None:
        small_design = estimator.draw_design(_SMALL_SIZE, rng)

        def row_of_refit(chain: Chain) -> Floats:
            """Use the fitted model's method where the refit allows it."""
            refit = chain.marginal(position)
            own = exact and from_coefficients(quantity, refit, law, estimator.resolution)
            return estimator.row(refit, small_design, own).indices

        bounds = _bounds(estimate, bootstrap_offsets(fitted, row_of_refit, options, rng))

    row = np.clip(estimate.row, 0, 1)
    name = fitted.output_names[position]
    return SobolIndices(
        of=name if with_noise else f"the {quantity.label} of {name}",
        names=fitted.input_names,
        first=row[:dimension],
        total=row[dimension:-1],
        noise=float(row[-1]),
        first_interval=bounds[:, :dimension],
        total_interval=bounds[:, dimension:-1],
        noise_interval=bounds[:, -1],
        confidence=confidence,
        method=estimator.method if exact is None else "from its coefficients",
    )


def _independent(law: InputLaw) -> InputLaw:
    if law.marginals is None:  # Only a law of independent inputs lists its marginals.
        raise ValueError(
            "The inputs are dependent, and Sobol' indices split a variance only among independent "
            "ones. Pass inputs= with an independent law, if that answers your question."
        )
    return law


def _resolution(quantity: Quantity, fitted: FittedModel, output: int) -> float:
    return resolution_of(quantity, fitted.marginal(output), fitted.runs, fitted.runs.Y[:, output])


def _estimator_of_event(
    event: Event, fitted: FittedModel, law: InputLaw, rng: np.random.Generator
) -> Estimator:
    """Return the estimator for the chance of an event, or of its opposite if that is the rarer."""
    probability = probability_of(event, fitted, law, rng, slack=_SLACK)
    if probability.value in (0, 1) and probability.relative_error == np.inf:
        warn(
            f"No input was found at which {probability.rarer.event}, so that the indices are zero.",
            ConvergenceWarning,
        )
    chance = Quantity("function", probability.rarer.event.under)
    rare = probability if probability.integral.searches else None
    return Estimator(chance, False, law, _resolution(chance, fitted, event.output), rare)


def _warn_if_imprecise(estimate: Estimate) -> None:
    error = np.nanmax(estimate.standard_error)
    if error > _TOLERATED_ERROR:
        warn(
            f"The indices did not converge: their own error is about {error:.2f}. A few inputs "
            "decide this variance. Study a quantile or the output's logarithm, or raise size=.",
            ConvergenceWarning,
        )


def _next_power_of_two(size: int) -> int:
    """Round up to a size at which Sobol' points are balanced."""
    return 2 ** (size - 1).bit_length()


def _bounds(estimate: Estimate, offsets: Bounds) -> Floats:
    """Return ``index ∓ sqrt(offset² + (2 standard errors)²)``, as two rows within [0, 1].

    An offset, a bootstrap bound less the fitted value, is the emulator's error. It is independent
    of the integration's, and so their squares add up.
    """
    integration = _STANDARD_ERRORS * estimate.standard_error
    low = estimate.row - np.hypot(offsets.low, integration)
    high = estimate.row + np.hypot(offsets.high, integration)
    return np.clip([low, high], 0, 1)
