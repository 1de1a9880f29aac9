"""Train an ensemble on the smoothed pinball loss, by Adam's method with early stopping."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.progress import tick
from uqplugins.solvers.networks.ensemble import KNOTS, LEVELS, Ensemble

_BATCH = 96
_RATE = 1e-2
_DECAY = 0.02
_SMOOTHING = 0.5  # The half-width of the loss's rounded corner, in local standard deviations.
_CHECK_EVERY = 50
_MOST_STEPS = 8000
_MOST_CHECKED = 2000
_PATIENCE = 6
_LEVEL_WEIGHTS = np.exp(-(KNOTS**2) / 3) / np.exp(-(KNOTS**2) / 3).sum()


@dataclass(frozen=True)
class TrainingSet:
    """The runs; member ``k`` is judged on fold ``k``, and learns from the others."""

    features: Floats
    y: Floats
    weights: Floats
    folds: Ints


class _Adam:
    """Adam's method with weight decay, and a running average of its iterates."""

    def __init__(self, start: Ensemble) -> None:
        self.shapes = [p.shape for p in start.parameters]
        self.point = _flatten(start.parameters).astype(np.float32)
        self.average, self.steps = self.point.copy(), 0
        self.first, self.second = np.zeros_like(self.point), np.zeros_like(self.point)
        self.decayed = _flatten([np.full(s, s[1] > 1) for s in self.shapes]).astype(np.float32)
        self.network = self.as_ensemble(self.point)

    def as_ensemble(self, table: Any) -> Ensemble:
        parts = np.split(table, np.cumsum([s[1] * s[2] for s in self.shapes])[:-1], axis=1)
        return Ensemble(tuple(p.reshape(s) for p, s in zip(parts, self.shapes, strict=True)))

    def step(self, gradients: list[Any], rate: float) -> None:
        gradient, self.steps = _flatten(gradients), self.steps + 1
        self.first += 0.1 * (gradient - self.first)
        self.second += max(0.01, 1 / self.steps) * (gradient * gradient - self.second)
        move = self.first / (np.sqrt(self.second) + 1e-8) + _DECAY * self.decayed * self.point
        self.point -= rate * move
        self.average += max(0.01, 8 / (self.steps + 8)) * (self.point - self.average)


def _flatten(arrays: Any) -> Any:
    return np.concatenate([array.reshape(len(array), -1) for array in arrays], axis=1)


class _Trainer:
    def __init__(self, start: Ensemble, lessons: TrainingSet, rng: np.random.Generator) -> None:
        self.adam, self.rng, members = _Adam(start), rng, range(len(start.parameters[0]))
        self.features, self.y = lessons.features.astype(np.float32), lessons.y.astype(np.float32)
        self.seen = [np.cumsum(lessons.weights * (lessons.folds != k)) for k in members]
        self.batch = int(np.clip(len(self.y) // 100, _BATCH, 256))

    def advance(self, steps: int, rate: float) -> None:
        """Take steps on batches that are drawn by the runs' weights."""
        draws = self.rng.random((steps, self.batch))
        batches = np.stack(
            [np.searchsorted(seen, draws * seen[-1], "right") for seen in self.seen], 1
        )
        levels, shares = LEVELS.astype(np.float32), _LEVEL_WEIGHTS.astype(np.float32)
        for rows in batches:
            forward = self.adam.network.forward(self.features[rows])
            scales = (forward.quantiles[..., 14:15] - forward.quantiles[..., 6:7]) / 2
            scales = scales + 0.1 * scales.mean(axis=1, keepdims=True)
            below = (forward.quantiles - self.y[rows, None]) / (2 * _SMOOTHING * scales) + 0.5
            pulls = (np.clip(below, 0, 1) - levels) * shares / scales
            self.adam.step(self.adam.network.backward(forward, pulls)[0], rate)
        tick()


def train(start: Ensemble, lessons: TrainingSet, rng: np.random.Generator) -> Ensemble:
    """Lower the rate whenever the held-out loss stalls, and return the best average seen."""
    trainer, members = _Trainer(start, lessons, rng), len(start.parameters[0])
    held = [np.flatnonzero(lessons.folds == k) for k in range(members)]
    size = min(max(map(len, held)), _MOST_CHECKED)
    rows = np.array([np.resize(rng.permutation(part), size) for part in held])
    best, least, waited, rate = trainer.adam.average.copy(), np.inf, 0, _RATE
    for check in range(_MOST_STEPS // _CHECK_EVERY):
        trainer.advance(_CHECK_EVERY, rate)
        network = trainer.adam.as_ensemble(trainer.adam.average)
        misses = (
            trainer.y[rows, None] - network.forward(trainer.features[rows], slopes=False).quantiles
        )
        loss = np.sum(lessons.weights[rows] * ((misses * (LEVELS - (misses < 0))) @ _LEVEL_WEIGHTS))
        waited = 0 if loss < least * (1 - 2e-4) else waited + 1
        if loss < least:
            best, least = trainer.adam.average.copy(), loss
        if waited >= _PATIENCE + check // 8:
            if rate < _RATE / 5:
                break
            waited, rate = waited // 2, rate / 3
    return trainer.adam.as_ensemble(best.astype(float))


def retrain(start: Ensemble, lessons: TrainingSet, rng: np.random.Generator) -> Ensemble:
    """Adapt trained networks to other weights of the same runs."""
    trainer = _Trainer(start, lessons, rng)
    trainer.advance(3 * _CHECK_EVERY, _RATE)
    return trainer.adam.as_ensemble(trainer.adam.average.astype(float))
