"""A fitted stochastic kriging: a standardised law whose location and log scale are kriged.

The fit is made in a *latent* variable, which an increasing *warp* maps to the output; or, if the
model has ``ranks``, to the normal score of the output's rank. The Gaussian processes take
*coordinates*: the inputs, mapped to a size of about one. A *plane* is the basis of the constant and
the coordinates. A posterior mean is a plane plus Matérn terms, each about a point, its *centre*.
The runs at a *site*, a distinct input point, are pooled into one observation: their mean, weighted
by their precisions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import KernelBasis, RotatedBasis
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Variance, no_variance
from uqplugins.emulators.kriging.sited import sited, trust_in
from uqplugins.emulators.kriging.updating import kernel_basis, log_scale_observations, replicate
from uqplugins.emulators.location_scale.refit import LocationAndScale
from uqplugins.emulators.standardised.imputation import latent_outputs
from uqplugins.emulators.standardised.model import FirstStage, Standardised
from uqplugins.solvers.kriging.covariance import Covariance
from uqplugins.solvers.kriging.posterior import Posterior, condition


@dataclass(frozen=True, eq=False)
class _PosteriorVariance:
    """The variance of the location, as a function of the inputs and not of their coordinates."""

    basis: KernelBasis
    posterior: Posterior

    def __call__(self, X: Floats) -> Floats:
        return self.posterior.variance(self.basis.coordinates(X))


@dataclass(frozen=True, eq=False)
class KrigedQuantiles(Standardised):
    """``Q(z | x) = warp(location(x) + scale(x) * process(z | x))``, at the normal score ``z``.

    The location and the log of the scale are the posterior means of two Gaussian processes, whose
    covariances are ``location_prior`` and ``scale_prior``. ``process`` is not Gaussian: it is the
    quantile function of the standardised residuals. Any ``ranks`` and ``bounds`` apply after the
    warp.
    """

    location_prior: Covariance
    scale_prior: Covariance

    def location_variance(self, runs: Runs) -> Variance:
        """Return the latent location's posterior variance given the runs, as a function of x."""
        if self.noiseless:
            return no_variance
        basis = kernel_basis(self.location)
        latent = latent_outputs(runs, self.warp, self.ranks, self.functions)
        data = sited(runs, basis.plane).observations(latent, self._noise(runs, latent))
        return _PosteriorVariance(basis, condition(self.location_prior, data, basis.centres))

    def _noise(self, runs: Runs, latent: Floats) -> Floats:
        """Return each run's noise variance, which is raised for an outlier."""
        scales = self.scale(runs.X)
        return scales**2 / trust_in((latent - self.location(runs.X)) / scales)

    def moved_stage(
        self, runs: Runs, latent: Floats, weights: Floats, rng: np.random.Generator
    ) -> FirstStage:
        """Condition both processes anew, with their covariances and their centres as they are.

        This is the first stage of a bootstrap replicate, in which the runs have the random
        ``weights``. It returns a location, a scale, and the runs' leave-one-out residuals over
        their deviations. `replicate` gives a posterior mean under a prior whose own mean is drawn
        from that prior, so that replicates differ between the runs too. The log scale takes one
        step of Fisher scoring, by conditioning on that step's ``working`` response.
        """
        basis = kernel_basis(self.location)
        sites = sited(runs, basis.plane)
        scales = self.scale(runs.X)
        noise = self._noise(runs, latent)

        # Residuals come from the fit itself: under a drawn prior they would count its error twice.
        fitted = condition(self.location_prior, sites.observations(latent, noise), basis.centres)
        others = sites.without_each_run(fitted.left_out(), latent, noise)
        residuals = latent - others.means
        variances = scales**2 + others.variances

        sites = sites._replace(weights=weights)
        location = replicate(self.location_prior, basis, sites.observations(latent, noise), rng)
        working = log_scale_observations(
            sites,
            predictor=self.scale.expansion(runs.X),
            errors=residuals / np.sqrt(variances),
            noise_shares=scales**2 / variances,
        )
        predictor = replicate(self.scale_prior, kernel_basis(self.scale), working, rng)
        scale = replace(self.scale, expansion=predictor)
        errors = residuals / np.sqrt(scale(runs.X) ** 2 + others.variances)
        # The zeros keep the location, which follows each run's noise, from predicting the errors.
        return FirstStage(LocationAndScale(location, scale), errors, np.zeros(len(runs)))

    def describe_location_and_scale(self, inputs: Sequence[str]) -> list[tuple[str, str]]:
        if self.noiseless:
            return [("location", "a plane"), ("scale", "no noise")]
        basis = kernel_basis(self.location)
        coordinates = basis.plane.labels(inputs)[1:]
        if isinstance(basis.plane, RotatedBasis):  # One more coordinate, along the steepest slopes.
            coordinates[-1] = "their main direction"
        named_lengths = zip(coordinates, basis.lengths, strict=True)
        lengths = [f"{name} {length:.2g}" for name, length in named_lengths]
        return [
            ("location", f"a Gaussian process on {len(basis.centres):,} centres"),
            ("correlation lengths", ", ".join(lengths) or "none"),
            ("log scale", f"a Gaussian process on {len(kernel_basis(self.scale).centres)} centres"),
        ]
