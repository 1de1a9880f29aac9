"""The registered families that `uq.fit` may try.

A *family* is a kind of emulator, known by its ``tag``. Its *recipe* is a fitting method with its
options, here the user's seed and bounds. A family without a ``candidacy`` is never tried.
"""

from dataclasses import dataclass, replace

from uqplugins.data.runs import Runs
from uqplugins.emulators.core import registry
from uqplugins.emulators.core.categories import EncodingRecipe
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import held_if_astray
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.core.registry import Candidacy, SharedOptions


@dataclass(frozen=True)
class Candidate:
    """A family, with the recipe that stands for it and the conditions under which it is tried."""

    tag: str
    name: str
    recipe: Recipe
    candidacy: Candidacy

    def fit(self, task: FitTask) -> Conditional:
        """Fit the task. A fit that blows up in an empty corner is clipped to wide limits."""
        fit = self.recipe.fit(task)
        return fit if self.candidacy.checks_itself else held_if_astray(task, fit)

    def suited_to(self, runs: Runs) -> "Candidate":
        """Return the candidate with an encoding of any categories, which has seen all its runs."""
        if not runs.categories:
            return self
        candidacy = replace(self.candidacy, checks_itself=False)
        return replace(self, recipe=EncodingRecipe(self.recipe), candidacy=candidacy)


def registered_candidates(options: SharedOptions) -> list[Candidate]:
    """Return the candidates, in an order that does not depend on the order of imports."""
    candidates = [
        Candidate(tag, family.name, family.candidacy.recipe(options), family.candidacy)
        for tag, family in registry.families().items()
        if family.candidacy is not None
    ]
    return sorted(candidates, key=lambda candidate: (candidate.candidacy.order, candidate.tag))
