"""Choose a kernel's parameters: those of greatest posterior density, under a weak prior.

The parameters are a Matérn correlation length for each input, the variances of a linear and of a
quadratic trend, and the nugget. The values are N(0, σ² K), at the most likely σ², with

    K = Matérn + 1 + linear * (1 + a·b) + quadratic * (1 + (a·b)²) + nugget * I

between points a and b. The *evidence* is that marginal likelihood. A kernel's ``parameters`` hold
logarithms, and its ``smoothness`` is Matérn's ν.

The prior makes the logarithms of the parameters independent and normal. It is an empirical choice,
for points and values of order one, and keeps a few runs from driving a length to an extreme.
"""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.solvers.gaussian_process.kernel import Kernel
from uqplugins.solvers.gaussian_process.process import GaussianProcess


class _Prior(NamedTuple):
    """The normal prior of a parameter's logarithm, and the bounds of the search for it."""

    mean: float
    std: float
    bounds: tuple[float, float]


_LINEAR = _Prior(mean=0.0, std=7.0, bounds=(-15.0, 25.0))
_QUADRATIC = _Prior(mean=-2.0, std=7.0, bounds=(-15.0, 25.0))
_NUGGET = _Prior(mean=-20.0, std=20.0, bounds=(-30.0, 0.0))
_TYPICAL_LENGTH = 1.5  # Times the root of the dimension, as distances between points grow.

_LINE_SEARCH_STEPS = 6
_TOLERANCE = 1e-4  # The relative gain at which the search ends: predictions need no sharp optimum.


class Tuned(NamedTuple):
    """A kernel, and its log evidence plus its log prior density, but for a constant."""

    kernel: Kernel
    log_posterior: float


def _priors(dimension: int) -> list[_Prior]:
    """Return the prior of each of a kernel's ``parameters``, in their order."""
    length = _Prior(mean=np.log(_TYPICAL_LENGTH * dimension**0.5), std=1.3, bounds=(-4.0, 6.0))
    return [length] * dimension + [_LINEAR, _QUADRATIC, _NUGGET]


def prior_kernel(dimension: int, smoothness: float) -> Kernel:
    """Return the kernel at the centre of the prior."""
    return Kernel(smoothness, np.array([prior.mean for prior in _priors(dimension)]))


def tune(start: Kernel, X: Floats, y: Floats, offset_rows: Bools, evaluations: int) -> Tuned:
    """Maximise the log posterior from ``start``, in about so many evaluations of it.

    The values are ``y`` (n,) at ``X`` (n, d); those in ``offset_rows`` share an unknown offset,
    which lets the process rise across a plateau of the output. It takes its most likely value of
    at least zero. The smoothness stays that of ``start``.
    """
    from scipy.optimize import minimize

    priors = _priors(X.shape[1])
    means = np.array([prior.mean for prior in priors])
    stds = np.array([prior.std for prior in priors])

    def loss_and_gradient(parameters: Floats) -> tuple[float, Floats]:
        process = GaussianProcess(Kernel(start.smoothness, parameters), X, y, offset_rows)
        z = (parameters - means) / stds
        loss = z @ z / 2 - process.log_evidence
        gradient = z / stds - process.evidence_gradient()
        return loss, gradient

    found = minimize(
        loss_and_gradient,
        start.parameters,
        jac=True,
        method="L-BFGS-B",
        bounds=[prior.bounds for prior in priors],
        options={"maxfun": evaluations, "maxls": _LINE_SEARCH_STEPS, "ftol": _TOLERANCE},
    )
    return Tuned(Kernel(start.smoothness, found.x), -float(found.fun))
