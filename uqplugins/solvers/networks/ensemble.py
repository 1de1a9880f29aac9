"""An ensemble of small networks, each of which maps features to increasing quantiles.

Every array has a first axis over the members, which are computed together.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

KNOTS = np.linspace(-2.5, 2.5, 21)  # The normal scores of the quantiles.
_MIDDLES = (KNOTS[1:] + KNOTS[:-1]) / 2
_BUMPS = np.exp(-(((_MIDDLES - np.linspace(-2.1, 2.1, 7)[:, None]) / 0.7) ** 2))
# The last layer gives a location, a log scale, and bumps; these add up to each gap's logarithm.
_TO_LOG_GAPS = np.r_[np.zeros((1, len(_MIDDLES))), np.ones((1, len(_MIDDLES))), 0.3 * _BUMPS]
_TO_QUANTILES = np.diff(KNOTS)[:, None] * (
    1.0 * (_MIDDLES[:, None] < KNOTS) - (_MIDDLES < 0)[:, None]
)
_LOG_GAP_RANGE = (-12.0, 6.0)


class Pass(NamedTuple):
    """What a forward pass computed, for the backward one."""

    layers: list[Any]  # The input of each layer.
    slopes: list[Any]  # The derivative of each hidden layer's activation.
    gaps: Any
    quantiles: Any


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The ``parameters`` are each layer's weights and biases in turn, then the gaps' own biases."""

    parameters: tuple[Any, ...]

    def forward(self, features: Any, slopes: bool = True) -> Pass:
        """Map features (rows, inputs) or (members, rows, inputs) to quantiles at `KNOTS`."""
        *pairs, last, offsets, biases = self.parameters
        layers, derivatives = [features], []
        for weights, bias in zip(pairs[::2], pairs[1::2], strict=True):
            t = layers[-1] @ weights
            t += bias
            root = t * t  # A smooth ramp, which costs less than any that needs an exponential.
            root += 1
            np.sqrt(root, out=root)
            t += root
            t *= 0.5
            if slopes:
                derivatives.append(np.divide(t, root, out=root))
            t -= 0.5
            layers.append(t)
        heads = layers[-1] @ last + offsets
        gaps = np.exp(np.clip(heads @ _TO_LOG_GAPS.astype(t.dtype) + biases, *_LOG_GAP_RANGE))
        return Pass(
            layers, derivatives, gaps, heads[..., :1] + gaps @ _TO_QUANTILES.astype(t.dtype)
        )

    def backward(self, forward: Pass, pulls: Any) -> tuple[list[Any], Any]:
        """Return the derivatives of ``sum(pulls * quantiles)`` in the parameters and features."""
        on_gaps = forward.gaps * (pulls @ _TO_QUANTILES.T.astype(pulls.dtype))
        pull = on_gaps @ _TO_LOG_GAPS.T.astype(pulls.dtype)
        pull[..., 0] = pulls @ np.ones(len(KNOTS), pulls.dtype)
        total = np.ones((1, pulls.shape[-2]), pulls.dtype)
        gradients = [total @ on_gaps]
        for k in reversed(range(len(forward.layers))):
            gradients += [total @ pull, forward.layers[k].mT @ pull]
            pull = pull @ self.parameters[2 * k].mT
            if k:
                pull *= forward.slopes[k - 1]
        return gradients[::-1], pull


def new_ensemble(
    inputs: int, hidden: tuple[int, ...], members: int, rng: np.random.Generator
) -> Ensemble:
    """Return networks that start near the standard normal law, whatever the features."""
    sizes, parameters = [inputs, *hidden, len(_TO_LOG_GAPS)], []
    for k, shape in enumerate(pairwise(sizes)):
        gain = 1.5 if k < len(hidden) else 0.02
        parameters.append(rng.normal(0, gain / np.sqrt(max(shape[0], 1)), (members, *shape)))
        parameters.append(rng.normal(0, gain / 2, (members, 1, shape[1])))
    return Ensemble((*parameters, np.zeros((members, 1, len(_MIDDLES)))))


LEVELS = special.ndtr(KNOTS)
