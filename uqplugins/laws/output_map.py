"""The way back from the latent variable ``t``, in which an emulator is fitted, to the output.

Each step is non-decreasing, and so maps quantiles to quantiles. A normal *score* z stands for the
level Φ(z), and `SCORES` is a fixed grid of them. A `ScorePolyline` is a law whose quantile function
is piecewise linear in z. Callers apply the warp themselves: ``warped`` is ``warp(t)``.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.envelope import Envelope
from uqplugins.laws.marginal_ranks import RankWarp
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.warps import Warp

_IDENTITY = Warp(centre=0.0, spread=1.0)


@dataclass(frozen=True, eq=False)
class OutputMap:
    """``y = clip(ranks(warp(t)))``; by default the identity.

    Attributes
    ----------
    warp : Warp
        Affine or exponential. It gives the output, or the normal score of its rank.
    ranks : RankWarp or None
        The further map from that score to the output. It is flat across each atom.
    bounds : (float, float)
        What the output cannot go beyond.
    envelope : Envelope or None
        Further limits on its quantiles, which widen with the score. They keep the mean of a fit
        that blows up within about 8 ranges of the runs' outputs from their median.
    """

    warp: Warp = _IDENTITY
    ranks: RankWarp | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)
    envelope: Envelope | None = None

    def quantiles(self, warped: Floats, scores: Floats) -> Floats:
        """Return the output's quantiles at normal scores, from latent ones after the warp."""
        unbounded = warped if self.ranks is None else self.ranks.to_output(warped)
        bounded = np.clip(unbounded, *self.bounds)
        return bounded if self.envelope is None else self.envelope.clip(bounded, scores)

    def laws(self, warped: Floats) -> ScorePolyline:
        """Return the output's laws, from such values (rows, scores) at the normal `SCORES`."""
        laws = (
            ScorePolyline(SCORES, warped) if self.ranks is None else self.ranks.output_laws(warped)
        )
        if self.envelope is not None:
            laws = self.envelope.laws(laws)
        return laws.within(*self.bounds)
