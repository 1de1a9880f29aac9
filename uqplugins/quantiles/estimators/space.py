"""The inputs of a quantile study: as normal scores, as the user's values, and as coordinates."""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, Tabulated, Uniform

FARTHEST = 7.5  # Hosts' quantiles lose their digits past this score.


class Space:
    """Surrogates work in coordinates: a bounded input standardised, any other as its score."""

    def __init__(self, law: InputLaw) -> None:
        self.law, self.dimension = law, law.dimension
        self._bounded = {j: m for j, m in enumerate(law.marginals or ()) if _is_bounded(m)}
        self._ends = {j: m.from_score(np.array([-3.0, 3.0])) for j, m in self._bounded.items()}

    def inputs(self, scores: Floats) -> Floats:
        """Return points to run, from the host's own quantiles, which stay in its support."""
        levels = special.ndtr(np.clip(scores, -FARTHEST, FARTHEST))
        return np.ascontiguousarray(self.law.joint().from_unit(levels))

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Return independent draws of the inputs, from the host's own sampler."""
        return self.inputs(special.ndtri(self.law.joint().unit_design(size, "random", rng)))

    def of_scores(self, scores: Floats) -> Floats:
        """Return the coordinates of normal scores."""
        coordinates = scores.copy()
        for j, marginal in self._bounded.items():
            coordinates[:, j] = self._standardised(j, marginal.from_score(scores[:, j]))
        return coordinates

    def of_inputs(self, X: Floats) -> Floats:
        """Return the coordinates of inputs."""
        coordinates = self.law.to_scores(X)
        for j in self._bounded:
            coordinates[:, j] = self._standardised(j, X[:, j])
        return coordinates

    def to_box(self, scores: Floats, reach: float) -> Floats:
        """Return scores, but with the levels of bounded inputs spread evenly over ``±reach``."""
        box, bounded = scores.copy(), list(self._bounded)
        box[:, bounded] = reach * (2 * special.ndtr(scores[:, bounded]) - 1)
        return box

    def inputs_in_box(self, box: Floats, reach: float) -> Floats:
        """Return the points to run, for places that `to_box` gives."""
        scores, bounded = box.copy(), list(self._bounded)
        scores[:, bounded] = special.ndtri(np.clip((box[:, bounded] / reach + 1) / 2, 0, 1))
        return self.inputs(scores)

    def _standardised(self, j: int, x: Floats) -> Floats:
        low, high = self._ends[j]
        return 3.5 * (x - (low + high) / 2) / ((high - low) or abs(high) or 1.0)


def _is_bounded(marginal: Marginal) -> bool:
    return isinstance(marginal, Uniform | Discrete) or (
        isinstance(marginal, Tabulated) and all(marginal.bounded)
    )
