"""A sample's own law as a map from normal scores, with its atoms exact."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.laws.smoothing import smooth_quantiles

_ATOM_SHARE = 0.05  # One value this frequent makes a sample partly discrete.
_FEW_VALUES = 100
_STEP = 1e-9  # The width, in scores, of the jump from one atom to the next.


def has_atoms(y: Floats) -> bool:
    """Tell whether some value is too frequent for a continuous law."""
    return bool(np.unique(y, return_counts=True)[1].max() >= max(_ATOM_SHARE * len(y), 5))


@dataclass(frozen=True, eq=False)
class RankWarp:
    """The increasing polyline ``y(t)`` that carries a standard normal to a sample's law.

    Each atom is the image of an interval of ``t``, whose ends are listed in ``edges``.
    """

    knots: Floats
    values: Floats
    edges: Floats

    def intervals(self, y: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest ``t`` that map to each ``y``."""
        mirrored = ScorePolyline(-self.knots[::-1], -self.values[::-1])
        return -mirrored.to_score(-y), ScorePolyline(self.knots, self.values).to_score(y)

    def to_output(self, t: Floats) -> Floats:
        """Return ``y``."""
        return ScorePolyline(self.knots, self.values).from_score(t)

    def carry(self, latent: Floats) -> ScorePolyline:
        """Return the laws of ``y`` from quantiles of ``t`` at `SCORES`, one law a row."""
        knots = SCORES
        if self.edges.size:  # Each law gets knots where it enters and leaves an atom.
            law = ScorePolyline(SCORES, latent)[:, None]
            crossings = law.to_score(self.edges)
            inside = np.clip(crossings, SCORES[1], SCORES[-2])
            heights = np.where(inside == crossings, self.edges, law.from_score(inside))
            knots = np.sort(np.c_[np.broadcast_to(SCORES, latent.shape), inside])
            latent = np.sort(np.c_[latent, heights])
        return ScorePolyline(knots, self.to_output(latent))

    def describe(self, name: str) -> str:
        """Say what is emulated."""
        atoms = len(np.unique(self.to_output(self.edges)))
        return f"the normal score of {name}" + (
            f", which has {atoms} atom{'s' * (atoms > 1)}" if atoms else ""
        )


def rank_warp(y: Floats, weights: Floats) -> RankWarp:
    """Return the warp of a sample."""
    values, position, counts = np.unique(y, return_inverse=True, return_counts=True)
    masses = np.bincount(position, weights) / weights.sum()
    upper = np.cumsum(masses)
    atom = np.zeros(len(values), bool)
    if has_atoms(y):
        atom = (counts >= max(len(y) / 100, 4)) | (len(values) <= min(_FEW_VALUES, len(y) / 4))
    sparse = np.searchsorted(upper, special.ndtr(SCORES[::2])).clip(max=len(values) - 1)
    beside = np.flatnonzero(np.r_[atom[1:], True] | np.r_[True, atom[:-1]])
    plain = np.setdiff1d(np.r_[sparse, beside], np.flatnonzero(atom))
    ends = special.ndtri(np.clip(np.c_[upper - masses, upper][atom], 1e-15, 1 - 1e-15))
    edges = (ends + np.array([_STEP, -_STEP])).ravel()
    knots = np.r_[special.ndtri(np.clip(upper - masses / 2, 1e-14, 1 - 1e-14)[plain]), edges]
    heights = np.r_[values[plain], np.repeat(values[atom], 2)]
    knots, heights = np.sort(knots), np.sort(heights)
    # A frequent extreme value bounds the law; otherwise the sample's smoothed tail goes on.
    smooth = ScorePolyline(SCORES, smooth_quantiles(y, weights).values)
    below, above = SCORES[knots[0] - 0.1 > SCORES], SCORES[knots[-1] + 0.1 < SCORES]
    lower_tail = heights[0] + (smooth.from_score(below) - smooth.from_score(knots[0])) * ~atom[0]
    upper_tail = heights[-1] + (smooth.from_score(above) - smooth.from_score(knots[-1])) * ~atom[-1]
    inner_edges = edges[np.abs(edges) < 7.9]
    return RankWarp(np.r_[below, knots, above], np.r_[lower_tail, heights, upper_tail], inner_edges)
