"""Let a stochastic expansion fall back on something tame, where the runs are thin.

Its mean fades into a plane, and each other *amplitude*, the factor of one polynomial of the latent
variable, into a constant. That *damping* starts where the amplitude's posterior deviation passes
that of the outputs about their own plane. An amplitude that is known better throughout the box of
the runs stays a polynomial.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis, DampedBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.data.probes import recombined_runs, uniform_in_box
from uqplugins.data.runs import Runs

_MOST_TERMS_PER_SITE = 0.5  # A plane of more terms would be wilder than what it replaces.
_LEAST_SINGULAR_VALUE = 1e-3  # A direction in which the runs hardly vary gets no slope.


def damped(expansion: StochasticExpansion, root: Floats, runs: Runs) -> StochasticExpansion:
    """Return the expansion, damped where ``runs`` are thin.

    ``rootᵀ root`` is the posterior covariance of all its coefficients, by rising order.
    """
    mean, *others = expansion.amplitudes
    plane = _terms_up_to(mean, degree=1)
    if len(plane) > _MOST_TERMS_PER_SITE * (runs.sites().max() + 1):
        plane = _terms_up_to(mean, degree=0)
    y = (runs.y - expansion.centre) / expansion.spread
    on_plane = mean.basis.select(plane).matrix(runs.X)
    tolerance = np.std(y - on_plane @ _regress(on_plane, y))

    ends = np.cumsum([len(amplitude.basis) for amplitude in expansion.amplitudes])
    roots = np.split(root / tolerance, ends[:-1], axis=1)
    simple = [plane, *(_terms_up_to(amplitude, degree=0) for amplitude in others)]
    probes = np.r_[recombined_runs(runs.X), uniform_in_box(runs.X)]
    parts = zip(expansion.amplitudes, roots, simple, strict=True)
    return replace(expansion, amplitudes=tuple(_damp(*part, runs.X, probes) for part in parts))


def _damp(amplitude: Expansion, root: Floats, simple: Ints, X: Floats, probes: Floats) -> Expansion:
    """Return the amplitude, fading into its ``simple`` terms if it is too uncertain at a probe."""
    matrix = amplitude.basis.matrix(X)
    basis = DampedBasis(
        base=amplitude.basis,
        root=np.asarray(np.linalg.qr(root, mode="r")),
        simple=simple,
        fallback=_regress(matrix[:, simple], matrix).T,
        terms=np.arange(len(amplitude.basis)),
    )
    is_needed = len(simple) < len(basis) and basis.variances(probes).max() > 1
    return Expansion(basis, amplitude.coefficients) if is_needed else amplitude


def _terms_up_to(amplitude: Expansion, degree: int) -> Ints:
    assert isinstance(amplitude.basis, ChaosBasis)
    return np.flatnonzero(amplitude.basis.indices.sum(axis=1) <= degree)


def _regress(matrix: Floats, targets: Floats) -> Floats:
    return np.linalg.pinv(matrix, rcond=_LEAST_SINGULAR_VALUE) @ targets
