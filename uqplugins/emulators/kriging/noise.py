"""The terms on which the log of the noise's variance is expanded.

That log is a Gaussian process too: a plane, plus a Matérn process whose lengths follow those of the
location, as in hetGP (Binois, Gramacy and Ludkovski, 2018). Noise says less about its variance than
a response does about its mean, so that a few dozen centres carry all that can be learnt.

With ``L Lᵀ`` the centres' correlation matrix, the terms ``L⁻¹ matern(centres, u)`` have
independent coefficients under that prior.

A *site* is a distinct input point. Its *coordinates* ``u`` are the inputs, mapped to a size of
order one, and the *plane* is the constant and these. ``tuned`` is the fit of the hyperparameters.
It has the terms' coefficients, and a learnt prior variance for each *group* of terms.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, KernelBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.emulators.location_scale.scale import Scale, allowed_log_range
from uqplugins.solvers.kriging.centres import pivots
from uqplugins.solvers.kriging.covariance import Covariance, correlations
from uqplugins.solvers.kriging.tuning import NoiseTerms, Tuned

# Empirical. A longer length is smoother, and a noise may vary along an input that leaves the
# location alone: so no length exceeds a limit, which is times the root of the dimension.
_LENGTH_MULTIPLE = 1.5
_LONGEST = 2.5
_MOST_CENTRES = 40
_UNEXPLAINED_SHARE = 0.01  # Of the process's variance, at which no further centre is taken.
# First guesses at the variance of the log noise variance: that from the plane, and the rest.
_PLANE_GUESS = 0.3
_LOCAL_GUESS = 0.3


@dataclass(frozen=True, eq=False)
class NoiseBasis:
    """The constant, the coordinates, and the whitened correlations with some centres."""

    centres: Floats
    lengths: Floats
    factor: Floats  # L

    def terms(self, points: Floats) -> NoiseTerms:
        """Return the terms at points (sites, coordinates).

        The slopes form one group, and the whitened correlations another. The constant is in none.
        """
        count, dimension = points.shape
        at_centres = correlations(self.centres, points, self.lengths)
        local = linalg.solve_triangular(self.factor, at_centres, lower=True)
        return NoiseTerms(
            values=np.c_[np.ones(count), points, local.T],
            groups=np.repeat([0, 1], [dimension, len(self.centres)]),
            guesses=np.array([_PLANE_GUESS / max(dimension, 1), _LOCAL_GUESS]),
        )

    def scale(self, tuned: Tuned, plane: Basis, points: Floats) -> Scale:
        """Return the noise's deviation as a function of the inputs, given a fit at ``points``.

        It is ``exp(log_typical + predictor(x))``, clipped near its range at the points. The
        predictor is on the plain correlations, so whitened coefficients ``c`` become ``L⁻ᵀ c``.
        """
        halves = tuned.parameters.noise / 2  # From a log variance to a log deviation.
        log_scales = self.terms(points).values @ halves
        log_typical = float(np.mean(log_scales))
        of_plane, of_local = np.split(halves, [len(plane)])
        of_centres = linalg.solve_triangular(self.factor, of_local, lower=True, trans="T")
        coefficients = np.r_[of_plane[0] - log_typical, of_plane[1:], of_centres]
        predictor = Expansion(KernelBasis(plane, self.centres, self.lengths), coefficients)
        return Scale(predictor, False, log_typical, allowed_log_range(log_scales))

    def prior(self, tuned: Tuned) -> Covariance:
        """Return the learnt prior of the log deviation: a quarter of the log variance's."""
        _of_lengths, of_slopes, of_local = tuned.group_variances / 4
        return Covariance(self.lengths, float(of_local), float(of_slopes))


def noise_basis(points: Floats, location_lengths: Floats) -> NoiseBasis:
    """Choose centres among the sites' ``points``: each is the least known from those before it."""
    longest = _LONGEST * np.sqrt(points.shape[1])
    lengths = np.minimum(_LENGTH_MULTIPLE * location_lengths, longest)
    matrix = correlations(points, points, lengths)
    chosen = pivots(matrix, _UNEXPLAINED_SHARE, _MOST_CENTRES)
    factor = linalg.cholesky(matrix[np.ix_(chosen, chosen)], lower=True)
    return NoiseBasis(points[chosen], lengths, factor)
