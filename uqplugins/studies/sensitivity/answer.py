"""The indices of a fitted emulator, with bounds that count its error and the sampling's.

The indices and then the noise's share travel as one *row*. A *refit* is the emulator fitted again
to reweighted runs, for the bootstrap; it comes as a *chain*, the laws of all its outputs.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_count
from uqplugins.emulators.core.chain import Chain
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.progress import progress_bar
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.resampling import BootstrapOptions, bootstrap_offsets
from uqplugins.studies.sensitivity.estimators import Estimate, Estimator
from uqplugins.studies.sensitivity.splits import Split

LEAST_SIZE = 64
_SMALL_SIZE = 256  # The base points of the small design, on which every refit is integrated.
_STANDARD_ERRORS = 2  # Of the integration, that each bound allows for.
_TOLERATED_ERROR = 0.02


class Shares(NamedTuple):
    """Some ``values`` within [0, 1], and their ``bounds``, which have a first axis of two."""

    values: Floats
    bounds: Floats

    def at(self, places: int | slice) -> "Shares":
        """Return some of them."""
        return Shares(self.values[places], self.bounds[:, places])


class Answer(NamedTuple):
    """The ``indices``, the share of the ``noise``, and the ``method`` in words."""

    indices: Shares
    noise: Shares
    method: str


def read_size(size: int) -> int:
    """Round a user's number of base points up to one at which Sobol' points are balanced."""
    return 2 ** (check_count(size, "size", least=LEAST_SIZE) - 1).bit_length()


def answer(
    estimator: Estimator,
    size: int,
    options: BootstrapOptions | None,
    progress: bool,
    rng: np.random.Generator,
    cheaper: Split | None = None,
) -> Answer:
    """Estimate the row from ``size`` base points or more. Without ``options``, bounds are NaN.

    A ``cheaper`` split, of the same indices, serves for the refits.
    """
    question = estimator.question
    exact = estimator.exact_shares(question.conditional)
    with progress_bar("Sampling", progress, unit="batch"):
        estimate = estimator.estimate(question.conditional, exact, size, rng)
    _warn_if_imprecise(estimate)

    bounds = np.full((2, len(estimate.row)), np.nan)
    if options is not None:
        of_refits = Estimator(question, cheaper or estimator.split)
        small_design = of_refits.draw_design(_SMALL_SIZE, rng).for_reuse()

        def row_of_refit(chain: Chain) -> Floats:
            """Use the fitted model's method where the refit allows it."""
            refit = chain.marginal(question.output)
            own = None if exact is None else of_refits.exact_shares(refit)
            return of_refits.row(refit, small_design, own).indices

        bounds = _bounds(estimate, bootstrap_offsets(question.fitted, row_of_refit, options, rng))

    if exact is not None:
        method = "from its coefficients"
    else:
        method = estimator.split.method if question.proposal is None else "by importance sampling"
    row = Shares(np.clip(estimate.row, 0, 1), bounds)
    return Answer(indices=row.at(slice(-1)), noise=row.at(-1), method=method)


def _warn_if_imprecise(estimate: Estimate) -> None:
    error = np.nanmax(estimate.standard_error)
    if error > _TOLERATED_ERROR:
        warn(
            f"The indices did not converge: their own error is about {error:.2f}. A few inputs "
            "decide this variance. Study a quantile or the output's logarithm, or raise size=.",
            ConvergenceWarning,
        )


def _bounds(estimate: Estimate, offsets: Bounds) -> Floats:
    """Return ``index ∓ sqrt(offset² + (2 standard errors)²)``, as two rows within [0, 1].

    An offset, a bootstrap bound less the fitted value, is the emulator's error. It is independent
    of the integration's, and so their squares add up.
    """
    integration = _STANDARD_ERRORS * estimate.standard_error
    low = estimate.row - np.hypot(offsets.low, integration)
    high = estimate.row + np.hypot(offsets.high, integration)
    return np.clip([low, high], 0, 1)
