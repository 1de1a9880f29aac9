"""The law that a trained ensemble of quantile networks gives.

Each network is a *member*. A normal score ``z`` stands for the level ``Phi(z)``. `KNOTS` is the
grid of scores at which the networks answer, and `SCORES` the grid on which laws are tabulated.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import (
    Conditional,
    Variance,
    variance_on_terms,
)
from uqplugins.emulators.neural.calibration import (
    MEDIAN,
    HeldOut,
    fit_calibration,
    interpolation_matrix,
    median_variances,
)
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, bracket
from uqplugins.solvers.networks.ensemble import KNOTS, Ensemble
from uqplugins.solvers.networks.training import TrainingSet, retrain
from uqplugins.solvers.networks.waves import wave_features
from uqplugins.supports.continuation import continued_past
from uqplugins.supports.record import Bounds

# The rows of one pass through the networks: few, so that its arrays stay in the cache.
_PREDICTED_AT_ONCE = 128
_HELD_OUT_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class NeuralQuantiles(Conditional):
    """``Q(z | x) = plane(x) + unit * N(c(z) | x)`` at normal scores ``z``, clipped to the bounds.

    ``N`` is the members' mean quantile function. They give it at the scores `KNOTS`, and it is
    linear between and beyond these.

    Attributes
    ----------
    basis : Basis
        The constant, then the standardised inputs: the *coordinates*.
    plane : (terms,) ndarray
        The coefficients of a linear trend on that basis.
    unit : float
        The spread of the runs about the plane. It is zero if the plane is exact.
    frequencies : (waves, coordinates) ndarray
        The networks' *features* are the coordinates, then these waves' cosines, then their sines.
    networks : Ensemble
        Member ``k`` did not learn from fold ``k`` of the runs.
    calibration : ndarray
        ``c`` at `SCORES`: the quantile function of held-out runs' scores under single members,
        narrowed since the members' mean errs less than they do.
    bounds : (float, float)
        What the output cannot go beyond.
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
        return len(self.networks.parameters[0])  # Each array's first axis runs over the members.

    def law(self, X: Floats) -> ScorePolyline:
        """Return the laws that are linear between the `latent_quantiles`, within the bounds."""
        return self.output_map.laws(self.latent_quantiles(X))

    @property
    def output_map(self) -> OutputMap:
        """The map from the *latent* variable, which is fitted, to the output: it only clips."""
        return OutputMap(bounds=self.bounds)

    def latent_quantiles(self, X: Floats) -> Floats:
        """Return ``Q`` at `SCORES` before it is clipped, of shape (rows, scores)."""
        quantiles = self._knot_quantiles(X)
        medians = quantiles[:, [MEDIAN]]  # Taken out, so that an offset costs no digits.
        values = medians + (quantiles - medians) @ self._calibrated_weights
        return np.maximum.accumulate(values, axis=1)  # Only rounding makes them fall.

    def location_variance(self, runs: Runs) -> Variance:
        """Return the variance of the median's error, as a function of the inputs.

        It is that of a plane fitted to these runs, plus the variance among the members' medians.
        """
        return partial(self._with_disagreement, variance_on_terms(self, runs, self.basis))

    def _with_disagreement(self, variance: Variance, X: Floats) -> Floats:
        features = self._features(X)
        disagreements = np.empty(len(X))
        for rows in chunks(len(X), _PREDICTED_AT_ONCE):
            medians = self.networks.forward(features[rows], slopes=False).quantiles[..., MEDIAN]
            disagreements[rows] = medians.var(axis=0)
        return variance(X) + self.unit**2 * disagreements

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return ``Q(score | x)``, for each row of ``X`` at its own score."""
        values = np.sum(self._knot_quantiles(X) * self._knot_weights(score), axis=-1)
        return np.clip(values, *self.bounds)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the derivatives (rows, inputs) of `from_score` in the inputs.

        The chain rule leads from the inputs through the coordinates and the features.
        """
        features = self._features(X)
        forward = self.networks.forward(features)
        knot_weights = np.broadcast_to(self._knot_weights(score), forward.quantiles.shape)
        by_member = self.networks.backward(forward, knot_weights).features
        of_networks = self._along_coordinates(by_member.mean(axis=0), features)
        along_coordinates = self.plane[1:] + self.unit * of_networks
        coordinate_slopes = self.basis.slopes(X)[:, 1:]  # (inputs, coordinates, rows)
        gradient = np.einsum("icr,rc->ri", coordinate_slopes, along_coordinates)
        on_a_bound = np.isin(self.from_score(X, score), self.bounds)
        return np.where(on_a_bound[:, None], 0.0, gradient)

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        # The parameters are each hidden layer's weights and biases, then three of the last layer.
        hidden_weights = self.networks.parameters[:-3:2]
        widths = " and ".join(str(weights.shape[-1]) for weights in hidden_weights)
        rows = [("networks", f"{self.fold_count}, with hidden layers of {widths} units")]
        if len(self.frequencies):
            rows.append(("plane waves", str(len(self.frequencies))))
        return rows

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate, in which the random ``factors`` multiply the runs' weights.

        The networks are trained a little further on these runs, and calibrated anew.
        """
        if self.unit == 0:
            return self
        reweighted = continued_past(runs, *self.bounds).reweighted(factors)
        networks = retrain(self.networks, self.training_set(reweighted), rng)
        return replace(self, networks=networks).calibrated(reweighted)

    def calibrated(self, runs: Runs) -> "NeuralQuantiles":
        """Return the model with its ``calibration`` fitted to these runs, each held out."""
        return replace(self, calibration=fit_calibration(self._held_out_at_knots(runs), runs))

    def training_set(self, runs: Runs) -> TrainingSet:
        """Return what the networks learn from: the residuals from the plane, over ``unit``."""
        residuals = (runs.y - self.basis.matrix(runs.X) @ self.plane) / self.unit
        folds = runs.folds(self.fold_count)
        return TrainingSet(self._features(runs.X), residuals, runs.weights, folds)

    def _features(self, X: Floats) -> Floats:
        """Return the networks' inputs, of shape (rows, features)."""
        coordinates = self.basis.columns(X)[1:].T
        return np.c_[coordinates, wave_features(coordinates, self.frequencies)]

    def _along_coordinates(self, along_features: Floats, features: Floats) -> Floats:
        """Turn derivatives in the features into derivatives in the coordinates ``v``.

        ``cos(ω·v)`` has the gradient ``-ω sin(ω·v)``, and ``sin(ω·v)`` has ``ω cos(ω·v)``.
        """
        dimension = len(self.basis) - 1
        cosines, sines = np.hsplit(features[:, dimension:], 2)
        along_cosines, along_sines = np.hsplit(along_features[:, dimension:], 2)
        along_phases = along_sines * cosines - along_cosines * sines
        return along_features[:, :dimension] + along_phases @ self.frequencies

    def _knot_quantiles(self, X: Floats) -> Floats:
        """Return ``plane(x) + unit * N(s | x)`` at `KNOTS`, of shape (rows, knots)."""
        features = self._features(X)
        means = np.empty((len(X), len(KNOTS)))
        for rows in chunks(len(X), _PREDICTED_AT_ONCE):
            means[rows] = self.networks.forward(features[rows], slopes=False).quantiles.mean(axis=0)
        coordinates = features[:, : len(self.basis) - 1]
        trend = self.plane[0] + coordinates @ self.plane[1:]
        return trend[:, None] + self.unit * means

    def _held_out_at_knots(self, runs: Runs) -> HeldOut:
        """Return `_knot_quantiles` by each run's own member, and how far the members disagree.

        That is the variance of their medians over the noise's variance, averaged over the runs.
        """
        folds = runs.folds(self.fold_count)
        quantiles = np.empty((len(runs), len(KNOTS)))
        variances = np.empty(len(runs))
        for rows in chunks(len(runs), _HELD_OUT_AT_ONCE):
            by_member = self.networks.forward(self._features(runs.X[rows]), slopes=False).quantiles
            own_members = folds[rows]
            quantiles[rows] = by_member[own_members, np.arange(len(own_members))]
            variances[rows] = median_variances(by_member)
        trend = self.basis.matrix(runs.X) @ self.plane
        return HeldOut(trend[:, None] + self.unit * quantiles, float(variances.mean()))

    def _knot_weights(self, score: Floats) -> Floats:
        """Return the weights (..., knots) of the quantiles at `KNOTS` in that at each ``score``."""
        around = bracket(SCORES, score)
        return np.einsum(
            "b...,b...k->...k", around.shares, self._calibrated_weights.T[around.knots]
        )

    @cached_property
    def _calibrated_weights(self) -> Floats:
        """The matrix that maps ``N`` at `KNOTS` to ``N(c(z))`` at `SCORES`."""
        return interpolation_matrix(self.calibration)
