"""Keep the fits of any recipe to the output's support."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.probes import between_runs
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.bounds import Bounds, bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.support.supported import Supported
from uqplugins.inputs.law import InputLaw
from uqplugins.supports.declared import (
    AUTO,
    Declaration,
    check_names,
    declared_support,
    kind_of,
)
from uqplugins.supports.finding import find_support, within
from uqplugins.supports.record import Support

_PROBES = 64
_CENTRAL_SCORES = np.array([[-2.0], [2.0]])
_NO_NOISE = 1e-6  # The width of a law's central 95%, over the outputs' range.


@dataclass(frozen=True)
class SupportRecipe(Recipe):
    """Find the support, or take the ``declared`` one, and fit by ``recipe`` within it.

    ``bounds`` are the user's, which that recipe has too.
    """

    recipe: Recipe
    declared: Declaration
    bounds: tuple[Bounds, ...]

    def check_outputs(self, names: tuple[str, ...]) -> None:
        check_names(self.declared, names)

    def fit(self, task: FitTask) -> Conditional:
        bounds = bounds_of(task, self.bounds)
        kind = kind_of(self.declared, task.runs.output_names[0])
        if kind == AUTO:
            support = find_support(task.runs, bounds, task.notes)
        else:
            support = within(declared_support(kind, task.runs), bounds)
        if _adds_nothing(support, bounds):
            return self.recipe.fit(task)
        fit = self.recipe.fit(_within(task, support))
        if kind == AUTO and _is_exact_formula(fit, task.runs, support):
            return fit
        return Supported(fit, support)

    def reselect(self, fitted: Conditional, task: FitTask, rng: np.random.Generator) -> Conditional:
        """Choose the fit's form anew. Its support stays: a resampling has the same runs."""
        if not isinstance(fitted, Supported):
            return self.recipe.reselect(fitted, task, rng)
        return fitted.around(self.recipe.reselect(fitted.fit, _within(task, fitted.support), rng))

    def refit(
        self, fitted: Conditional, runs: Runs, factors: Floats, rng: np.random.Generator
    ) -> Conditional:
        if not isinstance(fitted, Supported):
            return self.recipe.refit(fitted, runs, factors, rng)
        as_fitted = fitted.support.as_fitted(runs)
        return fitted.around(self.recipe.refit(fitted.fit, as_fitted, factors, rng))

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        return self.recipe.stored_options(law, X) | {"support": self.declared}

    def with_encoding(self, encoded: Callable[[Recipe], Recipe]) -> Recipe:
        """Keep the support outside the encoding, in the user's own inputs."""
        return replace(self, recipe=self.recipe.with_encoding(encoded))

    def title(self, emulator_name: str) -> str:
        return self.recipe.title(emulator_name)


def _within(task: FitTask, support: Support) -> FitTask:
    return replace(task, runs=support.as_fitted(task.runs), support=support)


def _adds_nothing(support: Support, bounds: Bounds) -> bool:
    """Tell whether a support is just the user's ``bounds``, to which every recipe keeps."""
    ends = (support.low, support.high)
    are_given = tuple(bound.position for bound in ends) == bounds
    return are_given and support.grid is None and not (support.is_soft or support.has_atoms)


def _is_exact_formula(fit: Conditional, runs: Runs, support: Support) -> bool:
    """Tell whether the fit has no noise, and leaves the support between the runs or beyond.

    The sum of two inputs is a whole number on a grid of whole numbers, but it is no count.
    """
    if support.grid is None and support.has_atoms:  # A rare loss leaves most laws no width.
        return False
    if support.moving is not None:
        return False
    probes = between_runs(runs.X)[:_PROBES]
    low, high = fit.from_score(probes, np.repeat(_CENTRAL_SCORES, _PROBES, axis=1))
    tolerance = _NO_NOISE * np.ptp(runs.y)
    if not np.all(high - low <= tolerance):
        return False
    return support.grid is None or bool(np.any(np.abs(support.grid.rounded(low) - low) > tolerance))
