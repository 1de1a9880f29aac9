"""Keep the fits of any recipe to the output's support."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.probes import between_runs
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.support.supported import Supported
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.marginal_ranks import is_frequent
from uqplugins.supports.declared import (
    AUTO,
    Declaration,
    check_names,
    declared_support,
    kind_of,
)
from uqplugins.supports.finding import find_support, within
from uqplugins.supports.record import Bounds, Support

_PROBES = 64
_CENTRAL_SCORES = np.array([[-2.0], [2.0]])
_NO_NOISE = 1e-6  # The width of a law's central 95%, over the outputs' range.


class FittedAtoms(Enum):
    """The atoms on bounds that a family fits as such. It gets the others' runs continued."""

    NONE = auto()
    FREQUENT = auto()  # By ranks: so they must also stand still, once the runs are shifted.
    ALL = auto()


@dataclass(frozen=True)
class SupportRecipe(Recipe):
    """Find the support, or take the ``declared`` one, and fit by ``recipe`` within it.

    ``bounds`` are the user's, which that recipe has too.
    """

    recipe: Recipe
    declared: Declaration
    bounds: tuple[Bounds, ...]
    fitted_atoms: FittedAtoms = FittedAtoms.FREQUENT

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
        support = replace(support, continued=self._blurred_atoms(support, task.runs))
        fit = self.recipe.fit(_within(task, support))
        if _is_moved_by_a_category(support, task.runs):
            name = task.runs.output_names[0]
            task.notes.append(
                f"A category moves the bound of {name}, whose formula takes the levels' codes. "
                f"The other rows are of {name} less that bound."
            )
        if kind == AUTO and _is_exact_formula(fit, task.runs, support):
            return fit
        return Supported(fit, support)

    def evidence(self, task: FitTask) -> float | None:
        """Return None if a bound moves: one that an earlier output sets must stay exact."""
        evidence = self.recipe.evidence(task)
        if evidence is None or kind_of(self.declared, task.runs.output_names[0]) != AUTO:
            return evidence
        support = find_support(task.runs, bounds_of(task, self.bounds), notes=[])
        return evidence if support.moving is None else None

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

    def warn_if_changed(self) -> None:
        self.recipe.warn_if_changed()

    def is_whole(self) -> bool:
        return self.recipe.is_whole()

    def _blurred_atoms(self, support: Support, runs: Runs) -> tuple[str, ...]:
        """Name the bounds whose atoms the family would blur. Rounding gathers those of a grid."""
        if support.grid is not None or self.fitted_atoms is FittedAtoms.ALL:
            return ()
        if self.fitted_atoms is FittedAtoms.NONE:
            return support.atoms
        y = support.shifted(runs).y

        def is_fitted(name: str) -> bool:
            low, high = support.shifted_limits(runs.X, [name])
            stands_still = name == "moving" or support.moving is None
            count = int(np.count_nonzero((y <= low) | (y >= high)))
            return stands_still and is_frequent(count, len(y))

        return tuple(name for name in support.atoms if not is_fitted(name))


def _within(task: FitTask, support: Support) -> FitTask:
    runs = support.as_fitted(task.runs)
    moves_runs = support.moving is not None or bool(support.continued)
    return replace(task, runs=runs, support=support, has_moved_runs=moves_runs)


def _is_moved_by_a_category(support: Support, runs: Runs) -> bool:
    positions = [category.position for category in runs.categories]
    return support.moving is not None and bool(support.moving.involves()[positions].any())


def _adds_nothing(support: Support, bounds: Bounds) -> bool:
    """Tell whether a support is just the user's ``bounds``, to which every recipe keeps."""
    ends = (support.low, support.high)
    are_given = tuple(bound.position for bound in ends) == bounds
    return are_given and support.grid is None and not (support.is_soft or support.has_atoms)


def _is_exact_formula(fit: Conditional, runs: Runs, support: Support) -> bool:
    """Tell whether the fit has no noise, and leaves the support between the runs or beyond.

    The sum of two inputs is a whole number on a grid of whole numbers, but it is no count.
    """
    has_a_loss = support.grid is None and support.has_atoms  # If rare, most laws have no width.
    if has_a_loss or support.moving is not None:
        return False
    probes = between_runs(runs.X)[:_PROBES]
    low, high = fit.from_score(probes, np.repeat(_CENTRAL_SCORES, _PROBES, axis=1))
    tolerance = _NO_NOISE * np.ptp(runs.y)
    if not np.all(high - low <= tolerance):
        return False
    return support.grid is None or bool(np.any(np.abs(support.grid.rounded(low) - low) > tolerance))
