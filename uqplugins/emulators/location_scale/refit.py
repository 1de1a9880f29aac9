"""Update the coefficients of a location and a scale whose form is already chosen.

This brings in the runs that the search did not see, and serves the bootstrap. One step of Fisher
scoring is enough, since the start is already within sampling error of the optimum.

The model is ``latent = location + σ e``, where ``e`` has Student's law with ``ν`` degrees of
freedom, and the scale ``σ`` is a link of an expansion, the predictor ``p``.

``latent`` is the output after its transformation, and the *form* is the choice of that
transformation, of the terms and of the link. The *first stage* is the search that made it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.priors import condition
from uqplugins.chunking import chunks
from uqplugins.emulators.location_scale.scale import Scale, log_scale_slope
from uqplugins.emulators.location_scale.state import LocationScaleFit
from uqplugins.emulators.location_scale.student import location_step, log_scale_step
from uqplugins.progress import tick


class LocationAndScale(NamedTuple):
    """The two functions of the inputs, in latent units."""

    location: Expansion
    scale: Scale


@dataclass(frozen=True, eq=False)
class Scoring:
    """What a fitted model keeps of its first stage, in order to refit it.

    Attributes
    ----------
    freedom : float
        The degrees of freedom ``ν`` of Student's law.
    log_variances : (ndarray, ndarray)
        Those of the normal priors on the location's coefficients, and on the scale's.
    """

    freedom: float
    log_variances: tuple[Floats, Floats]

    def step(
        self,
        start: LocationAndScale,
        X: Floats,
        latent: Floats,
        weights: Floats,
        rng: np.random.Generator | None = None,
    ) -> LocationAndScale:
        """Take one scoring step on both expansions at once, on any number of runs.

        Each is regressed on its value plus the run's scoring step, with the run's weight times
        Fisher's information as the precision. The information is ``(ν + 1) / ((ν + 3) σ²)`` about
        the location, and ``2 ν s² / (ν + 3)`` about the scale's predictor ``p``, where
        ``s = d log σ / dp``. With ``rng``, each prior's centre is drawn from that prior, so that
        the bootstrap counts what the prior shrinks away as uncertain.
        """
        location, scale = start
        freedom = self.freedom
        location_prior, scale_prior = self.log_variances
        location_equations = _NormalEquations(location_prior, rng)
        scale_equations = _NormalEquations(scale_prior, rng)
        for rows in chunks(len(X)):
            location_columns = location.basis.columns(X[rows])
            scale_columns = scale.expansion.basis.columns(X[rows])
            locations = location.coefficients @ location_columns
            predictor = scale.expansion.coefficients @ scale_columns
            scales = scale.link(predictor)
            slope = log_scale_slope(predictor, scale.linear)
            errors = (latent[rows] - locations) / scales
            location_equations.add(
                location_columns,
                targets=locations + scales * location_step(errors, freedom),
                precisions=weights[rows] * ((freedom + 1) / scales**2) / (freedom + 3),
            )
            scale_equations.add(
                scale_columns,
                targets=predictor + log_scale_step(errors, freedom) / slope,
                precisions=weights[rows] * (2 * freedom * slope**2) / (freedom + 3),
            )
            tick()
        new_location = Expansion(location.basis, location_equations.solve())
        new_predictor = Expansion(scale.expansion.basis, scale_equations.solve())
        return LocationAndScale(new_location, replace(scale, expansion=new_predictor))


def scoring_of(fit: LocationScaleFit) -> Scoring:
    """Return what it takes to refit ``fit``."""
    return Scoring(fit.freedom, (fit.location.log_variance, fit.scale.log_variance))


class _NormalEquations:
    """``(A P Aᵀ + V⁻¹) c = A P t + V⁻¹ m``, summed over chunks of runs.

    ``A`` holds the terms at the runs, ``P`` their precisions and ``t`` their targets. The prior of
    the coefficients ``c`` is ``N(m, V)``, with a diagonal ``V``.
    """

    def __init__(self, log_variance: Floats, rng: np.random.Generator | None) -> None:
        terms = len(log_variance)
        self.log_variance = log_variance
        self.gram = np.zeros((terms, terms))
        if rng is None:
            self.right_side = np.zeros(terms)
        else:  # If m is drawn from N(0, V), then V⁻¹ m is from N(0, V⁻¹).
            self.right_side = rng.standard_normal(terms) * np.exp(-log_variance / 2)

    def add(self, columns: Floats, targets: Floats, precisions: Floats) -> None:
        """Add some runs; ``columns`` has the shape (terms, runs)."""
        roots = np.sqrt(precisions)
        weighted = columns * roots
        self.gram += weighted @ weighted.T
        self.right_side += weighted @ (roots * targets)

    def solve(self) -> Floats:
        """Return the coefficients."""
        return condition(self.gram, self.right_side, self.log_variance).mean
