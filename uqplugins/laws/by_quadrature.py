"""Laws with a smooth quantile function, whose moments come from quadrature."""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, normal_density, normal_score

# The trapezoidal rule converges exponentially for a smooth function of a normal score.
_SCORES = np.linspace(-14.0, 14.0, 113)
_WEIGHTS = normal_density(_SCORES) / normal_density(_SCORES).sum()
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(64)


class QuadratureLaw(Law):
    """A law that integrates its own `from_score`."""

    def mean(self) -> Floats:
        values = self[..., None].from_score(_SCORES)
        middle = values[..., len(_SCORES) // 2]
        return middle + (values - middle[..., None]) @ _WEIGHTS

    def var(self) -> Floats:
        return self.central_moment(2)

    def central_moment(self, order: int) -> Floats:
        return (self[..., None].from_score(_SCORES) - self.mean()[..., None]) ** order @ _WEIGHTS

    def _excess(self, threshold: Floats) -> Floats:
        start = np.clip(normal_score(*self._tails(threshold)), -9.0, 38.0)[..., None]
        half_width = (np.sqrt(np.maximum(start, 0) ** 2 + _SCORES[-1] ** 2) - start) / 2
        scores = start + half_width * (1 + _NODES)
        excess = np.maximum(self[..., None].from_score(scores) - threshold[..., None], 0.0)
        return (excess * normal_density(scores) * half_width) @ _NODE_WEIGHTS
