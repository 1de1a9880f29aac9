"""The posterior variance of a regression's fitted value, as a function of the inputs.

The fit is a linear combination of the *terms* ``b(x)`` of a basis. With the runs' precisions ``p``
and the diagonal matrix ``V`` of prior variances, its coefficients have the posterior covariance
``(Σ_i p_i b(x_i) b(x_i)ᵀ + V⁻¹)⁻¹``.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, DampedBasis
from uqplugins.chaos.priors import condition
from uqplugins.chunking import chunks

# With no prior, each coefficient gets one that is this many times as wide as the variance of its
# estimate alone. It only keeps redundant terms solvable.
_FLAT_PRIOR = 1e10


@dataclass(frozen=True, eq=False)
class RegressionVariance:
    """``|root @ b(x)|²``, for the terms ``b``; ``rootᵀ root`` is the coefficients' covariance."""

    basis: Basis
    root: Floats

    def __call__(self, X: Floats) -> Floats:
        """Return the variance at each row of ``X``."""
        rooted = (self.root @ self.basis.columns(X[rows]) for rows in chunks(len(X)))
        return np.concatenate([np.sum(part**2, axis=0) for part in rooted])


def regression_variance(
    basis: Basis, X: Floats, precisions: Floats, log_variance: Floats | None = None
) -> RegressionVariance:
    """Return the variance after runs at ``X``, whose noise variances are one over ``precisions``.

    ``log_variance`` is that of each coefficient's normal prior, if they have any. A *damped* basis,
    whose terms give way to simple ones where runs are thin, is taken without its damping.
    """
    if isinstance(basis, DampedBasis):  # Damping hides how little is known, and cures none of it.
        basis = basis.base.select(basis.terms)
    gram = np.zeros((len(basis), len(basis)))
    for rows in chunks(len(X)):
        scaled = basis.columns(X[rows]) * np.sqrt(precisions[rows])
        gram += scaled @ scaled.T
    if log_variance is None:
        informations = np.diag(gram)  # Zero for a term that vanishes at every run.
        log_variance = np.log(_FLAT_PRIOR / np.where(informations > 0, informations, gram.max()))
    return RegressionVariance(basis, condition(gram, np.zeros(len(basis)), log_variance).root)
