"""Adam's method with decoupled weight decay (Loshchilov and Hutter, 2019), and averaged iterates.

For each parameter θ, with m and v moving averages of its gradient and of that gradient's square,

    θ ← θ - rate * (m / (sqrt(v) + ε) + decay * θ).

A moving average of θ itself smooths away the noise of the batches, and is what training returns.
The networks of an ensemble, its *members*, all take their steps together.
"""

from collections.abc import Sequence

import numpy as np

from uqplugins.solvers.networks.ensemble import Array, Ensemble

# The weight of the newest value in each moving average, which remembers about 1 / weight steps.
_GRADIENT_WEIGHT = 0.1
_SQUARE_WEIGHT = 0.01
_ITERATE_WEIGHT = 0.01
_EARLY_SHARE = 8  # At first the iterates' average covers about the last eighth of the steps.
_EPSILON = 1e-8  # Averts a division by zero.
_DECAY = 0.02  # Empirical: more gives smoother functions, and less follows finer detail.


class Adam:
    """The optimiser's state. Each table has one row a member, with all its parameters end to end.

    Attributes
    ----------
    ensemble : Ensemble
        The current iterate. Each step changes its arrays in place.
    average : (members, parameters) ndarray of float32
        The moving average of the iterates, which `as_ensemble` turns into networks.
    """

    def __init__(self, start: Ensemble) -> None:
        self._shapes = [array.shape for array in start.parameters]
        self._iterate = _flatten(start.parameters).astype(np.float32)
        self._mean_gradient = np.zeros_like(self._iterate)
        self._mean_square = np.zeros_like(self._iterate)
        self._steps = 0
        # Arrays of one row are spared the decay: biases, and the weights of a lone input.
        decays = [
            np.full((members, rows, columns), _DECAY if rows > 1 else 0.0)
            for members, rows, columns in self._shapes
        ]
        self._decay = _flatten(decays).astype(np.float32)
        self.ensemble = self.as_ensemble(self._iterate)
        self.average = self._iterate.copy()

    def as_ensemble(self, table: Array) -> Ensemble:
        """Return the networks whose parameters are views of ``table`` (members, parameters)."""
        ends = np.cumsum([rows * columns for _, rows, columns in self._shapes])
        parts = np.split(table, ends[:-1], axis=1)
        arrays = [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]
        return Ensemble(tuple(arrays))

    def step(self, gradients: Sequence[Array], rate: float) -> None:
        """Move against the loss's ``gradients``, which are shaped like the parameters."""
        self._steps += 1
        gradient = _flatten(gradients)
        # m starts from zero, uncorrected, which makes the first steps short. v starts as a plain
        # mean, which takes the place of Adam's correction for bias.
        self._mean_gradient += _GRADIENT_WEIGHT * (gradient - self._mean_gradient)
        square_weight = max(_SQUARE_WEIGHT, 1 / self._steps)
        self._mean_square += square_weight * (gradient * gradient - self._mean_square)

        normalised = self._mean_gradient / (np.sqrt(self._mean_square) + _EPSILON)
        self._iterate -= rate * (normalised + self._decay * self._iterate)

        iterate_weight = max(_ITERATE_WEIGHT, _EARLY_SHARE / (self._steps + _EARLY_SHARE))
        self.average += iterate_weight * (self._iterate - self.average)


def _flatten(arrays: Sequence[Array]) -> Array:
    """Join arrays (members, rows, columns) into one table (members, parameters)."""
    return np.concatenate([array.reshape(len(array), -1) for array in arrays], axis=1)
