"""Fit a stochastic polynomial chaos by either recipe, and keep its answers sane.

A *free* request leaves the terms to the emulator. A *retreat* is a more cautious way to fit.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.latent import LATENT_LAWS
from uqplugins.data.copies import output_has_atoms, with_copies_merged
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.bounds import Bounds, bounds_of
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import held_if_astray
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.straying import Retreat, first_that_stays
from uqplugins.emulators.spce.default import MOST_SEARCHED, DefaultFit, fit_default
from uqplugins.emulators.spce.giants import giants_spoil, with_giants_clipped
from uqplugins.emulators.spce.misfit import shows_misfit
from uqplugins.emulators.spce.model import ChaosModel
from uqplugins.emulators.spce.published import fit_published
from uqplugins.errors import ConvergenceWarning, MisfitWarning, warn
from uqplugins.inputs.law import InputLaw


@dataclass(frozen=True)
class SPCERecipe(Recipe):
    """The options of `SPCE`.

    Attributes
    ----------
    bounds : tuple of (low, high)
        One pair for all the outputs, or one for each.
    request : BasisRequest
        The user's degree or basis, if any.
    latent : {"normal", "uniform"} or None
        The law of the latent variable. None leaves it to the runs.
    published : bool
        Whether to follow the paper, and not the default recipe.
    seed : int
        That of the published recipe's random starts.
    """

    bounds: tuple[Bounds, ...]
    request: BasisRequest = field(default_factory=BasisRequest)
    latent: str | None = None
    published: bool = False
    seed: int = 0

    def fit(self, task: FitTask) -> Conditional:
        """Return the fitted law, with a warning if it did not converge."""
        bounds = bounds_of(task, self.bounds)
        model = self._fit_published(task) if self.published else self._fit_despite_giants(task)
        if not model.converged:
            warn(
                "SPCE's likelihood did not reach its maximum. Give more runs or a lower degree, "
                "or use QRGMM if the outputs hold many ties.",
                ConvergenceWarning,
            )
        if model.expansion.sigma > 0 and output_has_atoms(task.runs):
            name = task.runs.output_names[0]
            task.notes.append(f"{name} often takes exactly the same value, which SPCE blurs.")
        model = replace(model, bounds=bounds)
        chose_its_terms = not self.published and self.request.free
        return held_if_astray(task, model) if chose_its_terms else model

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which loading a model file builds the emulator again."""
        return self.request.stored_options(law, X) | {
            "recipe": "published" if self.published else "default",
            "latent": self.latent,
            "bounds": self.bounds,
            "rng": self.seed,
        }

    def title(self, emulator_name: str) -> str:
        return f"{emulator_name} (published recipe)" if self.published else emulator_name

    @property
    def _latents(self) -> tuple[str, ...]:
        return LATENT_LAWS if self.latent is None else (self.latent,)

    def _fit_published(self, task: FitTask) -> ChaosModel:
        space = term_space(self.request, task.runs, task.law, task.notes, may_map=False)
        rng = np.random.default_rng([self.seed, task.output])
        return fit_published(space, self.request, self._latents, task.runs, rng)

    def _fit_despite_giants(self, task: FitTask) -> ChaosModel:
        """Fit the default recipe; if a few giant outputs spoil that fit, clip them and warn."""
        notes: list[str] = []
        model = self._fit_default(replace(task, notes=notes))
        if not (self.request.free and giants_spoil(model, task.runs)):
            task.notes.extend(notes)
            if self.request.free:  # The user's terms are the user's choice.
                _warn_of_any_misfit(model, task)
            return model
        clipped = with_giants_clipped(task.runs)
        message = (
            f"No polynomial follows the giants among the values of {clipped.output_names[0]}. So "
            f"SPCE clips {np.sum(clipped.y != task.runs.y)} of them, and its mean and tails fall "
            "short. Fit a logarithm of the output, or use QRGMM."
        )
        task.notes.append(message)
        warn(message, MisfitWarning)
        return replace(self._fit_default(replace(task, runs=clipped)), clips_giants=True)

    def _fit_default(self, task: FitTask) -> ChaosModel:
        """Fit the default recipe; if the terms are its own choice, one whose laws stay sane."""
        # Rows that repeat one run would prove that there is no noise, and be interpolated.
        runs = with_copies_merged(task.runs) if self.request.free else task.runs
        seen = runs.thinned(MOST_SEARCHED)

        def fit(request: BasisRequest, notes: list[str]) -> DefaultFit:
            space = term_space(request, seen, task.law, notes, may_map=task.law is None)
            return fit_default(space, request, self._latents, runs, seen)

        def of_degree(degree: int) -> ChaosModel:
            return fit(BasisRequest(degree), notes=[]).plain

        likeliest = fit(self.request, task.notes)
        if not self.request.free:  # The user's terms are the user's choice.
            return likeliest.plain
        retreats = []
        preferred = likeliest.damped
        if task.law is not None:  # The coefficients of plain polynomials then give the moments.
            preferred = likeliest.plain
            retreats.append(Retreat("is damped where runs are thin", lambda: likeliest.damped))
        if runs.X.shape[1] + 1 < len(seen):
            retreats.append(Retreat("is a plane with even noise", partial(of_degree, 1)))
        retreats.append(Retreat("ignores the inputs", partial(of_degree, 0)))
        return first_that_stays(task, preferred, retreats, can_explode=lambda _: True)


def _warn_of_any_misfit(model: ChaosModel, task: FitTask) -> None:
    if shows_misfit(model, task.runs):
        message = (
            f"The runs of {task.runs.output_names[0]} do not follow SPCE's laws, as when the "
            "chances of sharp modes vary with the inputs. Use Mixture, or uq.fit."
        )
        task.notes.append(message)
        warn(message, MisfitWarning)
