"""The event that an output passes a threshold."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import Emulator


@dataclass(frozen=True)
class Event:
    """An output strictly above a threshold, or strictly below it."""

    output: int
    name: str
    threshold: float
    above: bool

    def __str__(self) -> str:
        return f"{self.name} {'>' if self.above else '<'} {self.threshold:g}"

    def chances(self, chain: Chain, X: Floats, scores: Floats) -> Floats:
        """Return its probability at each row, given the ``scores`` of the outputs before."""
        earlier, parts = chain.from_scores(X, scores[:, : self.output]), []
        for rows in chunks(len(X), 2048):
            laws = chain.next_law(X[rows], earlier[rows])
            parts.append(
                laws.sf(self.threshold)
                if self.above
                else laws.cdf(np.nextafter(self.threshold, -np.inf))
            )
        return np.concatenate(parts)


def read_event(model: Emulator, threshold: Any, above: bool, output: int | str | None) -> Event:
    """Check a user's description of an event."""
    number, value = (
        model.fitted.output_position(output),
        as_floats(threshold, "threshold"),
    )
    if value.size != 1 or not np.isfinite(value).all():
        raise ValueError(f"threshold must be one finite number, but got {threshold!r}.")
    return Event(number, model.output_names[number], value.item(), bool(above))
