"""Let the splines of scipy 1.17 load in scipy 1.18: release 0.1.0 left some in its pickles.

They name a module that scipy has since moved. An import of it therefore tells that such a pickle is
being read, and only then is scipy's monotone cubic taught its former state.
"""

import importlib.abc
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

_FORMER = "scipy._lib.array_api_compat"
_PRESENT = "scipy._external.array_api_compat"


def accept_former_splines() -> None:
    """Add our finder, which Python asks only for modules that no other finds."""
    sys.meta_path.append(_MovedModules())


class _MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Serves the moved module, and its loaded submodules, under their former names."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> Any:
        if name != _FORMER or _PRESENT not in sys.modules:
            return None
        return importlib.machinery.ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        for name, present in list(sys.modules.items()):
            if name.startswith(_PRESENT):
                sys.modules[name.replace(_PRESENT, _FORMER)] = present
        _accept_former_cubics()


def _accept_former_cubics() -> None:
    """Let `PchipInterpolator` unpickle its former state, a pair (attributes, slots), as well.

    The spline is then built anew from its coefficients ``c`` and its breakpoints ``x``.
    """
    from scipy.interpolate import PchipInterpolator, PPoly

    def set_state(cubic: Any, state: Any) -> None:
        if not isinstance(state, tuple):
            PPoly.__setstate__(cubic, state)
            return
        attributes, slots = state
        former = {name.lstrip("_"): value for name, value in ((attributes or {}) | slots).items()}
        PPoly.__init__(cubic, former["c"], former["x"], former["extrapolate"])

    PchipInterpolator.__setstate__ = set_state
