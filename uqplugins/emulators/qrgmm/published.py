"""The published QRGMM: one quantile regression at each level ``j / m``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.least_squares import adaptive_least_squares
from uqplugins.checks import check_memory
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, given_basis, usable_families
from uqplugins.emulators.core.bounds import Bounds, bounds_of
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.location_scale.fitting import MOST_SELECTED
from uqplugins.emulators.qrgmm.grid import QuantileGrid, fit_curves
from uqplugins.inputs.law import InputLaw


@dataclass(frozen=True)
class GridRecipe(Recipe):
    """Algorithm 1 of the paper if ``published``; else a user's regressor, with normal tails."""

    published: bool
    request: BasisRequest
    bounds: tuple[Bounds, ...]
    m: int | None
    rearrange: bool
    regressor: Callable[..., Any] | None
    workers: int | None

    def fit(self, task: FitTask) -> QuantileGrid:
        runs = task.runs
        bounds = bounds_of(task, self.bounds)
        m = self.m or max(round(np.sqrt(len(runs))), 3)
        if self.request.free:
            basis = _basis_of_the_mean(runs, task.law, task.notes)
        else:
            basis = given_basis(self.request, runs, task.law, task.notes)
        check_memory("The table of quantiles", m, 2048, copies=4)
        curves, converged = fit_curves(basis, runs, m, self.regressor, self.workers)
        return QuantileGrid(curves, m, self.rearrange, self.published, bounds, converged)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        # A regressor's coefficients are kept, but not its code. The default recipe takes no m.
        return {
            "recipe": "published" if self.published else "default",
            "bounds": self.bounds,
            "m": self.m if self.published else None,
            "rearrange": self.rearrange,
            **self.request.stored_options(law, X),
        }

    def title(self, emulator_name: str) -> str:
        return f"{emulator_name} (published recipe)" if self.published else emulator_name


def _basis_of_the_mean(runs: Runs, law: InputLaw | None, notes: list[str]) -> Basis:
    """Choose the degree, at least one, that best predicts the mean: the paper leaves it open."""
    runs = runs.thinned(MOST_SELECTED)
    space = TermSpace(usable_families(runs, law, notes), runs.X, growing=True)
    degrees = range(int(len(runs) > runs.X.shape[1] + 2), 7)
    fit = adaptive_least_squares(space, runs.y - np.median(runs.y), runs.weights, degrees, [1.0])
    return space.to_basis(fit.indices)
