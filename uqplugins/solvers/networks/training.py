"""Train an ensemble of quantile networks on the pinball loss, with early stopping.

The loss of a run y under quantiles Q_k at the levels τ_k is Σ_k ω_k ρ_k(y - Q_k), where
ρ_k(r) = r (τ_k - [r < 0]). Held-out runs are judged by it. Training rounds its corner, and divides
it by the local spread, so that quiet and noisy regions are learnt alike.

Each network is a *member* of the ensemble. Its quantiles are at the normal scores `KNOTS`, which
are the Φ⁻¹(τ_k). What is judged and returned is a moving average of the optimiser's iterates.

The constants are empirical. Most trade the time of a fit against its accuracy.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.progress import tick
from uqplugins.solvers.networks.adam import Adam
from uqplugins.solvers.networks.ensemble import KNOTS, LEVELS, Array, Ensemble

# ω is a normal curve in the score. With a variance of 1 the loss would be about half the CRPS;
# a wider curve gives the tails more say.
_WEIGHT_VARIANCE = 1.5
_LEVEL_WEIGHTS = np.exp(-(KNOTS**2) / (2 * _WEIGHT_VARIANCE))
_LEVEL_WEIGHTS /= _LEVEL_WEIGHTS.sum()
_LEVELS_32 = LEVELS.astype(np.float32)
_LEVEL_WEIGHTS_32 = _LEVEL_WEIGHTS.astype(np.float32)

_ONE_SD_BELOW, _ONE_SD_ABOVE = np.searchsorted(KNOTS, [-1.0, 1.0])
_SMOOTHING = 0.5  # The half-width of the loss's rounded corner, in local standard deviations.
_SPREAD_FLOOR = 0.1  # The share of the batch's mean spread added to each, lest one run dominate.

_BATCHES_PER_PASS = 100  # A batch has a hundredth of the runs, within these bounds.
_LEAST_BATCH = 96
_LARGEST_BATCH = 256

_FIRST_RATE = 1e-2
_RATE_DIVISOR = 3
_RATES = 3  # Training ends when the loss stalls at the third rate.
_MOST_STEPS = 8000
_RETRAINING_STEPS = 150

_STEPS_PER_CHECK = 50
_MOST_HELD_OUT = 2000  # Runs on which each member is checked.
_LEAST_GAIN = 2e-4  # The relative fall of the held-out loss that counts as progress.
_PATIENCE = 6  # Checks without progress that make a stall,
_CHECKS_PER_EXTRA_PATIENCE = 8  # plus one for this many so far: a long fit gains slowly.


@dataclass(frozen=True)
class TrainingSet:
    """The runs; member ``k`` is judged on fold ``k``, and learns from the others."""

    features: Floats  # (runs, inputs)
    y: Floats  # Of a size near one.
    weights: Floats
    folds: Ints


def train(start: Ensemble, runs: TrainingSet, rng: np.random.Generator) -> Ensemble:
    """Lower the rate whenever the held-out loss stalls, and return the best networks seen."""
    trainer = _Trainer(start, runs, rng)
    adam = trainer.adam
    held_out = _held_out_rows(runs.folds, trainer.members, rng)
    best = adam.average.copy()
    least_loss = np.inf
    rate = _FIRST_RATE
    stalls = 0
    waited = 0  # Checks since the last progress.
    for check in range(_MOST_STEPS // _STEPS_PER_CHECK):
        trainer.advance(_STEPS_PER_CHECK, rate)
        loss = trainer.pinball_loss(held_out)
        has_progressed = loss < least_loss * (1 - _LEAST_GAIN)
        waited = 0 if has_progressed else waited + 1
        if loss < least_loss:
            best = adam.average.copy()
            least_loss = loss
        if waited >= _PATIENCE + check // _CHECKS_PER_EXTRA_PATIENCE:
            stalls += 1
            if stalls == _RATES:
                break
            rate /= _RATE_DIVISOR
            waited //= 2  # A lower rate has half the time to show progress.
    return adam.as_ensemble(best.astype(float))


def retrain(start: Ensemble, runs: TrainingSet, rng: np.random.Generator) -> Ensemble:
    """Adapt trained networks to reweighted runs, as in a bootstrap, by a fixed number of steps."""
    trainer = _Trainer(start, runs, rng)
    trainer.advance(_RETRAINING_STEPS, _FIRST_RATE)
    return trainer.adam.as_ensemble(trainer.adam.average.astype(float))


class _Trainer:
    """Stochastic gradient descent, in single precision, with its own batches for each member."""

    def __init__(self, start: Ensemble, runs: TrainingSet, rng: np.random.Generator) -> None:
        self.adam = Adam(start)
        self.members = len(start.parameters[0])
        self._rng = rng
        self._features = runs.features.astype(np.float32)
        self._y = runs.y.astype(np.float32)
        self._weights = runs.weights
        self._cumulative_weights = [
            np.cumsum(np.where(runs.folds == member, 0.0, runs.weights))
            for member in range(self.members)
        ]
        self._batch = int(np.clip(len(runs.y) // _BATCHES_PER_PASS, _LEAST_BATCH, _LARGEST_BATCH))

    def advance(self, steps: int, rate: float) -> None:
        """Take ``steps`` steps of Adam's method."""
        ensemble = self.adam.ensemble
        for rows in self._draw_batches(steps):
            forward = ensemble.forward(self._features[rows])
            on_quantiles = _smoothed_loss_gradient(forward.quantiles, self._y[rows])
            self.adam.step(ensemble.backward(forward, on_quantiles).parameters, rate)
        tick()  # For the progress bar.

    def pinball_loss(self, rows: Ints) -> float:
        """Return the averaged networks' total weighted loss, on ``rows`` (members, runs)."""
        ensemble = self.adam.as_ensemble(self.adam.average)
        # No gradient is wanted, so the activations' slopes are not computed.
        quantiles = ensemble.forward(self._features[rows], slopes=False).quantiles
        residuals = self._y[rows, None] - quantiles
        losses = residuals * np.where(residuals < 0, LEVELS - 1, LEVELS)
        return float(np.sum(self._weights[rows] * (losses @ _LEVEL_WEIGHTS)))

    def _draw_batches(self, steps: int) -> Ints:
        """Draw rows (steps, members, batch) in proportion to their weights, by inversion."""
        uniforms = self._rng.random((steps, self._batch))
        rows = [
            np.searchsorted(cumulative, uniforms * cumulative[-1], side="right")
            for cumulative in self._cumulative_weights
        ]
        return np.stack(rows, axis=1)


def _smoothed_loss_gradient(quantiles: Array, y: Array) -> Array:
    """Return the training loss's derivatives in ``quantiles`` (members, runs, knots).

    The pinball loss has the derivative [Q > y] - τ. Smoothing turns that step into a ramp. The
    spreads count as constants.
    """
    spreads = (quantiles[..., _ONE_SD_ABOVE, None] - quantiles[..., _ONE_SD_BELOW, None]) / 2
    spreads = spreads + _SPREAD_FLOOR * spreads.mean(axis=1, keepdims=True)
    ramp = (quantiles - y[..., None]) / (2 * _SMOOTHING * spreads) + 0.5
    return (np.clip(ramp, 0, 1) - _LEVELS_32) * _LEVEL_WEIGHTS_32 / spreads


def _held_out_rows(folds: Ints, members: int, rng: np.random.Generator) -> Ints:
    """Return random rows (members, runs) of each member's fold. A short fold repeats some."""
    own_rows = [np.flatnonzero(folds == member) for member in range(members)]
    size = min(max(len(rows) for rows in own_rows), _MOST_HELD_OUT)
    return np.array([np.resize(rng.permutation(rows), size) for rows in own_rows])
