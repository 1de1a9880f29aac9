"""Carry a user's objects through a pickle, as workers need, though not all were made for it."""

import pickle
from dataclasses import dataclass
from typing import Any


def survives_pickle(thing: Any) -> bool:
    """Tell whether an object can be pickled, and read again."""
    try:
        pickle.loads(pickle.dumps(thing))
    except Exception:
        return False
    return True


@dataclass(frozen=True)
class ByValue:
    """Comes out of a pickle as ``thing`` itself, with any local functions that it holds."""

    thing: Any

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # Seldom needed.

        return pickle.loads, (cloudpickle.dumps(self.thing),)
