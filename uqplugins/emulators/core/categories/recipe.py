"""Fit any family's recipe to runs with categories.

The scores of the levels are learnt inside `fit`, from the task's runs alone. So whoever holds runs
out of a fit, to score or to calibrate it, holds them out of the scores too.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.categories.encoding import Encoding, learn_encoding
from uqplugins.emulators.core.categories.model import Encoded
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import Held
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.inputs.input_maps import InputMap
from uqplugins.inputs.law import InputLaw
from uqplugins.supports.record import NO_CEILING, NO_FLOOR, Bound, Support


@dataclass(frozen=True)
class EncodingRecipe(Recipe):
    """A ``recipe`` for numeric inputs, which gets each category as the scores of its levels."""

    recipe: Recipe

    def fit(self, task: FitTask) -> Conditional:
        encoding = learn_encoding(task.runs)
        encoded = _encoded_task(task, encoding)
        fit = self.recipe.fit(encoded)
        # That an indicator takes two values, say, tells the user nothing.
        scores = tuple(set(encoded.runs.input_names) - set(task.runs.input_names))
        task.notes.extend(note for note in encoded.notes if not note.startswith(scores))
        return _wrapped(fit, encoding)

    def evidence(self, task: FitTask) -> float | None:
        return self.recipe.evidence(with_scores(task))

    def reselect(self, fitted: Conditional, task: FitTask, rng: np.random.Generator) -> Conditional:
        """Choose the family's form anew. The scores' error is that of their posterior."""
        fit, encoding = _unwrapped(fitted)
        fit = self.recipe.reselect(fit, _encoded_task(task, encoding), rng)
        return _wrapped(fit, encoding.redrawn(rng))

    def refit(
        self, fitted: Conditional, runs: Runs, factors: Floats, rng: np.random.Generator
    ) -> Conditional:
        fit, encoding = _unwrapped(fitted)
        fit = self.recipe.refit(fit, encoding.of_runs(runs), factors, rng)
        return _wrapped(fit, encoding.redrawn(rng))

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        return self.recipe.stored_options(law, X)

    def warn_if_changed(self) -> None:
        self.recipe.warn_if_changed()

    def is_whole(self) -> bool:
        return self.recipe.is_whole()

    def title(self, emulator_name: str) -> str:
        return self.recipe.title(emulator_name)


def recipe_for(runs: Runs, law: InputLaw | None, recipe: Recipe) -> Recipe:
    """Return the recipe that fits these runs: ``recipe`` itself, unless it needs an encoding.

    A user's own basis is a function of the user's inputs, and so gets the codes.
    """
    if not runs.categories or recipe.stored_options(law, runs.X).get("basis") is not None:
        return recipe
    return recipe.with_encoding(EncodingRecipe)


def with_scores(task: FitTask) -> FitTask:
    """Return the task as a family would get it, with scores in place of any categories."""
    return _encoded_task(task, learn_encoding(task.runs)) if task.runs.categories else task


def _encoded_task(task: FitTask, encoding: Encoding) -> FitTask:
    runs = encoding.of_runs(task.runs)
    law = encoding.of_law(task.law, runs)
    support = _encoded_support(task.support, encoding)
    return replace(task, runs=runs, law=law, notes=[], support=support)


def _encoded_support(support: Support, encoding: Encoding) -> Support:
    """Return the support with any moving bound in the encoded inputs.

    Scores need not tell the levels apart. So if a category moves the bound, the family is told
    only where it lies in its own runs: at zero.
    """
    if support.moving is None:
        return support
    expansion = support.moving.expansion
    basis = expansion.basis
    assert isinstance(basis, ChaosBasis)
    of_scores = [score.category.position for score in encoding.scores]
    if support.moving.involves()[of_scores].any():
        at_zero = Bound(0.0, has_atom=True)
        low, high = (NO_FLOOR, at_zero) if support.moving.is_upper else (at_zero, NO_CEILING)
        return Support(low, high, grid=support.grid)
    sources = [*encoding.numeric, *of_scores, *range(encoding.inputs, len(basis.families))]
    families = tuple(basis.families[j] for j in sources)
    basis = ChaosBasis(InputMap((None,) * len(sources)), families, basis.indices[:, sources])
    box = None if support.moving.box is None else support.moving.box[:, sources]
    moving = replace(support.moving, expansion=replace(expansion, basis=basis), box=box)
    return replace(support, moving=moving)


def _wrapped(fit: Conditional, encoding: Encoding) -> Conditional:
    """Return the fit as a law given the codes. One that is `Held` stays so, for callers to see."""
    if isinstance(fit, Held):
        return replace(fit, fit=Encoded(fit.fit, encoding))
    return Encoded(fit, encoding)


def _unwrapped(fitted: Conditional) -> tuple[Conditional, Encoding]:
    """Undo `_wrapped`."""
    if isinstance(fitted, Held):
        fit, encoding = _unwrapped(fitted.fit)
        return replace(fitted, fit=fit), encoding
    assert isinstance(fitted, Encoded)
    return fitted.fit, fitted.encoding
