"""Fit ``y = plane(x) + unit * networks(x)``: the plane, then waves, then the networks.

The networks give quantiles of the residuals from the plane, whose spread is ``unit``. A *wave* is
a cosine and a sine of the inputs, at a frequency found in the residuals. The networks take these
as further inputs, to follow oscillations. A *site* is a distinct input point.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis
from uqplugins.data.runs import Runs
from uqplugins.emulators.location_scale.rounding import is_rounding
from uqplugins.emulators.neural.model import NeuralQuantiles
from uqplugins.laws.score_polyline import SCORES
from uqplugins.laws.warps import standardising
from uqplugins.solvers.networks.ensemble import new_ensemble
from uqplugins.solvers.networks.training import train
from uqplugins.solvers.networks.waves import find_waves
from uqplugins.supports.record import Bounds

_PLANE_ITERATIONS = 6  # The plane need not converge, since the networks take up what it leaves.
_HALF_WEIGHT_RESIDUAL = 5  # In median residuals: about 3.4 deviations of normal noise.
_ROUNDING = 1e-15  # Of the largest residual. It keeps the weights defined if the median is zero.
_RANK_TOLERANCE = 1e-8


def fit_networks(
    runs: Runs,
    basis: Basis,
    hidden: tuple[int, ...],
    members: int,
    bounds: Bounds,
    rng: np.random.Generator,
) -> NeuralQuantiles:
    """Take a plane off the outputs, and train the networks on what is left.

    ``basis`` holds the constant, then the standardised inputs. There are ``members`` networks,
    whose layers have the widths ``hidden``. Each minimises the pinball loss without one fold of the
    runs. The *calibration* then corrects the quantiles' levels, to suit those held-out runs.
    ``bounds`` clip the quantiles. If the plane leaves only rounding, nothing is trained.
    """
    matrix = basis.matrix(runs.X)
    coordinates = matrix[:, 1:]
    dimension = coordinates.shape[1]
    affine = standardising(runs.y)  # The median, and a robust standard deviation.
    centred = runs.y - affine.centre  # A large offset would cost least squares its digits.
    plane = _robust_plane(matrix, centred, runs.weights)
    residuals = centred - matrix @ plane
    plane[0] += affine.centre

    exact = is_rounding(residuals / affine.spread, affine)
    unit = 0.0 if exact else standardising(residuals).spread
    if exact or dimension == 0:
        frequencies = np.empty((0, dimension))
    else:
        frequencies = _wave_frequencies(runs, coordinates, residuals / unit, rng)

    feature_count = dimension + 2 * len(frequencies)  # Each wave adds a cosine and a sine.
    networks = new_ensemble(feature_count, hidden, members, rng)
    # The grid SCORES itself is the calibration that changes no level; held-out runs then set it.
    model = NeuralQuantiles(
        basis, plane, unit, frequencies, networks, calibration=SCORES, bounds=bounds
    )
    if exact:
        return model
    trained = train(networks, model.training_set(runs), rng)
    return replace(model, networks=trained).calibrated(runs)


def _robust_plane(matrix: Floats, y: Floats, weights: Floats) -> Floats:
    """Return coefficients by least squares, with Cauchy's weights ``1 / (1 + (r / c)²)``.

    ``r`` is a run's residual in the iteration before, and ``c`` a multiple of the median ``|r|``.
    """
    roots = np.sqrt(weights)
    for _ in range(_PLANE_ITERATIONS):
        plane, *_ = np.linalg.lstsq(matrix * roots[:, None], y * roots, rcond=_RANK_TOLERANCE)
        sizes = np.abs(y - matrix @ plane)
        half_weight_size = _HALF_WEIGHT_RESIDUAL * np.median(sizes) + _ROUNDING * sizes.max()
        if half_weight_size == 0:  # The plane is exact.
            break
        roots = np.sqrt(weights / (1 + (sizes / half_weight_size) ** 2))
    return np.asarray(plane, float)


def _wave_frequencies(
    runs: Runs, coordinates: Floats, residuals: Floats, rng: np.random.Generator
) -> Floats:
    """Return the frequencies (waves, inputs) at which the location or the scale oscillates.

    They are significant peaks in the periodogram of the ``residuals``, which are of order one, and
    in that of their sizes. Only the first run of each site is used, since replications would count
    as independent signs of a wave.
    """
    _, first_runs = np.unique(runs.sites(), return_index=True)
    points = coordinates[first_runs]
    compressed = np.arcsinh(residuals)[first_runs]  # An outlier has power at every frequency.
    of_location = find_waves(points, compressed, rng)
    of_scale = find_waves(points, np.sqrt(np.abs(compressed)), rng)
    return np.concatenate([of_location, of_scale])
