"""The fitted default QRGMM: a standardised law whose location and scale are polynomial."""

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
        """Return the expansion whose terms a study may try for ``quantity``: a guess."""
        return [self.location]

    def location_variance(self, runs: Runs) -> Variance:
        location_prior, _scale_prior = self.scoring.log_variances
        return variance_on_terms(self, runs, self.location.basis, location_prior)

    def moved_stage(
        self, runs: Runs, latent: Floats, weights: Floats, rng: np.random.Generator
    ) -> FirstStage:
        """Take one step of Fisher scoring, which is enough from so near the optimum."""
        moved = self.scoring.step(self.functions, runs.X, latent, weights, rng)
        return plain_first_stage(moved, runs.X, latent)

    def describe_location_and_scale(self, inputs: Sequence[str]) -> list[tuple[str, str]]:
        scale_label = "scale" if self.scale.linear else "log scale"
        return [
            ("location", self.location.describe(inputs)),
            (scale_label, self.scale.expansion.describe(inputs)),
        ]
