"""Fit a generalized lambda model by either recipe, and tell the user how well it went."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.glam.default import fit_default
from uqplugins.emulators.glam.model import LambdaExpansions
from uqplugins.emulators.glam.published import fit_published
from uqplugins.emulators.location_scale.fitting import MOST_SELECTED
from uqplugins.errors import ConvergenceWarning, MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.law import Law
from uqplugins.laws.scores import kuiper


@dataclass(frozen=True)
class GLaMRecipe(Recipe):
    """The options of `GLaM`, with minus infinity for no ``shape_floor``."""

    published: bool = False
    degree: int | tuple[int, int, int, int] | None = None
    q_norm: float = 1.0
    basis: Any = None
    shape_floor: float = -0.3

    def __post_init__(self) -> None:
        self._requests()  # Refuses bad options before any fit.

    def fit(self, task: FitTask) -> LambdaExpansions:
        runs, notes, requests = task.runs, task.notes, self._requests()
        seen = runs if self.published else runs.thinned(MOST_SELECTED)
        spaces: dict[Any, TermSpace] = {}
        keys = [(request.degree, request.basis is None) for request in requests]
        for key, request in zip(keys, requests, strict=True):
            spaces[key] = spaces.get(key) or term_space(request, seen, task.law, notes)
        fit = fit_published if self.published else fit_default
        model = fit([spaces[key] for key in keys], runs, self.shape_floor)
        laws = model.law(runs.X)
        if not model.converged:
            warn(
                "GLaM's likelihood did not reach its maximum. Give more runs or a lower degree, "
                "or use QRGMM if the outputs hold many ties.",
                ConvergenceWarning,
            )
        if misfit := _misfit(laws, runs):
            notes.append(
                f"The generalized lambda family does not follow these runs: {misfit}. Use QRGMM."
            )
            warn(notes[-1], MisfitWarning)
        return replace(
            model, log_likelihood=float(laws.logpdf(runs.y) @ runs.weights / runs.weights.mean())
        )

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        return self._requests()[0].stored_options(law, X) | {
            "degree": self.degree,
            "recipe": "published" if self.published else "default",
            "shape_floor": self.shape_floor,
        }

    def title(self, emulator_name: str) -> str:
        return f"{emulator_name} (published recipe)" if self.published else emulator_name

    def _requests(self) -> list[BasisRequest]:
        """Return what was asked of the basis of each of the four parameters."""
        if isinstance(self.degree, tuple | list):
            if len(self.degree) != 4:
                raise ValueError(
                    "degree must be one number, or four for lambda1 to lambda4; "
                    f"got {self.degree!r}."
                )
            return [BasisRequest(degree, self.q_norm, self.basis) for degree in self.degree]
        location_and_scale = BasisRequest(self.degree, self.q_norm, self.basis)
        shape = BasisRequest(0 if self.degree == 0 else None)
        return [location_and_scale, location_and_scale, shape, shape]


def _misfit(laws: Law, runs: Runs) -> str | None:
    """Describe what the family misses, if it is both significant and large."""
    if np.median(laws.ppf(0.75) - laws.ppf(0.25)) <= 1e-8 * np.ptp(runs.y) or np.ptp(runs.y) == 0:
        tight = np.abs(runs.y - laws.ppf(0.5)) <= 1e-7 * np.ptp(runs.y) + 1e-9 * np.abs(runs.y)
        return None if tight.all() else "most of them, but not all, are free of noise"
    values, counts = np.unique(runs.y, return_counts=True)
    top, padded = counts.argmax(), np.r_[0, counts, 0]
    # A frequent whole number is no atom if its neighbours are about as frequent.
    if counts[top] >= max(
        0.1 * len(runs), 10, min(1.5 * (padded[top] + padded[top + 2]), 0.4 * len(runs))
    ):
        return f"{counts[top] / len(runs):.0%} of the outputs equal {values[top]:g}"
    step = np.diff(values).min() if len(values) < 0.8 * len(runs) else 0.0  # Of any rounding.
    spread = runs.y + (golden_sequence(len(runs)) - 0.5) * step
    weights = runs.effective_weights()
    if (distance := kuiper(laws.cdf(spread), weights)) > max(1.75 / np.sqrt(weights.sum()), 0.06):
        return f"some levels are off by {distance:.0%} of the runs, as with two modes or an atom"
    return None
