"""How uncertain an output's location and log scale are, and how much a run would help.

Both are Gaussian processes, whose covariances stochastic kriging has learnt. A run observes the
location with the noise's variance, and the log scale with a variance of one half. Their posterior
covariances do not depend on the outputs, so that a whole round can be planned at once.

*Targets* are draws of the inputs' law, at which the error counts. *Candidates* are where runs may
go. The error of a law, in its own deviations, is about ``var(location) / scale² + var(log scale)``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.held import Held
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.kriging.model import KrigedQuantiles
from uqplugins.emulators.kriging.recipe import KrigingRecipe
from uqplugins.emulators.kriging.updating import kernel_basis
from uqplugins.errors import holding_warnings
from uqplugins.names import default_names
from uqplugins.solvers.kriging.covariance import Covariance

_LOG_SCALE_NOISE = 0.5  # One over a normal run's information about its log deviation.
# Users judge errors in each law's own deviations, or in the output's units. This power of the
# deviation weights the targets half-way between the two.
_SPREAD_POWER = 0.5
_LEAST_SPREAD = 0.01  # Of the mean one.
_MOST_CONDITIONED = 1500  # Of more runs, a subsample stands for all.


@dataclass(eq=False)
class Error:
    """A process's posterior covariances, which `observe` changes in place.

    Attributes
    ----------
    with_targets : (candidates, targets) ndarray
        Each column is times the root of its target's weight.
    among_candidates : (candidates, candidates) ndarray
    noise : (candidates,) ndarray
        The variance with which a run observes the process.
    """

    with_targets: Floats
    among_candidates: Floats
    noise: Floats

    def gains(self, runs: int) -> Floats:
        """Return what so many runs at each candidate take off the targets' weighted variance."""
        variances = np.maximum(np.diag(self.among_candidates), 0.0) + self.noise / runs
        return np.einsum("ct,ct->c", self.with_targets, self.with_targets) / variances

    def observe(self, candidate: int, runs: int) -> None:
        """Condition on so many runs at a candidate."""
        column = self.among_candidates[candidate].copy()
        slopes = column / (max(column[candidate], 0.0) + self.noise[candidate] / runs)
        self.with_targets -= np.outer(slopes, self.with_targets[candidate])
        self.among_candidates -= np.outer(slopes, column)


def errors_of(
    finished: Floats, y: Floats, unfinished: Floats, candidates: Floats, targets: Floats
) -> list[Error]:
    """Return the errors of the location and the log scale; none if a plane explains the output.

    All points are coordinates. Runs that are ``unfinished`` count as made.
    """
    fit = _kriged(finished, y)
    if fit.noiseless:
        return []
    below, above = fit.law(targets)[:, None].from_score(np.array([-1.0, 1.0])).T
    spreads = (above - below) / 2
    weights = (
        (spreads / spreads.mean() + _LEAST_SPREAD) ** _SPREAD_POWER
        if spreads.any()
        else np.ones(len(targets))
    )

    made = np.r_[finished, unfinished]
    stride = len(made) // _MOST_CONDITIONED + 1
    points = np.r_[made[::stride], candidates, targets]
    splits = np.cumsum([len(made[::stride]), len(candidates)])
    places = np.split(kernel_basis(fit.location).coordinates(points), splits)
    at_made, at_candidates, at_targets = np.split(fit.scale(points) ** 2, splits)
    return [
        _error(fit.location_prior, places, at_made / stride, at_candidates, weights / at_targets),
        _error(
            fit.scale_prior,
            places,
            np.full(len(at_made), _LOG_SCALE_NOISE / stride),
            np.full(len(candidates), _LOG_SCALE_NOISE),
            weights,
        ),
    ]


def _kriged(coordinates: Floats, y: Floats) -> KrigedQuantiles:
    names = default_names("x", coordinates.shape[1])
    runs = Runs(coordinates, y[:, None], np.ones(len(y)), names, ("y",), named=False)
    with holding_warnings():  # It only guides the runs.
        fit = KrigingRecipe(check_bounds(None)).fit(
            FitTask(runs.take(runs.canonical_order()), None, 0)
        )
    free = fit.fit if isinstance(fit, Held) else fit
    assert isinstance(free, KrigedQuantiles)
    return free


def _error(
    prior: Covariance, places: list[Floats], noise_so_far: Floats, noise: Floats, weights: Floats
) -> Error:
    """Condition a prior on the runs so far. ``places`` has those, the candidates, the targets."""
    made, candidates, targets = places
    factor = linalg.cholesky(prior.matrix(made, noise_so_far), lower=True)
    at_candidates = linalg.solve_triangular(factor, prior(made, candidates), lower=True)
    at_targets = linalg.solve_triangular(factor, prior(made, targets), lower=True)
    with_targets = prior(candidates, targets) - at_candidates.T @ at_targets
    among_candidates = prior.matrix(candidates) - at_candidates.T @ at_candidates
    return Error(with_targets * np.sqrt(weights), among_candidates, noise)
