"""Add our names to a host's namespace."""

from types import ModuleType

from uqplugins.errors import UQWarning, warn


def add_names(host: ModuleType, adapter: ModuleType) -> None:
    """Give the host each public name of its adapter, unless it has that name already."""
    for name in set(adapter.__all__) - {"register"}:
        ours = getattr(adapter, name)
        if not hasattr(host, name):
            setattr(host, name, ours)
        elif getattr(host, name) is not ours:
            warn(
                f"{host.__name__}.{name} exists and is kept; use {adapter.__name__}.{name}.",
                UQWarning,
            )
