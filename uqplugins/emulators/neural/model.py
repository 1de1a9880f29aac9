"""The law that an ensemble of quantile networks gives, and how it is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import Basis
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.bounds import Bounds
from uqplugins.emulators.core.conditional import Conditional, SelfValidating
from uqplugins.emulators.location_scale.fitting import is_rounding
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.laws.warps import standardising
from uqplugins.solvers.networks.ensemble import KNOTS, Ensemble, new_ensemble
from uqplugins.solvers.networks.training import TrainingSet, retrain, train
from uqplugins.solvers.networks.waves import find_waves, wave_features

_ROWS = 512  # Of one pass, whose arrays then stay in the cache.


@dataclass(frozen=True, eq=False)
class NeuralQuantiles(SelfValidating):
    """``Q(z | x) = plane(x) + unit * networks(calibration(z) | x)``, at normal scores ``z``.

    ``basis`` holds the constant and the standardised inputs. The calibration, tabulated at
    `SCORES`, is the law of held-out runs' scores under the networks; it also gives the tails.
    """

    basis: Basis
    plane: Floats
    unit: float
    frequencies: Floats
    networks: Ensemble
    calibration: Floats
    bounds: Bounds

    keeps_bounds = True

    @property
    def fold_count(self) -> int:
        return len(self.networks.parameters[0])

    def law(self, X: Floats) -> ScorePolyline:
        quantiles = self._quantiles(X)
        middle = quantiles[:, [len(KNOTS) // 2]]  # Spares the digits of an offset.
        values = np.maximum.accumulate(middle + (quantiles - middle) @ self._stretch, axis=1)
        return ScorePolyline(SCORES, values).within(*self.bounds)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        return np.clip(np.sum(self._quantiles(X) * self._shares(score), axis=-1), *self.bounds)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        features, size = self._features(X), len(self.basis) - 1
        forward = self.networks.forward(features)
        pulls = np.broadcast_to(self._shares(score), forward.quantiles.shape)
        pull = self.networks.backward(forward, pulls)[1].mean(axis=0)
        (cosines, sines), (on_cosines, on_sines) = (
            np.hsplit(t[:, size:], 2) for t in (features, pull)
        )
        pull = pull[:, :size] + (on_sines * cosines - on_cosines * sines) @ self.frequencies
        gradient = np.einsum(
            "itr,rt->ri", self.basis.slopes(X)[:, 1:], self.plane[1:] + self.unit * pull
        )
        return gradient * ~np.isin(self.from_score(X, score), self.bounds)[:, None]

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        weights = self.networks.parameters[:-3:2]
        layers = " and ".join(str(w.shape[-1]) for w in weights)
        waves = [("plane waves", str(len(self.frequencies)))] * bool(len(self.frequencies))
        return [("networks", f"{len(weights[0])}, with hidden layers of {layers} units"), *waves]

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        if not self.unit:
            return self
        lessons = self._lessons(runs := runs.reweighted(factors))
        return replace(self, networks=retrain(self.networks, lessons, rng)).calibrated(runs)

    def held_out(self, runs: Runs, scores: Floats) -> Floats:
        """Return each run's quantiles under the one member that did not learn from it."""
        return np.clip(self._members_apart(runs)[0] @ self._shares(scores).T, *self.bounds)

    def calibrated(self, runs: Runs) -> "NeuralQuantiles":
        """Return the model under which held-out runs have standard normal scores."""
        quantiles, disagreement = self._members_apart(runs)
        # Beyond the last knots, a tail goes on along its last unit of score.
        knots = np.r_[KNOTS[0] - 1, KNOTS, KNOTS[-1] + 1]
        scores = ScorePolyline(knots, quantiles @ _interpolation(knots)).to_score(runs.y)
        calibration = smooth_quantiles(np.clip(scores, -1e6, 1e6), runs.effective_weights()).values
        # The ensemble errs less than one member does, by what the members disagree on.
        spread = (np.diff(np.interp([-1, 1], SCORES, calibration))[0] / 2) ** 2
        shrinkage = np.sqrt(max(1 - disagreement / max(spread, 1e-300), 0.6))
        return replace(self, calibration=calibration * shrinkage)

    def _lessons(self, runs: Runs) -> TrainingSet:
        residuals = (runs.y - self.basis.matrix(runs.X) @ self.plane) / self.unit
        return TrainingSet(self._features(runs.X), residuals, runs.weights, self._folds(runs))

    def _folds(self, runs: Runs) -> Ints:
        return runs.folds(self.fold_count)

    def _members_apart(self, runs: Runs) -> tuple[Floats, float]:
        """Return held-out quantiles, and the variance of the members' medians in scores."""
        folds, held, variances = self._folds(runs), [], []
        for rows in chunks(len(runs), _ROWS):
            table = self.networks.forward(self._features(runs.X[rows]), slopes=False).quantiles
            held.append(table[folds[rows], np.arange(table.shape[1])])
            scales = np.mean(table[..., 14] - table[..., 6], axis=0) / 2
            variances.append(table[..., 10].var(axis=0) / scales**2)
        plane = self.basis.matrix(runs.X) @ self.plane
        return plane[:, None] + self.unit * np.concatenate(held), float(
            np.concatenate(variances).mean()
        )

    def _features(self, X: Floats) -> Floats:
        coordinates = self.basis.columns(X)[1:].T
        return np.c_[coordinates, wave_features(coordinates, self.frequencies)]

    def _quantiles(self, X: Floats) -> Floats:
        features, table = self._features(X), np.empty((len(X), len(KNOTS)))
        for rows in chunks(len(X), _ROWS // 4):
            table[rows] = self.networks.forward(features[rows], slopes=False).quantiles.mean(axis=0)
        plane = self.plane[0] + features[:, : len(self.plane) - 1] @ self.plane[1:]
        return plane[:, None] + self.unit * table

    def _shares(self, score: Floats) -> Floats:
        knots, shares = bracket(SCORES, score)
        return np.einsum("k...,k...q->...q", shares, self._stretch.T[knots])

    @cached_property
    def _stretch(self) -> Floats:
        return _interpolation(self.calibration)


def _interpolation(scores: Floats) -> Floats:
    """Return the matrix from quantiles at `KNOTS` to those at ``scores``."""
    inside, units = np.clip(scores, KNOTS[0], KNOTS[-1]), np.eye(len(KNOTS))
    inward = inside - np.sign(inside)
    return np.array(
        [
            np.interp(inside, KNOTS, unit)
            + np.abs(scores - inside)
            * (np.interp(inside, KNOTS, unit) - np.interp(inward, KNOTS, unit))
            for unit in units
        ]
    )


def fit_networks(
    runs: Runs,
    basis: Basis,
    hidden: tuple[int, ...],
    members: int,
    bounds: Bounds,
    rng: np.random.Generator,
) -> NeuralQuantiles:
    """Take off a plane, look for waves in what is left, and train the networks on it."""
    matrix, units = basis.matrix(runs.X), standardising(runs.y)
    plane = _robust_plane(matrix, runs.y - units.centre, runs.weights)
    residuals = runs.y - units.centre - matrix @ plane
    plane[0] += units.centre
    unit = 0.0 if is_rounding(residuals / units.spread, units) else standardising(residuals).spread
    frequencies = np.empty((0, len(basis) - 1))
    if unit and len(basis) > 1:
        tamed, first = np.arcsinh(residuals / unit), np.unique(runs.sites(), return_index=True)[1]
        signals = tamed[first], np.sqrt(np.abs(tamed[first]))  # Of the location, and of the scale.
        frequencies = np.concatenate([find_waves(matrix[first, 1:], s, rng) for s in signals])
    networks = new_ensemble(len(basis) - 1 + 2 * len(frequencies), hidden, members, rng)
    model = NeuralQuantiles(basis, plane, unit, frequencies, networks, SCORES, bounds)
    if not unit:
        return model
    return replace(model, networks=train(networks, model._lessons(runs), rng)).calibrated(runs)


def _robust_plane(matrix: Floats, y: Floats, weights: Floats) -> Floats:
    """Fit by least squares, reweighted so that outliers count little."""
    roots = np.sqrt(weights)
    for _ in range(6):
        plane = np.linalg.lstsq(matrix * roots[:, None], y * roots, rcond=1e-8)[0]
        sizes = np.abs(y - matrix @ plane)
        roots = np.sqrt(
            weights / (1 + (sizes / (5 * np.median(sizes) + 1e-15 * sizes.max() or 1.0)) ** 2)
        )
    return np.asarray(plane, float)
