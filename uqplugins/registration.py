"""What both adapters do with their names: look them up, and add them to the host's.

A *host* is OpenTURNS or chaospy. Its *adapter* is our subpackage that presents results as the
host's objects, and whose ``register`` makes our names attributes of the host's module.
"""

from collections.abc import Iterable
from types import ModuleType
from typing import Any

from uqplugins.errors import UQWarning, warn


def look_up(name: str, members: dict[str, Any], module: str) -> Any:
    """Return ``members[name]``, or fail as a missing attribute of ``module`` does."""
    if name not in members:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return members[name]


def add_names(host: ModuleType, adapter: ModuleType, names: Iterable[str]) -> None:
    """Give the host these names of its adapter, and warn of each that it has for something else.

    ``register`` itself is left out: on the host, that name would not say what it registers.
    """
    for name in sorted(set(names) - {"register"}):
        ours = getattr(adapter, name)
        if not hasattr(host, name):
            setattr(host, name, ours)
        elif getattr(host, name) is not ours:
            warn(
                f"{host.__name__}.{name} exists and is kept; use {adapter.__name__}.{name}.",
                UQWarning,
            )
