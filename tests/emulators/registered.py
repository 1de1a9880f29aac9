"""Every recipe of every registered family, for the tests that all emulators must pass."""

import inspect
from functools import partial

from uqplugins.emulators.core import registry

# Options that shorten a slow search, and leave the rest of its recipe as it is.
SHORTCUTS = {"published SPCE": {"latent": "normal", "degree": 1}}


def constructors():
    """Return functions from an input law and further options to an emulator, by a label."""
    found = {}
    for family in registry.families().values():
        seed = {"rng": 0} if family.seeded else {}
        for recipe in family.recipes or [None]:
            label = family.name if recipe in (None, "default") else f"{recipe} {family.name}"
            options = seed if recipe is None else seed | {"recipe": recipe}
            found[label] = partial(family.emulator, **options, **SHORTCUTS.get(label, {}))
    return found


def takes(constructor, option):
    return option in inspect.signature(constructor).parameters
