"""The quantiles of the final surrogate, and their intervals.

The surrogate, ``kriging``, is a Gaussian process of *latent* values: an increasing transform of the
output. A *contour* is where its mean equals a quantile, which is found by integrating along sampled
straight *paths* through the inputs' normal scores. The *pool* is a weighted sample of the inputs.
Paths are parallel lines or, if ``radial``, rays from the origin; the mean is tabulated at *nodes*
on each. The ``posterior`` holds the process, and its means and standard deviations on the pool.

An interval is ``value ± t * sqrt(surrogate error² + sampling error²)``, in latent units, and is
then mapped to the output. The surrogate's error is that of the process, averaged over the contour.
The sampling error is that of the integration.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.quantiles.estimators.active.contours import find_contours, sample_contour, tabulate
from uqplugins.quantiles.estimators.active.integration import Contour
from uqplugins.quantiles.estimators.active.posterior import Posterior
from uqplugins.quantiles.estimators.hinge import Hinge
from uqplugins.quantiles.estimators.study import Finding, Study, in_coordinates
from uqplugins.solvers.gaussian_process.process import GaussianProcess

# The error model. These are empirical, and trade the interval's coverage against its width.
COMMON_SHARE = 0.7  # Of the local error: taken to have one sign all along the contour.
_DEGREES_OF_FREEDOM = 6  # Of Student's t, since both errors are themselves estimates.
_NEAR_DIVISOR = 3  # The third of the runs that is nearest the quantile checks the process.
_LEAST_NEAR = 5
_UNEXPLORED_RATIO = 3  # A point is unexplored if its error is so many times that on the contour.
_HINGE_INFLATION = 1.5  # The process takes a hinge as known, and as sharp, and it is neither.
_CONTOUR_POINTS = 400

# A first integration, and a finer one if its sampling error is not small beside the surrogate's.
_FIRST_PATHS = 512
_FIRST_REFINEMENTS = 3  # How often the pieces of path near the contour are split.
_ERROR_RATIO = 3  # Of the surrogate's error to the sampling error; the latter then adds 5%.
_PATHS_EXPONENT = 1.5  # The sampling error is taken to fall as paths ** (-1 / this).
_MOST_PATHS = 2**15
_MOST_KERNEL_VALUES = 8e7  # In the finer integrations of all the levels, to bound their time.
_FINE_NODES = 32  # On each path.
_FINE_REFINEMENTS = 4

_ROUNDING = 1e-14  # The relative widening that lets an exact fit's interval hold the truth.
_TINY = 1e-300


def quantiles_with_intervals(posterior: Posterior, study: Study) -> Finding:
    """Return the quantile of the surrogate at each level, with its interval."""
    kriging = posterior.kriging
    student = special.stdtrit(_DEGREES_OF_FREEDOM, (1 + study.confidence) / 2)
    contours = find_contours(posterior, study, _FIRST_PATHS, _FIRST_REFINEMENTS)

    values = []
    bounds = []
    notes = []
    for level, first_contour in zip(study.levels, contours, strict=True):
        error = _surrogate_error(posterior, first_contour, study.rng)
        contour = _refined(posterior, study, level, first_contour, error)
        half_width = student * np.hypot(error, contour.sampling_error)
        value = float(kriging.to_output(np.array(contour.value)))
        low, high = kriging.to_bounds(contour.value - half_width, contour.value + half_width)

        atom = _nearest_atom(study.y, value, low, high)
        if atom is not None:
            value = atom
            notes.append(
                f"Several runs gave exactly {atom:g}, which the interval holds: it is taken."
            )
        values.append(value)
        bounds.append([low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)])

    surrogate = in_coordinates(kriging.describe(), kriging, study.space)
    return Finding(np.array(values), np.transpose(bounds), surrogate, notes)


def _surrogate_error(posterior: Posterior, contour: Contour, rng: np.random.Generator) -> float:
    """Return the standard error that the surrogate gives the quantile.

    Its square is ``inflation² (variance of the mean error + (COMMON_SHARE * local error)²)``, over
    points of the contour, plus the squared shift that unexplored regions may cause. The local error
    is the mean of the posterior standard deviations there.
    """
    sample = sample_contour(posterior, contour, _CONTOUR_POINTS, rng)
    covariance = posterior.covariance(sample.points)
    variance_of_mean = max(covariance.mean(), 0.0)
    local_error = np.sqrt(np.diag(covariance)).mean()
    variance = variance_of_mean + (COMMON_SHARE * local_error) ** 2

    inflation = _inflation_factor(posterior.process, contour.value)
    if isinstance(posterior.kriging.warp, Hinge):
        inflation *= _HINGE_INFLATION
    shift = _unexplored_shift(posterior, contour, local_error, inflation)
    return float(np.hypot(inflation * np.sqrt(variance), shift))


def _inflation_factor(process: GaussianProcess, value: float) -> float:
    """Return the root mean square of the standardised leave-one-out errors near ``value``.

    It is about one if the process knows its own errors, and is never taken as less.
    """
    left_out = process.leave_one_out()
    standardised = left_out.errors / left_out.stds
    count = max(len(standardised) // _NEAR_DIVISOR, _LEAST_NEAR)
    near = np.argsort(np.abs(process.y - value))[:count]
    return max(np.sqrt(np.mean(standardised[near] ** 2)), 1.0)


def _unexplored_shift(
    posterior: Posterior, contour: Contour, local_error: float, inflation: float
) -> float:
    """Return how far the quantile moves, if unexplored points cross it as often as expected.

    A point whose mean is g standard deviations above the quantile lies below it with probability
    Φ(-g), and conversely. The net probability that crosses, over the output's density, is the
    shift. It is capped at the largest posterior standard deviation in the pool.
    """
    gaps = (posterior.pool_means - contour.value) / (inflation * posterior.pool_stds)
    crossing = posterior.pool.weights * np.sign(gaps) * special.ndtr(-np.abs(gaps))
    unexplored = posterior.pool_stds > _UNEXPLORED_RATIO * local_error
    net_probability = crossing @ unexplored.astype(float)
    # The contour's terms add up to the output's density at the quantile.
    shift = abs(net_probability) / (contour.densities.sum() + _TINY)
    return min(shift, posterior.pool_stds.max())


def _refined(
    posterior: Posterior, study: Study, level: float, contour: Contour, surrogate_error: float
) -> Contour:
    """Integrate again along more paths, unless the sampling error is already small enough.

    With one input the finer integration is cheap, and is always made.
    """
    too_rough = contour.sampling_error > surrogate_error / _ERROR_RATIO
    if study.space.dimension > 1 and not too_rough:
        return contour
    excess = _ERROR_RATIO * contour.sampling_error / surrogate_error
    needed = _FIRST_PATHS * excess**_PATHS_EXPONENT
    kernel_values_per_path = _FINE_NODES * len(posterior.process.X) * len(study.levels)
    affordable = min(_MOST_KERNEL_VALUES / kernel_values_per_path, _MOST_PATHS)

    # Sobol' points come in powers of two: take the next above the need, if it can be afforded.
    allowed = max(min(2 * needed, affordable), _FIRST_PATHS)
    paths = 2 ** int(np.log2(allowed))
    table = tabulate(posterior, study, contour.radial, paths, _FINE_NODES)
    return table.contour(level, _FINE_REFINEMENTS)


def _nearest_atom(y: Floats, value: float, low: float, high: float) -> float | None:
    """Return the repeated output in [low, high] that is nearest to ``value``, if there is one.

    Such an output has a probability of its own, so a whole range of levels has it as quantile.
    """
    outputs, counts = np.unique(y, return_counts=True)
    atoms = outputs[(counts > 1) & (low <= outputs) & (outputs <= high)]
    if not atoms.size:
        return None
    return float(atoms[np.argmin(np.abs(atoms - value))])
