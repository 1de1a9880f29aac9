"""Let the candidates of `uq.fit` share the searches for a location and a scale that they repeat.

Several families begin with the same search of the same runs. A search is deterministic and its fit
is never changed, so sharing alters no result. *Spaces* hold the terms that a search may use.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import NamedTuple

import numpy as np

from uqplugins.emulators.location_scale.state import LocationScaleFit, Outputs, Spaces

Search = Callable[[Spaces, Outputs], LocationScaleFit]


class _Question(NamedTuple):
    search: Search
    spaces: Spaces
    outputs: Outputs

    def repeats(self, other: "_Question") -> bool:
        return (
            self.search is other.search
            and all(map(np.array_equal, self.outputs, other.outputs))
            and self.spaces.location.has_terms_of(other.spaces.location)
            and self.spaces.scale.has_terms_of(other.spaces.scale)
        )


_Answers = list[tuple[_Question, LocationScaleFit]]
_answers: ContextVar[_Answers | None] = ContextVar("answers", default=None)


@contextlib.contextmanager
def sharing_searches() -> Iterator[None]:
    """Keep the fits of `shared` searches until the block ends. An inner block keeps its own."""
    token = _answers.set([])
    try:
        yield
    finally:
        _answers.reset(token)


def shared(search: Search) -> Search:
    """Make a search return its earlier fit, if it is repeated within `sharing_searches`."""

    @wraps(search)
    def search_once(spaces: Spaces, outputs: Outputs) -> LocationScaleFit:
        answers = _answers.get()
        if answers is None:
            return search(spaces, outputs)
        question = _Question(search, spaces, outputs)
        for earlier, fit in answers:
            if question.repeats(earlier):
                return fit
        fit = search(spaces, outputs)
        answers.append((question, fit))
        return fit

    return search_once
