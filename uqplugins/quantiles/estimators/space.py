"""Four ways to write a point of a quantile study, and the maps between them.

- *Inputs* are the user's own values, which the simulator takes.
- *Scores* are independent standard normal variables, in which probabilities are integrated.
- *Coordinates* are what smooth surrogates take: the scores, but a bounded input is only centred and
  scaled. As a function of its score, even a straight line would flatten at both ends.
- The *box* is what grids are laid in: the scores, but a bounded input is its level, spread evenly
  over ``[-reach, reach]``.

Every map takes and returns an array (n, d). An input's *level* is the value of its CDF. The *host*
is the user's own law, from OpenTURNS, chaospy or scipy. A `Tabulated` input is known by a table of
its quantiles, and is bounded if these level off in both tails. A `Mixed` one has atoms or gaps too.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, Mixed, Tabulated, Uniform

_FARTHEST_SCORE = 7.5  # Hosts' quantiles lose their digits past it.
_END_SCORES = (-3.0, 3.0)  # The quantiles at these scores stand for the ends of a bounded input.
_COORDINATE_RANGE = 3.5  # Between those ends. Near √12, so a uniform input has a variance near 1.


class Space:
    """The maps for one input law. Only independent inputs are ever treated as bounded."""

    def __init__(self, law: InputLaw) -> None:
        self.law = law
        self.dimension = law.dimension
        marginals = list(enumerate(law.marginals or ()))
        self._mixed = {j: marginal for j, marginal in marginals if isinstance(marginal, Mixed)}
        self._bounded = {j: marginal for j, marginal in marginals if _is_bounded(marginal)}
        self._ends = {
            j: marginal.from_score(np.array(_END_SCORES)) for j, marginal in self._bounded.items()
        }

    def inputs(self, scores: Floats) -> Floats:
        """Map scores to inputs, by the host's own quantiles, which stay in its support."""
        levels = special.ndtr(np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE))
        return np.ascontiguousarray(self.law.required_host().from_unit(levels))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return independent draws (size, d) of the inputs, from the host's own sampler."""
        levels = self.law.required_host().unit_design(size, "random", rng)
        return self.inputs(special.ndtri(levels))

    def of_scores(self, scores: Floats) -> Floats:
        """Map scores to coordinates."""
        if not self.law.is_smooth:  # Dependent inputs, from which the scores cannot be recovered.
            return self.of_inputs(self.inputs(scores))
        coordinates = scores.copy()
        for j, mixed in self._mixed.items():  # All the scores of an atom are one point.
            coordinates[:, j] = mixed.to_score(mixed.from_score(scores[:, j]))
        for j, marginal in self._bounded.items():
            coordinates[:, j] = self._standardised(j, marginal.from_score(scores[:, j]))
        return coordinates

    def of_inputs(self, X: Floats) -> Floats:
        """Map inputs to coordinates."""
        coordinates = self.law.to_scores(X)
        for j in self._bounded:
            coordinates[:, j] = self._standardised(j, X[:, j])
        return coordinates

    def to_box(self, scores: Floats, reach: float) -> Floats:
        """Map scores to places in the box."""
        bounded = list(self._bounded)
        levels = special.ndtr(scores[:, bounded])
        places = scores.copy()
        places[:, bounded] = reach * (2 * levels - 1)
        return places

    def inputs_in_box(self, places: Floats, reach: float) -> Floats:
        """Map places in the box to inputs."""
        bounded = list(self._bounded)
        levels = np.clip((places[:, bounded] / reach + 1) / 2, 0, 1)
        scores = places.copy()
        scores[:, bounded] = special.ndtri(levels)
        return self.inputs(scores)

    def _standardised(self, j: int, x: Floats) -> Floats:
        """Return the coordinate of the values ``x`` of the bounded input ``j``."""
        low, high = self._ends[j]
        width = high - low
        if width == 0:  # The input is constant, or nearly always so.
            width = abs(high) if high != 0 else 1.0
        return _COORDINATE_RANGE * (x - (low + high) / 2) / width


def _is_bounded(marginal: Marginal) -> bool:
    """Tell whether an input is treated as having two finite ends; a discrete one always is."""
    if isinstance(marginal, Tabulated):
        return all(marginal.bounded)
    return isinstance(marginal, Uniform | Discrete)
