"""Responses that nearly saturate, bend or jump just before their quantile at `LEVEL`.

Each is an increasing *response* to a smooth *load*, whose law is known. So its quantile is the
response to the load's. A *leak* adds a little of another input, so that the knee is at no one
output; the quantile is then found by quadrature.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from uqplugins.aliases import Floats

LEVEL = 0.95

_NODES = 1_000_000


class Load(NamedTuple):
    """A function of some inputs, and its law."""

    inputs: list[Any]
    function: Callable[[Floats], Floats]
    law: Any


def twist(X: Floats) -> Floats:
    """Turn each point by an angle that grows with its radius, which keeps the standard law."""
    angle = 0.6 * np.hypot(X[:, 0], X[:, 1])
    return X[:, 0] * np.cos(angle) + X[:, 1] * np.sin(angle)


TWIST = Load([stats.norm()] * 2, twist, stats.norm())
PLANE_OF_FIVE = Load([stats.norm()] * 5, lambda X: X.sum(axis=1) / 5**0.5, stats.norm())
PLANE = Load([stats.norm()] * 3, lambda X: X @ [0.8, 0.48, 0.36], stats.norm())
PRODUCT = Load(
    [stats.lognorm(0.3), stats.lognorm(0.4)], lambda X: X.prod(axis=1), stats.lognorm(0.5)
)
BOWL = Load([stats.norm(0.7)] * 2, lambda X: np.sum(X**2, axis=1), stats.ncx2(2, 0.98))


class Knee(NamedTuple):
    """A response whose slope goes from one to ``slope``, at the load's quantile at ``level``.

    It also rises there by ``jump``, and is rounded over ``softness``, in the load's deviations.
    """

    load: Load
    level: float
    slope: float
    jump: float = 0.0
    softness: float = 0.0
    leak: float = 0.0

    @property
    def inputs(self) -> list[Any]:
        """Those of the load, and then that of any leak."""
        return [*self.load.inputs, stats.norm()] if self.leak else self.load.inputs

    def __call__(self, X: Floats) -> Floats:
        load = self.load.function(X[:, : len(self.load.inputs)])
        return self._response(load) + self.leak * X[:, -1]

    @property
    def quantile(self) -> float:
        """The response's, at `LEVEL`."""
        without_leak = float(self._response(self.load.law.ppf(LEVEL)))
        if not self.leak:
            return without_leak
        responses = self._response(self.load.law.ppf((np.arange(_NODES) + 0.5) / _NODES))

        def excess(y: float) -> float:
            return special.ndtr((y - responses) / self.leak).mean() - LEVEL

        return optimize.brentq(excess, without_leak - 1, without_leak + 1)

    def _response(self, load: Floats) -> Floats:
        deviation = self.load.law.std()
        excess = load - self.load.law.ppf(self.level)
        width = self.softness * deviation
        beyond = width * np.logaddexp(0, excess / width) if width else np.maximum(excess, 0)
        return 10 + load + (self.slope - 1) * beyond + self.jump * deviation * (excess > 0)


KNEES = {
    "plane, sharp knee": Knee(PLANE, 0.94, slope=0.02),
    "plane, earlier knee": Knee(PLANE, 0.90, slope=0.1),
    "plane, soft knee": Knee(PLANE, 0.93, slope=0.01, softness=0.05),
    "product, sharp knee": Knee(PRODUCT, 0.945, slope=0.001),
    "bowl, sharp knee": Knee(BOWL, 0.93, slope=0.03),
    "product, kink": Knee(PRODUCT, 0.94, slope=5.0),
    "plane, jump": Knee(PLANE, 0.94, slope=1.0, jump=1.0),
    "bowl, jump to a near plateau": Knee(BOWL, 0.935, slope=0.05, jump=0.5),
    "five inputs, sharp knee": Knee(PLANE_OF_FIVE, 0.945, slope=0.01),
    "five inputs, soft knee": Knee(PLANE_OF_FIVE, 0.94, slope=0.01, softness=0.03),
    "plane, knee with a leak": Knee(PLANE, 0.94, slope=0.01, leak=0.005),
    "twist, sharp knee": Knee(TWIST, 0.945, slope=0.01),
    "twist, jump": Knee(TWIST, 0.94, slope=0.3, jump=0.5),
}
