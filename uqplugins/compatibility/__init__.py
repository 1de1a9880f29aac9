"""Keep the pickles of earlier releases loading, since ``ot.Study`` stores our objects as such.

A pickle names each class by its module, and each attribute by its name. So every class that has
moved is also set under its former name, and one whose attributes have changed is given a
``__setstate__`` that upgrades the former ones. The modules here list these changes by area, and
nothing else in the package knows of them: `MOVED` has the classes by former path, and `UPGRADES`
has each class's function from former attributes, its *state*, to present ones.
"""

import functools
import importlib.machinery
import importlib.util
import sys
from types import ModuleType
from typing import Any

from uqplugins.compatibility import emulators, inputs, numerics, quantiles, studies
from uqplugins.compatibility.changes import State, Upgrade
from uqplugins.compatibility.emulator_objects import upgrade_emulators_on_first_use
from uqplugins.compatibility.scipy_splines import accept_former_splines

_AREAS = (emulators, inputs, numerics, quantiles, studies)


def accept_former_pickles() -> None:
    """Set the former names, and the upgrades. Call it once the package itself is imported."""
    for area in _AREAS:
        for former_path, kind in area.MOVED.items():
            module_name, _, class_name = former_path.rpartition(".")
            setattr(_module(module_name), class_name, kind)
        for kind, upgrade in area.UPGRADES.items():
            kind.__setstate__ = functools.partialmethod(_set_state, upgrade)
    # A user's subclass may have its own ``__setstate__``, so an emulator is upgraded later: when
    # one of its present attributes is first found missing.
    upgrade_emulators_on_first_use()
    accept_former_splines()  # Pickled splines of scipy 1.17 name a module that has since moved.


def _module(name: str) -> ModuleType:
    """Return the module of this name; if it is no more, an empty one that imports will find."""
    if name not in sys.modules and importlib.util.find_spec(name) is None:
        spec = importlib.machinery.ModuleSpec(name, loader=None)
        sys.modules[name] = importlib.util.module_from_spec(spec)
    return importlib.import_module(name)


def _set_state(instance: Any, upgrade: Upgrade, state: State) -> None:
    vars(instance).update(upgrade(state))  # Past ``__setattr__``, which a frozen record refuses.
