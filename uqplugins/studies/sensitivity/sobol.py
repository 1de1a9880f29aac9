"""Sobol' indices of the output, or of any property of its conditional law.

A property, such as the conditional mean m(x), is a plain function of the inputs, and has the usual
indices. The output itself also has noise, of conditional variance v(x). Since
``Var Y = Var m + E v``, its indices follow from those of the mean:

    first_i = first_i(m) Var m / Var Y,        noise = E v / Var Y.

To be averaged and bootstrapped together, all indices travel as one *row*: the first-order ones,
then the total ones, then the noise's share. Those that do not apply are NaN.

A *refit* is the emulator fitted again to reweighted runs, for the bootstrap; it comes as a *chain*,
the laws of all its outputs. A ``conditional`` is the law of one output given the inputs.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_count, check_memory
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.generators import own_generator
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.quantities import Quantity, read_quantity
from uqplugins.studies.reliability.events import model_for, read_event
from uqplugins.studies.resampling import bootstrap_offsets, check_bootstrap_options
from uqplugins.studies.sensitivity.amplitudes import mean_noise_variance
from uqplugins.studies.sensitivity.decomposition import (
    Decomposition,
    by_saltelli,
    from_coefficients,
)
from uqplugins.studies.sensitivity.result import SobolIndices

_LEAST_SIZE = 64
# Independently scrambled Sobol' designs, among which the base points are divided. Their spread
# gives the integration's error.
_SCRAMBLINGS = 4
_SMALL_SIZE = 256  # The base points of the small design, on which every refit is integrated.
_STANDARD_ERRORS = 2  # Of the integration, that each bound allows for.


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
        The base points of Saltelli's design, rounded up to a power of two. No such design is
        needed if the quantity is a polynomial, whose coefficients give the indices.
    confidence, rng, inputs, output, refits, executor, progress
        As for `failure_probability`: ``inputs`` is another law than that of the fit, and each
        interval comes from a bootstrap of ``refits`` refits, unless ``confidence`` is None.

    Returns
    -------
    SobolIndices
        The ``first`` and ``total`` indices of each input, with their intervals.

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
    estimator = _read_estimator(of, fitted.input_law(inputs))
    dimension = estimator.law.dimension
    size = _next_power_of_two(check_count(size, "size", least=_LEAST_SIZE))
    check_memory("Saltelli's design", size, dimension + 2, dimension)
    position = fitted.output_position(output)
    if estimator.quantity.kind == "exceedance":
        event = read_event(fitted, estimator.quantity.argument, above=True, output=position)
        fitted = model_for(event, fitted).fitted
    conditional = fitted.marginal(position)

    # It serves every refit, and the E v of an exact row. It is drawn even if neither needs it, so
    # that asking for an interval does not change the indices.
    small_design = estimator.draw_design(_SMALL_SIZE, rng)
    exact_row = estimator.exact_row(conditional, small_design)
    if exact_row is None:
        estimate = _average_scramblings(estimator, conditional, size, rng)
    else:  # The small design's error in E v is neglected.
        estimate = _Estimate(exact_row, standard_error=np.zeros(len(exact_row)))

    def row_of_refit(chain: Chain) -> Floats:
        """Use the fitted model's method where the refit allows it."""
        refit = chain.marginal(position)
        row = None if exact_row is None else estimator.exact_row(refit, small_design)
        return estimator.sampled_row(refit, small_design) if row is None else row

    bounds = np.full((2, len(estimate.row)), np.nan)
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)
        bounds = _bounds(estimate, bootstrap_offsets(fitted, row_of_refit, options, rng))

    row = np.clip(estimate.row, 0, 1)
    name = fitted.output_names[position]
    return SobolIndices(
        of=name if estimator.with_noise else f"the {estimator.quantity.label} of {name}",
        names=fitted.input_names,
        first=row[:dimension],
        total=row[dimension:-1],
        noise=float(row[-1]),
        first_interval=bounds[:, :dimension],
        total_interval=bounds[:, dimension:-1],
        noise_interval=bounds[:, -1],
        confidence=confidence,
        method="by Saltelli's method" if exact_row is None else "from its coefficients",
    )


