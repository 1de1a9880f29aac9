"""The registered families that `uq.fit` may try.

A *family* is a kind of emulator, known by its ``tag``. Its *recipe* is a fitting method with its
options, here the user's seed and bounds. A family without a ``candidacy`` is never tried.
"""

from dataclasses import dataclass

from uqplugins.emulators.core import registry
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.registry import Candidacy, SharedOptions


@dataclass(frozen=True)
class Candidate:
    """A family, with the recipe that stands for it and the conditions under which it is tried."""

    tag: str
    name: str
    recipe: Recipe
    candidacy: Candidacy


def registered_candidates(options: SharedOptions) -> list[Candidate]:
    """Return the candidates, in an order that does not depend on the order of imports."""
    candidates = [
        Candidate(tag, family.name, family.candidacy.recipe(options), family.candidacy)
        for tag, family in registry.families().items()
        if family.candidacy is not None
    ]
    return sorted(candidates, key=lambda candidate: (candidate.candidacy.order, candidate.tag))
