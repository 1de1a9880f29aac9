"""The published QRGMM: one quantile regression at each level ``j / m``, all on one basis.

This is Algorithm 1 of Hong, Hou, Zhang and Zhang, with ``j`` from 1 to ``m - 1``. It also serves a
user's own regressor. Beyond the outer levels the quantile function is *flat*, as in the paper, or
has *normal* tails: it goes on as a straight line in the normal score.

A *recipe* is a fitting method with its options, and a *task* is one output's runs with the input
law. The *exact solver* minimises the pinball loss by a simplex. In a loaded model, a
`LostRegressor` marks the place of a user's regressor, whose code no file holds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.least_squares import adaptive_least_squares
from uqplugins.chaos.term_space import TermSpace
from uqplugins.checks import check_memory
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, given_basis, usable_families
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.location_scale.search import MOST_SELECTED
from uqplugins.emulators.qrgmm.grid import QuantileGrid
from uqplugins.emulators.qrgmm.regressors import (
    FittedCurves,
    LostRegressor,
    fit_by_regressor,
    fit_exactly,
)
from uqplugins.errors import UQWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.supports.record import Bounds

# Normal tails continue the slope between two levels; flat ones need only one level.
LEAST_M_FOR_FLAT_TAILS = 2
LEAST_M_FOR_NORMAL_TAILS = 3

_HIGHEST_DEGREE = 6  # Every level pays for every term, in time and in variance.
_ROWS_PREDICTED_AT_ONCE = 2048  # Each has a table of about m quantiles.


@dataclass(frozen=True)
class GridRecipe(Recipe):
    """The options of a `QRGMM` that has ``recipe="published"``, or a ``regressor``.

    Attributes
    ----------
    published : bool
        Whether the tails are flat, as in the paper, and not normal.
    request : BasisRequest
        The user's degree or basis. It is ``free`` if neither was given, and the fit then chooses.
    bounds : tuple of (low, high)
        One pair for all the outputs, or one for each.
    m : int or None
        The levels are ``j / m``. None stands for the square root of the number of runs ``n``,
        rounded, and at least 3. The grid's step then shrinks as fast as a quantile's sampling
        error, ``1 / sqrt(n)``.
    rearrange : bool
        Whether predicted quantiles are sorted.
    regressor : function or None
        What fits each level in place of the exact solver.
    workers : int or None
        The most threads for the exact solver.
    """

    published: bool
    request: BasisRequest
    bounds: tuple[Bounds, ...]
    m: int | None
    rearrange: bool
    regressor: Callable[..., Any] | LostRegressor | None
    workers: int | None

    def fit(self, task: FitTask) -> QuantileGrid:
        """Regress the task's output at every level, and return the law that these curves give."""
        runs = task.runs
        bounds = bounds_of(task, self.bounds)
        m = self.m
        if m is None:  # The floor of normal tails is the higher one, and so suits both kinds.
            m = max(round(np.sqrt(len(runs))), LEAST_M_FOR_NORMAL_TAILS)
        if self.request.free:
            basis = _basis_of_the_mean(task)
        else:
            basis = given_basis(self.request, runs, task.law, task.notes)
        # The copies are a rough allowance for a prediction's table and its working arrays.
        check_memory("The table of quantiles", m, _ROWS_PREDICTED_AT_ONCE, copies=4)
        if self.regressor is None or isinstance(self.regressor, LostRegressor):
            self.warn_if_changed()
            fitted = FittedCurves(fit_exactly(basis, runs, m, self.workers), converged=True)
        else:
            fitted = fit_by_regressor(basis, runs, m, self.regressor)
        return QuantileGrid(
            curves=fitted.curves,
            m=m,
            rearranged=self.rearrange,
            flat_tails=self.published,
            bounds=bounds,
            converged=fitted.converged,
        )

    def refit(
        self, fitted: Conditional, runs: Runs, factors: Floats, rng: np.random.Generator
    ) -> Conditional:
        """Return a bootstrap replicate by the exact solver, with the weights times ``factors``.

        With a user's regressor it is not implemented, and callers make a whole new fit by that.
        """
        if callable(self.regressor):
            raise NotImplementedError
        return super().refit(fitted, runs, factors, rng)

    def warn_if_changed(self) -> None:
        """Warn, before new fits, if they cannot be by the method of the first."""
        if isinstance(self.regressor, LostRegressor):
            warn(
                "This model was fitted by your own regressor, which its file could not hold. New "
                "fits and the refits of intervals use the exact solver instead. To keep yours, "
                "call set_params(regressor=...), and fit again.",
                UQWarning,
            )

    def is_whole(self) -> bool:
        """Tell whether the method is still that of the fit, as cross-validating it requires."""
        return not isinstance(self.regressor, LostRegressor)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which loading a model file builds the emulator again.

        A file keeps a linear regressor's coefficients, but not its code. The request adds
        ``degree``, ``q_norm`` and ``basis``. It needs the fit's input law and inputs to turn a
        host's basis into arrays.
        """
        return {
            "recipe": "published" if self.published else "default",
            "bounds": self.bounds,
            "m": self.m,
            "rearrange": self.rearrange,
            "regressor": None if self.regressor is None else LostRegressor(),
            **self.request.stored_options(law, X),
        }

    def title(self, emulator_name: str) -> str:
        """Return what the heading of a summary calls the emulator."""
        return f"{emulator_name} (published recipe)" if self.published else emulator_name


def _basis_of_the_mean(task: FitTask) -> Basis:
    """Return the total-degree basis that best predicts the mean, by leave-one-out error.

    The paper leaves the basis open, and least squares is a cheap guide to it. Ours is at least
    linear if the runs allow, since the quantiles may move where the mean does not.
    """
    runs = task.runs.thinned(MOST_SELECTED)  # An even subsample, if the runs are very many.
    # Any product of the inputs' polynomials, but for those of constant or collinear inputs.
    space = TermSpace(usable_families(runs, task.law, task.notes), runs.X, growing=True)
    plane_terms = runs.X.shape[1] + 1
    # With a run left out, a plane must still have more runs than terms.
    lowest_degree = 1 if len(runs) > plane_terms + 1 else 0
    degrees = range(lowest_degree, _HIGHEST_DEGREE + 1)
    centred = runs.y - np.median(runs.y)  # A large offset would cost least squares its digits.
    fit = adaptive_least_squares(space, centred, runs.weights, degrees, q_norms=[1.0])
    return space.to_basis(fit.indices)
