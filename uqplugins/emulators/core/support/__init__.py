"""Keep an emulator to its output's support, which `uqplugins.supports` finds.

`SupportRecipe` wraps a family's recipe, and its fits are `Supported`. A study of an event asks
`for_threshold`, so that no inferred bound decides it in silence.
"""

from uqplugins.emulators.core.support.codecs import SUPPORT_CODECS
from uqplugins.emulators.core.support.keeping import FittedAtoms, SupportRecipe
from uqplugins.emulators.core.support.supported import Supported
from uqplugins.emulators.core.support.thresholds import (
    fixed_bounds,
    for_threshold,
    warn_of_warps_bound,
)

__all__ = [
    "SUPPORT_CODECS",
    "FittedAtoms",
    "SupportRecipe",
    "Supported",
    "fixed_bounds",
    "for_threshold",
    "warn_of_warps_bound",
]
