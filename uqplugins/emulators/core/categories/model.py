"""A family's fit to the scores of the levels, as a law given the user's own inputs.

``X`` holds the code of each category's level. An ``encoding`` replaces these by the scores.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.categories.encoding import Encoding
from uqplugins.emulators.core.conditional import Conditional, Variance, Widening
from uqplugins.laws.law import Law
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import SCORES, ScorePolyline

_MEDIAN = len(SCORES) // 2


@dataclass(frozen=True, eq=False)
class Encoded(Conditional):
    """The laws of ``fit`` at the encoded inputs."""

    fit: Conditional
    encoding: Encoding

    def __post_init__(self) -> None:
        # Not the fit's error factor: the scores have seen the runs that it held out.
        object.__setattr__(self, "converged", self.fit.converged)
        object.__setattr__(self, "keeps_bounds", self.fit.keeps_bounds)

    @property
    def may_have_gaps(self) -> bool:
        return self.fit.may_have_gaps

    def law(self, X: Floats) -> Law:
        return self.fit.law(self.encoding(X))

    def quantile(self, X: Floats, levels: Floats) -> Floats:
        return self.fit.quantile(self.encoding(X), levels)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        return self.fit.from_score(self.encoding(X), score)

    def mean(self, X: Floats) -> Floats:
        return self.fit.mean(self.encoding(X))

    def parameter(self, name: str, X: Floats) -> Floats:
        return self.fit.parameter(name, self.encoding(X))

    def stochastic_expansion(self) -> StochasticExpansion:
        """Refuse: the fit's expansion, if it has one, is in the scores."""
        self.fit.stochastic_expansion()  # Any other family gives its own reason.
        raise ValueError(
            "This SPCE is an expansion in the scores of a category's levels, which the hosts do "
            "not know. To export it, give the codes as numbers, with a discrete input law."
        )

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the fit's derivatives in the numeric variables, and zero in each category."""
        encoded = self.fit.gradient(self.encoding(X), score)
        numeric = self.encoding.numeric
        gradient = np.zeros(X.shape)
        gradient[:, numeric] = encoded[:, : len(numeric)]
        gradient[:, self.encoding.inputs :] = encoded[:, len(numeric) + len(self.encoding.scores) :]
        return gradient

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return self.fit.describe(self.encoding.names(tuple(inputs)), output)

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate, which predicts at a draw from the scores' posterior."""
        fit = self.fit.refitted(self.encoding.of_runs(runs), factors, rng)
        return Encoded(fit, self.encoding.redrawn(rng))

    def own_widening(self, runs: Runs) -> Widening | None:
        """Return the fit's own widening. The error factor must then cover the scores' error."""
        own = self.fit.own_widening(self.encoding.of_runs(runs))
        return None if own is None else _EncodedWidening(own, self.encoding)

    @property
    def output_map(self) -> OutputMap:
        return self.fit.output_map

    def latent_quantiles(self, X: Floats) -> Floats:
        return self.fit.latent_quantiles(self.encoding(X))

    def location_variance(self, runs: Runs) -> Variance:
        return _VarianceWithScores(self, self.fit.location_variance(self.encoding.of_runs(runs)))

    def weighted_fits(self) -> list[tuple[float, Conditional]]:
        return [(weight, replace(self, fit=fit)) for weight, fit in self.fit.weighted_fits()]


@dataclass(frozen=True, eq=False)
class _EncodedWidening(Widening):
    """A fit's ``own`` predictive laws, at the encoded inputs."""

    own: Widening
    encoding: Encoding

    def law(self, X: Floats, factor: float) -> ScorePolyline:
        return self.own.law(self.encoding(X), factor)

    def quantiles(self, X: Floats, factors: Sequence[float], scores: Floats) -> Floats:
        return self.own.quantiles(self.encoding(X), factors, scores)


@dataclass(frozen=True, eq=False)
class _VarianceWithScores:
    """The fit's own variance, plus the median's squared move as each score errs by a deviation."""

    model: Encoded
    of_fit: Variance

    def __call__(self, X: Floats) -> Floats:
        encoding = self.model.encoding
        encoded = encoding(X)
        variances = self.of_fit(encoded)
        for column, score in enumerate(encoding.scores, start=len(encoding.numeric)):
            if score.deviations.any():
                step = np.zeros(encoded.shape)
                step[:, column] = score.at(X, score.deviations)
                move = (self._medians(encoded + step) - self._medians(encoded - step)) / 2
                variances = variances + move**2
        return variances

    def _medians(self, encoded: Floats) -> Floats:
        return self.model.fit.latent_quantiles(encoded)[:, _MEDIAN]
