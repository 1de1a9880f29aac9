"""An event, as a function of independent standard normal scores."""

from typing import Protocol

from uqplugins.aliases import Floats


class LimitState(Protocol):
    """The event that a random *height* lies strictly above a ``threshold``.

    The height is a function of ``dimension`` scores, and of one more for its own noise, with which
    it never falls. A point *with its noise* has all of them.
    """

    @property
    def dimension(self) -> int:
        """The number of scores, without that of the noise."""

    @property
    def threshold(self) -> float:
        """The height at which the event begins."""

    def heights(self, points: Floats) -> Floats:
        """Return the height at each point with its noise, (n, dimension + 1). This is cheap."""

    def probabilities(self, scores: Floats) -> Floats:
        """Return the event's probability given ``scores`` (n, dimension), over the noise."""
