"""Let the location and the scale fall back on something tame, where the runs are thin.

The location falls back on a quadratic, once its posterior deviation exceeds that of the outputs
about their own plane; with few *sites*, or distinct input points, on a plane or a constant. The
scale is a *link*, exponential or nearly linear, of a polynomial *predictor*, which falls back on a
constant. A fit that is known well enough throughout the box of its runs keeps its polynomials.

That fading into the simple terms is *damping*. *Probes* are trial points throughout the box. The
*latent* output is what was fitted: the output before a *warp*, which is an exponential if it bends.
See "Where the runs are thin" in ``docs/methods/location-scale.md``.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.bases import ChaosBasis, DampedBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.variance import RegressionVariance
from uqplugins.data.probes import recombined_runs, uniform_in_box
from uqplugins.emulators.location_scale.refit import LocationAndScale
from uqplugins.emulators.location_scale.scale import Scale
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.laws.warps import Warp

# Empirical. Squares carry the tails that a reliability study needs. Higher degrees more often
# stand for a kink or a wave, which they cannot carry on.
_HIGHEST_TRUSTED_DEGREE = 2
# Least squares on p terms and n random points has a leverage of about p / (n - p) at a new one.
# This keeps it under two. A fallback with more terms would be wilder than what it replaces.
_MOST_TERMS_PER_SITE = 2 / 3
# Empirical. Under either link, the predictor may be uncertain by about half the typical scale.
_SCALE_TOLERANCE = 0.5
# A direction in which the simple terms hardly vary on the runs gets no slope in the fallback.
_LEAST_SINGULAR_VALUE = 1e-3


def damped_functions(fit: LocationScaleFit, X: Floats) -> LocationAndScale:
    """Return the location and the scale as functions, for a fit to runs at ``X``.

    Terms that the user chose are left as they are, and so is a fit without noise.
    """
    scale = fit.scale_function()
    if fit.noiseless:
        return LocationAndScale(fit.location.expansion(), scale)
    probes = np.r_[recombined_runs(X), uniform_in_box(X)]

    linear = terms_up_to(fit.location, degree=1)
    plane_terms = fit.location.columns[linear]
    off_plane = fit.latent - _regress(fit.latent, plane_terms) @ plane_terms
    trusted = _trusted_terms(fit.location, sites=_site_count(X))
    location = damped(fit.location, trusted, float(np.std(off_plane)), probes)

    constant = terms_up_to(fit.scale, degree=0)
    predictor = damped(fit.scale, constant, _SCALE_TOLERANCE, probes)
    return LocationAndScale(location, replace(scale, expansion=predictor))


class WarpedModel(Protocol):
    """A fitted model of a warped output, with a location and a scale."""

    @property
    def warp(self) -> Warp: ...

    @property
    def location(self) -> Expansion: ...

    @property
    def scale(self) -> Scale: ...


def can_explode(model: WarpedModel) -> bool:
    """Tell whether a model could be extreme far from its runs by accident, and not by evidence.

    That takes a curved location, or a varying scale under a warp's exponential.
    """
    is_curved = not _has_degree_up_to(model.location, 1)
    has_varying_scale = not _has_degree_up_to(model.scale.expansion, 0)
    return is_curved or (model.warp.bend != 0 and has_varying_scale)


def _has_degree_up_to(expansion: Expansion, degree: int) -> bool:
    basis = expansion.basis
    return isinstance(basis, ChaosBasis) and basis.indices.sum(axis=1).max() <= degree


def damped(
    regression: AdaptiveRegression,
    simple: Ints,
    tolerance: float,
    probes: Floats,
    weights: Floats | float = 1.0,
) -> Expansion:
    """Return the expansion, damped if its posterior deviation passes ``tolerance`` at a probe.

    Damped, it is ``s * plain + (1 - s) * fallback``, with ``s = min(1, tolerance² / variance(x))``.
    The fallback is its least-squares fit by the terms at the positions ``simple``, at the runs
    and with their ``weights``.
    """
    plain = regression.expansion()
    # A space that is not growing holds the user's own terms.
    if not regression.space.growing or len(simple) == len(plain.basis):
        return plain
    root = regression.posterior.root / tolerance
    if not RegressionVariance(plain.basis, root)(probes).max() > 1:  # It is over tolerance².
        return plain
    columns = regression.columns * np.sqrt(weights)
    basis = DampedBasis(
        base=plain.basis,
        root=root,
        simple=simple,
        fallback=_regress(columns, columns[simple]),
        terms=np.arange(len(plain.basis)),
    )
    return Expansion(basis, plain.coefficients)


def _trusted_terms(regression: AdaptiveRegression, sites: int) -> Ints:
    """Return the terms of the highest trusted degree that so many distinct points can settle."""
    for degree in range(_HIGHEST_TRUSTED_DEGREE, 0, -1):
        terms = terms_up_to(regression, degree)
        if len(terms) <= _MOST_TERMS_PER_SITE * sites:
            return terms
    return terms_up_to(regression, degree=0)


def terms_up_to(regression: AdaptiveRegression, degree: int) -> Ints:
    """Return the positions of the terms of at most this total degree."""
    return np.flatnonzero(regression.indices.sum(axis=1) <= degree)


def _regress(targets: Floats, terms: Floats) -> Floats:
    """Return the least-squares coefficients (..., terms) of values (..., runs) on the terms."""
    coefficients, *_ = np.linalg.lstsq(terms.T, targets.T, rcond=_LEAST_SINGULAR_VALUE)
    return np.asarray(coefficients.T, dtype=float)


def _site_count(X: Floats) -> int:
    """Count the distinct rows. One column mostly tells that all are, and costs far less."""
    return len(X) if len(np.unique(X[:, :1])) == len(X) else len(np.unique(X, axis=0))
