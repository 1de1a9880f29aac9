"""The points at which a quantity is evaluated, to split its variance.

They are the independent samples A and B, and for each *coalition* of players the sample that
keeps A's inputs of that coalition. All of them lie where the input law has mass.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.conditioning import BlockLaw, Pairs
from uqplugins.inputs.scores import normal_points
from uqplugins.progress import tick
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.rare_events.proposals import Proposal
from uqplugins.studies.scores import input_scores
from uqplugins.studies.sensitivity.players import Players

_ROWS_AT_ONCE = 2**13  # Samples are made as they are needed, so that memory stays small.


@dataclass(frozen=True, eq=False)
class Design:
    """Two samples, and the ``coalitions`` (samples, m, players) of those between them.

    A has ``weights`` if it is drawn near a rare event.
    """

    pairs: Pairs
    weights: Floats | None
    players: Players
    coalitions: Bools
    stored: tuple[Floats, ...] | None = None

    def values(self, quantity: Quantity, conditional: Conditional) -> Floats:
        """Return the quantity on A, on B, and on each sample between them, as (samples, rows)."""
        parts = []
        for X in self.stored or self._batches():
            parts.append(quantity(conditional, X))
            tick()
        return np.concatenate(parts).reshape(-1, self.pairs.size)

    def for_reuse(self) -> "Design":
        """Return the design with its points made once and for all."""
        return replace(self, stored=tuple(self._batches()))

    def _batches(self) -> Iterator[Floats]:
        yield np.concatenate([self.pairs.A, self.pairs.B])
        for samples in chunks(len(self.coalitions), max(_ROWS_AT_ONCE // self.pairs.size, 1)):
            kept = self.players.inputs_in(self.coalitions[samples])
            if len(kept):
                yield self.pairs.keeping(kept)


def draw_pairs(
    law: BlockLaw, rows: int, proposal: Proposal | None, rng: np.random.Generator
) -> tuple[Pairs, Floats | None]:
    """Return A and B; and the weights of A, if it is drawn from a rare event's ``proposal``."""
    if proposal is None:
        of_A, of_B = np.hsplit(normal_points(rows, 2 * law.dimension, rng), 2)
        return Pairs(law, of_A, of_B, rng), None
    # The scores of any earlier outputs only enter the weights.
    of_A, weights = proposal.weighted_draw(rows, rng)
    # Two Sobol' sequences in step would be dependent.
    of_B = rng.permutation(normal_points(rows, law.dimension, rng))
    return Pairs(law, input_scores(of_A, law.dimension), of_B, rng), weights