@dataclass(frozen=True)
class _Estimator:
    """Gives the row of a quantity; or, ``with_noise``, that of the output whose mean it is."""

    quantity: Quantity
    with_noise: bool
    law: InputLaw

    def draw_design(self, size: int, rng: np.random.Generator) -> Floats:
        """Return the normal scores of two samples side by side, of shape (size, 2 * inputs)."""
        return normal_points(size, 2 * self.law.dimension, rng)

    def sampled_row(self, conditional: Conditional, design: Floats) -> Floats:
        """Return the row by Saltelli's method."""
        decomposition = by_saltelli(self.quantity, conditional, self.law, design)
        return self._row(decomposition, conditional, design)

    def exact_row(self, conditional: Conditional, design: Floats) -> Floats | None:
        """Return the row if the quantity is a polynomial; ``design`` then serves E v alone."""
        decomposition = from_coefficients(self.quantity, conditional, self.law)
        return None if decomposition is None else self._row(decomposition, conditional, design)

    def _row(self, shares: Decomposition, conditional: Conditional, design: Floats) -> Floats:
        """Lay out the indices; ``with_noise``, rescale the mean's from Var m to Var m + E v."""
        if not self.with_noise:
            return np.r_[shares.first, shares.total, np.nan]
        noise_variance = mean_noise_variance(conditional, self.law)
        if noise_variance is None:  # Only a stochastic chaos has it in its coefficients.
            both_samples = self.law.from_scores(design.reshape(-1, self.law.dimension))
            noise_variance = Quantity("variance")(conditional, both_samples).mean()
        output_variance = shares.variance + noise_variance
        if output_variance == 0:  # A constant output: every share is zero.
            output_variance = 1.0
        first = shares.first * shares.variance / output_variance
        no_total = np.full(self.law.dimension, np.nan)
        return np.r_[first, no_total, noise_variance / output_variance]


class _Estimate(NamedTuple):
    """A row of indices, and the standard error of each one's integration."""

    row: Floats
    standard_error: Floats


def _read_estimator(of: Any, law: InputLaw) -> _Estimator:
    """Check a user's quantity, and that the inputs are independent."""
    if law.marginals is None:  # Only a law of independent inputs lists its marginals.
        raise ValueError(
            "The inputs are dependent, and Sobol' indices split a variance only among independent "
            "ones. Pass inputs= with an independent law, if that answers your question."
        )
    if isinstance(of, str) and of == "output":
        return _Estimator(Quantity("mean"), with_noise=True, law=law)
    return _Estimator(read_quantity(of), with_noise=False, law=law)


def _next_power_of_two(size: int) -> int:
    """Round up to a size at which Sobol' points are balanced."""
    return 2 ** (size - 1).bit_length()


def _average_scramblings(
    estimator: _Estimator, conditional: Conditional, size: int, rng: np.random.Generator
) -> _Estimate:
    """Average Saltelli's estimates on independent designs, of ``size`` base points in all."""
    rows = []
    for _ in range(_SCRAMBLINGS):
        design = estimator.draw_design(size // _SCRAMBLINGS, rng)
        rows.append(estimator.sampled_row(conditional, design))
    standard_error = np.std(rows, axis=0, ddof=1) / np.sqrt(_SCRAMBLINGS)
    return _Estimate(np.mean(rows, axis=0), standard_error)


def _bounds(estimate: _Estimate, offsets: Bounds) -> Floats:
    """Return ``index ∓ sqrt(offset² + (2 standard errors)²)``, as two rows within [0, 1].

    An offset, a bootstrap bound less the fitted value, is the emulator's error. It is independent
    of the integration's, and so their squares add up.
    """
    integration = _STANDARD_ERRORS * estimate.standard_error
    low = estimate.row - np.hypot(offsets.low, integration)
    high = estimate.row + np.hypot(offsets.high, integration)
    return np.clip([low, high], 0, 1)
