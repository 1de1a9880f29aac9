"""Our laws as ``chaospy.Distribution``s."""

import chaospy
import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law

_RANGE_TAIL = 1e-16  # chaospy needs finite bounds; it clips samples to them.


class LawDistribution(chaospy.SimpleDistribution):
    """One law."""

    def __init__(self, law: Law) -> None:
        self.law = law
        super().__init__(repr_args=[law])

    def _cdf(self, y: Floats) -> Floats:
        return self.law.cdf(y)

    def _pdf(self, y: Floats) -> Floats:
        return self.law.pdf(y)

    def _ppf(self, level: Floats) -> Floats:
        return np.clip(self.law.ppf(level), self._lower(), self._upper())

    def _lower(self) -> Floats:
        low = self.law.ppf(0.0)
        return low if np.isfinite(low) else self.law.ppf(_RANGE_TAIL)

    def _upper(self) -> Floats:
        high = self.law.isf(0.0)
        return high if np.isfinite(high) else self.law.isf(_RANGE_TAIL)

    def _mom(self, order: Floats) -> Floats:
        return self.law.moment(int(np.ravel(order)[0]))
