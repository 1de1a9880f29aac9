"""Fit an ensemble of quantile networks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_memory
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.basis_choice import usable_families
from uqplugins.emulators.core.bounds import Bounds, bounds_of
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.neural.model import NeuralQuantiles, fit_networks
from uqplugins.inputs.law import InputLaw


@dataclass(frozen=True)
class NetworkRecipe(Recipe):
    """The options of `NeuralQRGMM`."""

    seed: int
    bounds: tuple[Bounds, ...]
    hidden: tuple[int, ...] = (20, 20, 20)
    members: int = 5

    def fit(self, task: FitTask) -> NeuralQuantiles:
        runs = task.runs
        if len(runs) < self.members:
            raise ValueError(f"Too few runs: {len(runs)} for {self.members} networks to share.")
        width = max(self.hidden)
        check_memory("The networks", self.members, width, width + 2000, copies=4 * len(self.hidden))
        bounds = _with_extreme_atoms(runs, bounds_of(task, self.bounds))
        chaos = usable_families(runs, task.law, task.notes)
        linear = np.eye(len(chaos.families), dtype=np.int64)[[f.degree > 0 for f in chaos.families]]
        basis = replace(chaos, indices=np.r_[chaos.indices, linear])
        rng = np.random.default_rng([self.seed, task.output])
        return fit_networks(runs, basis, self.hidden, self.members, bounds, rng)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        return {
            "rng": self.seed,
            "hidden": self.hidden,
            "ensemble": self.members,
            "bounds": self.bounds,
        }


def _with_extreme_atoms(runs: Runs, bounds: Bounds) -> Bounds:
    """Take a frequent least or greatest output, such as a zero, for a bound."""
    low, high = (
        float(end) if np.sum(runs.y == end) >= max(0.02 * len(runs), 10) else bound
        for end, bound in zip((runs.y.min(), runs.y.max()), bounds, strict=True)
    )
    return low, high
