"""The fitted default QRGMM: a standardised law whose location and scale are polynomial.

The location and the scale are the *first stage*. They are fitted to a *latent* variable, which the
increasing *warp* maps to the output. The *process* is the quantile function of the standardised
residuals, ``(latent - location) / scale``, which may change with the inputs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Variance, variance_on_terms
from uqplugins.emulators.location_scale.refit import Scoring
from uqplugins.emulators.standardised.model import FirstStage, Standardised, plain_first_stage


@dataclass(frozen=True, eq=False)
class StandardisedQuantiles(Standardised):
    """``Q(z | x) = warp(location(x) + scale(x) * process(z | x))``, at the normal score ``z``.

    ``scoring`` holds the coefficients' priors and the noise's law: what it takes to refit them.
    """

    scoring: Scoring

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the location, as a guess at the terms of any ``quantity``, such as the mean.

        If the quantity proves to be a polynomial in them, its Sobol' indices are exact.
        """
        return [self.location]

    def location_variance(self, runs: Runs) -> Variance:
        """Return the location's posterior variance given the runs, as a function of the inputs."""
        location_prior, _scale_prior = self.scoring.log_variances
        return variance_on_terms(self, runs, self.location.basis, location_prior)

    def moved_stage(
        self, runs: Runs, latent: Floats, weights: Floats, rng: np.random.Generator
    ) -> FirstStage:
        """Return a bootstrap replicate's location, scale and residuals, under its ``weights``.

        One step of Fisher scoring, with Student's noise, is enough from so near the optimum.
        ``rng`` draws the priors' centres, so that what they shrink away counts as uncertain.
        """
        moved = self.scoring.step(self.functions, runs.X, latent, weights, rng)
        return plain_first_stage(moved, runs.X, latent)

    def describe_location_and_scale(self, inputs: Sequence[str]) -> list[tuple[str, str]]:
        """Return a summary's rows (label, text). The scale's polynomial may be that of its log."""
        scale_label = "scale" if self.scale.linear else "log scale"
        return [
            ("location", self.location.describe(inputs)),
            (scale_label, self.scale.expansion.describe(inputs)),
        ]
