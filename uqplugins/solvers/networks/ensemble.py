"""An ensemble of small networks, each of which maps features to increasing quantiles.

A network's last layer gives its *heads*: a location μ, a log scale s, and the weights c of a few
smooth bumps φ along the normal score z = Φ⁻¹(level). The quantile function is piecewise linear in
z, with fixed *knots*. Between knots j and j + 1 it has the slope

    exp(s + Σ_m c_m φ_m(z_j) + b_j),    with z_j the middle of the segment and b_j its own bias.

The quantiles add up these slopes from the median μ, so they cannot cross.

Every array has a first axis over the networks, or *members*, which are computed together. Arrays
are float32 in training and float64 afterwards.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array: TypeAlias = NDArray[Any]  # Of either precision.

KNOTS = np.linspace(-2.5, 2.5, 21)  # The normal scores of the quantiles.
LEVELS = special.ndtr(KNOTS)
_MIDDLES = (KNOTS[1:] + KNOTS[:-1]) / 2

# These empirical choices trade the detail of a law's shape against the noise in it.
_BUMP_CENTRES = np.linspace(-2.1, 2.1, 7)
_BUMP_WIDTH = 0.7  # Their spacing, so that neighbours overlap.
_BUMP_HEIGHT = 0.3  # Below one, so that the shape is learnt more slowly than the scale.

_LOG_SLOPE_RANGE = (-12.0, 6.0)  # Keeps slopes positive and finite, for outputs of size one.
# The spread of a layer's first weights, times the root of its number of inputs.
_HIDDEN_GAIN = 1.5  # Makes up for an activation whose slope is about one half.
_HEAD_GAIN = 0.02  # Heads near zero give the standard normal law.


def _heads_to_log_slopes() -> Array:
    """Return the matrix (heads, segments) with the rows 0 for μ, 1 for s, and φ_m for each c_m."""
    distances = (_MIDDLES - _BUMP_CENTRES[:, None]) / _BUMP_WIDTH
    bumps = _BUMP_HEIGHT * np.exp(-(distances**2))
    return np.vstack([np.zeros(len(_MIDDLES)), np.ones(len(_MIDDLES)), bumps])


def _slopes_to_quantiles() -> Array:
    """Return the matrix (segments, knots) that integrates slopes from the median to each knot."""
    up_to_knot = np.where(_MIDDLES[:, None] < KNOTS, 1.0, 0.0)
    up_to_median = np.where(_MIDDLES[:, None] < 0, 1.0, 0.0)
    return np.diff(KNOTS)[:, None] * (up_to_knot - up_to_median)


_TO_LOG_SLOPES = _heads_to_log_slopes()
_TO_QUANTILES = _slopes_to_quantiles()
_LOCATION = 0  # The position of μ among the heads.


class ForwardPass(NamedTuple):
    """The quantiles, and what backpropagation needs. Shapes are (members, rows, ...)."""

    layer_inputs: list[Array]
    activation_slopes: list[Array]  # Of each hidden layer; empty unless asked for.
    quantile_slopes: Array  # On each segment between knots.
    quantiles: Array  # At `KNOTS`.


class Gradients(NamedTuple):
    """The derivatives of a scalar function of the quantiles."""

    parameters: list[Array]  # In the order and shapes of `Ensemble.parameters`.
    features: Array  # (members, rows, inputs)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Networks of one architecture.

    Attributes
    ----------
    parameters : tuple of ndarray
        For each layer in turn, its weights (members, inputs, outputs) and its biases
        (members, 1, outputs). Last come the segments' biases (members, 1, segments).
    """

    parameters: tuple[Any, ...]

    def forward(self, features: Array, slopes: bool = True) -> ForwardPass:
        """Map features (rows, inputs) or (members, rows, inputs) to quantiles at `KNOTS`.

        With ``slopes=False`` it is faster, but the result can't be given to `backward`.
        """
        *hidden, head_weights, head_biases, segment_biases = self.parameters
        layer_inputs = [features]
        activation_slopes = []
        for weights, biases in zip(hidden[::2], hidden[1::2], strict=True):
            units = layer_inputs[-1] @ weights
            units += biases
            derivatives = _activate(units, with_derivatives=slopes)
            layer_inputs.append(units)
            if derivatives is not None:
                activation_slopes.append(derivatives)
        heads = layer_inputs[-1] @ head_weights + head_biases
        log_slopes = heads @ _TO_LOG_SLOPES.astype(heads.dtype) + segment_biases
        quantile_slopes = np.exp(np.clip(log_slopes, *_LOG_SLOPE_RANGE))
        from_median = quantile_slopes @ _TO_QUANTILES.astype(heads.dtype)
        quantiles = heads[..., _LOCATION, None] + from_median
        return ForwardPass(layer_inputs, activation_slopes, quantile_slopes, quantiles)

    def backward(self, forward: ForwardPass, on_quantiles: Array) -> Gradients:
        """Backpropagate: return the derivatives of ``sum(on_quantiles * forward.quantiles)``.

        Each ``on_x`` is the derivative of that sum in x. The clipping of log slopes is ignored.
        """
        dtype = on_quantiles.dtype
        on_log_slopes = forward.quantile_slopes * (on_quantiles @ _TO_QUANTILES.T.astype(dtype))
        on_units = on_log_slopes @ _TO_LOG_SLOPES.T.astype(dtype)  # The heads, to begin with.
        on_units[..., _LOCATION] = on_quantiles @ np.ones(len(KNOTS), dtype)
        sum_over_rows = np.ones((1, on_quantiles.shape[-2]), dtype)  # Faster than np.sum.
        on_parameters = [sum_over_rows @ on_log_slopes]
        for layer in reversed(range(len(forward.layer_inputs))):
            on_weights = forward.layer_inputs[layer].mT @ on_units
            on_biases = sum_over_rows @ on_units
            on_parameters = [on_weights, on_biases, *on_parameters]
            weights = self.parameters[2 * layer]
            on_units = on_units @ weights.mT
            if layer > 0:
                on_units *= forward.activation_slopes[layer - 1]
        return Gradients(on_parameters, features=on_units)


def _activate(t: Array, with_derivatives: bool) -> Array | None:
    """Replace ``t`` by (t + sqrt(1 + t²) - 1) / 2, and return its derivatives if asked.

    This smooth ramp costs less than any that needs an exponential. Its derivative is
    (t + root) / (2 root). Every step is in place, since allocating would take as long.
    """
    root = t * t
    root += 1
    np.sqrt(root, out=root)
    t += root
    t *= 0.5
    derivatives = np.divide(t, root, out=root) if with_derivatives else None
    t -= 0.5
    return derivatives


def new_ensemble(
    inputs: int, hidden: tuple[int, ...], members: int, rng: np.random.Generator
) -> Ensemble:
    """Return networks that start near the standard normal law, whatever the features.

    ``hidden`` has the number of units of each hidden layer.
    """
    sizes = [inputs, *hidden, len(_TO_LOG_SLOPES)]
    parameters = []
    for layer, (fan_in, fan_out) in enumerate(pairwise(sizes)):
        gain = _HIDDEN_GAIN if layer < len(hidden) else _HEAD_GAIN
        weights = rng.normal(0, gain / np.sqrt(max(fan_in, 1)), (members, fan_in, fan_out))
        biases = rng.normal(0, gain / 2, (members, 1, fan_out))
        parameters += [weights, biases]
    segment_biases = np.zeros((members, 1, len(_MIDDLES)))
    return Ensemble((*parameters, segment_biases))
