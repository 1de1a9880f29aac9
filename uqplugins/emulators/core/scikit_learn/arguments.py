"""The arguments that an emulator was built with, kept for scikit-learn's ``get_params``."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from uqplugins.inputs.law import InputLaw
from uqplugins.pickling import survives_pickle
from uqplugins.signatures import signature_of


@dataclass(frozen=True)
class _Lost:
    """Stands for an argument that could not be pickled."""


@dataclass
class Arguments:
    """A constructor's arguments by name, and the input ``law`` that was read from one of them."""

    by_name: dict[str, Any]
    law: InputLaw | None

    def whole(self) -> dict[str, Any]:
        """Return them all, or raise a ``ValueError`` if a pickle has lost one."""
        for name, value in self.by_name.items():
            if isinstance(value, _Lost):
                raise ValueError(f"This emulator's {name} was lost in a pickle: build it anew.")
        return dict(self.by_name)

    def __getstate__(self) -> dict[str, Any]:
        """Never be the reason why an emulator cannot be pickled."""
        kept: dict[str, Any] = {}
        for name, value in self.by_name.items():
            if name == "inputs" and self.law is not None and not self.law.host_pickles:
                kept[name] = self.law  # The user's object fails a pickle, but the law may not.
            else:  # Functions stay, since the pickles of dask and joblib take any.
                kept[name] = value if callable(value) or survives_pickle(value) else _Lost()
        return {"by_name": kept, "law": self.law}


def remembering_arguments(constructor: Callable[..., None]) -> Callable[..., None]:
    """Make an ``__init__`` leave its `Arguments` in the emulator; a subclass's own prevail."""
    signature = signature_of(constructor)

    @functools.wraps(constructor)
    def remembering(emulator: Any, /, *positional: Any, **keywords: Any) -> None:
        constructor(emulator, *positional, **keywords)
        bound = signature.bind(emulator, *positional, **keywords)
        bound.apply_defaults()
        by_name: dict[str, Any] = {}
        for name, value in list(bound.arguments.items())[1:]:
            kind = signature.parameters[name].kind
            if kind is inspect.Parameter.VAR_POSITIONAL and value:
                return  # It hands them on, to a base that has named them.
            if kind is inspect.Parameter.VAR_KEYWORD:
                by_name |= value
            elif kind is not inspect.Parameter.VAR_POSITIONAL:
                by_name[name] = value
        laws = [part for part in vars(emulator).values() if isinstance(part, InputLaw)]
        emulator._constructor_arguments = Arguments(by_name, laws[0] if laws else None)

    return remembering
