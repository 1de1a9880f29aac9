"""Tell whether a journal is a study's own, though an earlier release may have written it.

A *journal* is the file of finished runs from which a study resumes, and a ``replay`` holds those
runs. The journal's *stamp* has the *digest*, or hash, of the call that began it (``study``), its
seed and its format. Format 1 is that of the first release. ``found`` is the stamp in the file, or
None for a new journal.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.errors import UQWarning, warn
from uqplugins.execution.journals import Stamp
from uqplugins.execution.replay import Replay

# In the first release, OpenTURNS found an atom at zero by bisection, and no closer than this.
_MISSED_ZERO = 1e-11


@dataclass(frozen=True)
class Identity:
    """What a study's journal is known by.

    Attributes
    ----------
    digests
        Hashes of the call. A new journal gets the first; the others are earlier releases'.
    points
        All the study's points, if they are known beforehand.
    first_digest_is_lost
        Whether the hash that the first release gave this call can no longer be computed.
    """

    digests: Sequence[str]
    points: Floats | None = None
    first_digest_is_lost: bool = False

    def digest_for(self, found: Stamp | None, replay: Replay) -> str:
        """Return the digest of the ``found`` journal if it is this study's, and else our own.

        A journal refuses any digest but its own, so that another study's runs are not resumed.
        """
        if found is None:
            return self.digests[0]
        if found.study in self.digests or (found.format == 1 and self._has_same_points(replay)):
            return found.study
        if found.format == 1 and self.first_digest_is_lost:
            warn(
                "The journal is of an earlier release, which read this input law otherwise. Its "
                "runs are taken, with no check that they are this study's.",
                UQWarning,
            )
            return found.study
        return self.digests[0]

    def _has_same_points(self, replay: Replay) -> bool:
        """Tell whether there are runs, and all at this study's points but for rounding.

        The digest is of every bit, and the first release's designs missed atoms by a little.
        """
        if self.points is None or len(replay) == 0:
            return False
        numbers = np.arange(len(self.points))
        is_within = replay.holds(numbers).sum() == len(replay)
        return bool(is_within and replay.mismatches(numbers, self.points).size == 0)


def keeps_its_seed(found: Stamp, rng: Seed) -> bool:
    """Tell whether a resumed study takes the ``found`` journal's seed, and none from ``rng``."""
    # In the release of format 1, a design left a user's generator in another state.
    is_seed_lost = found.format == 1 and isinstance(rng, np.random.Generator)
    return rng is None or is_seed_lost


def tolerance_at_zero(found: Stamp | None) -> float:
    """Return how far from zero the ``found`` journal may have recorded an input of zero."""
    return _MISSED_ZERO if found is not None and found.format == 1 else 0.0
