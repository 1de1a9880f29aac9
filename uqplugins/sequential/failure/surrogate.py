"""A Gaussian process of a deterministic simulator, as it bears on one event.

The *error* of a point's depth (see `crossing`) is the posterior standard deviation there, inflated
if left-out runs near the threshold show that to be too small.

The process takes either the inputs' normal scores or the inputs themselves, whichever predicts
those runs better: a product of lognormal inputs is smoother in the first, and a sum in the second.
"""

from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.warps import Warp, standardising
from uqplugins.quantiles.estimators.hinge import Hinge
from uqplugins.quantiles.estimators.kriging import Kriging, fit_kriging
from uqplugins.sequential.crossing import Depths, check_near, cut_for, latent_threshold
from uqplugins.sequential.places import coordinates_of
from uqplugins.solvers.gaussian_process.kernel import SMOOTHNESS
from uqplugins.solvers.gaussian_process.process import GaussianProcess
from uqplugins.solvers.gaussian_process.tuning import prior_kernel, tune
from uqplugins.studies.reliability.events import Event
from uqplugins.studies.scores import inputs_at

_PILOT_POINTS = 128
_MOST_TUNED = 250
_EVALUATIONS = 20


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Failure is where ``side * (latent value - threshold)`` is positive."""

    kriging: Kriging
    law: InputLaw
    in_scores: bool
    threshold: float
    side: float
    inflation: float

    def coordinates(self, X: Floats) -> Floats:
        """Return what the process takes for inputs (n, d)."""
        return coordinates_of(self.law, X, self.in_scores)

    def mean_depths(self, X: Floats) -> Floats:
        """Return the depths alone, which cost less than their errors."""
        means = self.kriging.process.mean(self.coordinates(X))
        return self.side * (means - self.threshold)

    def depths(self, X: Floats) -> Depths:
        """Return the depths at inputs (n, d), with their errors."""
        errors = self.kriging.process.std(self.coordinates(X))
        return Depths(
            self.mean_depths(X), np.hypot(self.inflation * errors, self.kriging.edge_error)
        )

    def covariance(self, X: Floats) -> Floats:
        """Return the posterior covariance (n, n) of the latent values."""
        return self.kriging.process.covariance(self.coordinates(X))

    def chances(self, X: Floats) -> Floats:
        """Return the posterior chance of failure at each point."""
        return self.depths(X).chances()

    def rarer_side(self, rng: np.random.Generator) -> "Surrogate":
        """Return the surrogate of the event or of its opposite, whichever is the rarer."""
        pilot = inputs_at(self.law, normal_points(_PILOT_POINTS, self.law.dimension, rng))
        is_rarer = np.mean(self.mean_depths(pilot) > 0) <= 0.5
        return self if is_rarer else replace(self, side=-self.side)


@dataclass(frozen=True, eq=False)
class SurrogateEvent:
    """A surrogate's event as a `LimitState`, whose noise is ``caution`` times the error."""

    surrogate: Surrogate
    caution: float
    threshold: float = 0.0

    @property
    def dimension(self) -> int:
        """The number of inputs."""
        return self.surrogate.law.dimension

    def heights(self, points: Floats) -> Floats:
        """Return the depth at each point with its noise."""
        X = inputs_at(self.surrogate.law, points)
        if not self.caution:
            return self.surrogate.mean_depths(X)
        means, errors = self.surrogate.depths(X)
        return means + self.caution * errors * points[:, -1]

    def probabilities(self, scores: Floats) -> Floats:
        """Return the chance of failure given each row of ``scores``."""
        X = inputs_at(self.surrogate.law, scores)
        if not self.caution:
            return (self.surrogate.mean_depths(X) > 0).astype(float)
        return self.surrogate.depths(X).chances(self.caution)


def fit_surrogate(
    law: InputLaw, X: Floats, y: Floats, event: Event, last: Surrogate | None, search: bool
) -> Surrogate:
    """Fit runs, from the ``last`` fit if any. Other warps and kernels are tried if ``search``."""
    X, first_runs = np.unique(X, axis=0, return_index=True)  # A repeated run adds nothing.
    y = y[first_runs]
    choices = [True if last is None else last.in_scores]
    if search and not np.allclose(coordinates_of(law, X), coordinates_of(law, X, in_scores=False)):
        choices.append(not choices[0])
    rivals = []
    for in_scores in choices:
        start = last.kriging if last is not None and last.in_scores == in_scores else None
        coordinates = coordinates_of(law, X, in_scores)
        kriging = fit_kriging(coordinates, y, start, search, reach=[event.threshold])
        threshold = latent_threshold(kriging, cut_for(event, y, kriging))
        check = check_near(kriging, threshold)
        side = 1.0 if event.above else -1.0
        rivals.append(
            (check.error, Surrogate(kriging, law, in_scores, threshold, side, check.inflation))
        )
    _, best = min(rivals, key=lambda rival: rival[0])
    return best


def rough_twin(surrogate: Surrogate) -> Surrogate:
    """Return a second opinion: a process with the roughest kernel, and without any hinge.

    It follows a kink between two branches, and takes less on trust far from the runs.
    """
    kriging = surrogate.kriging
    points = kriging.process.X
    values = kriging.process.y
    threshold = surrogate.threshold
    if isinstance(kriging.warp, Hinge):
        outputs = kriging.warp.to_output(np.r_[values, threshold])
        latent = standardising(outputs[:-1]).to_latent(outputs)
        values, threshold = latent[:-1], float(latent[-1])
    start = prior_kernel(points.shape[1], smoothness=min(SMOOTHNESS))
    some = slice(None, None, len(points) // _MOST_TUNED + 1)
    no_offsets = np.zeros(len(points), dtype=bool)
    kernel = tune(start, points[some], values[some], no_offsets[some], _EVALUATIONS).kernel
    rough = Kriging(GaussianProcess(kernel, points, values), "none", Warp(0.0, 1.0))
    return replace(
        surrogate,
        kriging=rough,
        threshold=threshold,
        inflation=check_near(rough, threshold).inflation,
    )
