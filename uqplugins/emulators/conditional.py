"""What a fit produces: the law of one output as a function of the inputs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.runs import Runs
from uqplugins.laws.law import Law


class Conditional(ABC):
    """The law of one output given the inputs. Subclasses are frozen dataclasses of arrays."""

    converged: bool = True

    @abstractmethod
    def law(self, X: Floats) -> Law:
        """Return the laws at the rows of ``X``."""

    @abstractmethod
    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        """Return the rows of a summary."""

    def quantile(self, X: Floats, levels: Floats) -> Floats:
        """Return quantiles of shape (rows, levels)."""
        return self.law(X)[:, None].ppf(levels)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return each row's quantile at its own normal score; scores may have leading axes."""
        return self.law(X).from_score(score)

    def mean(self, X: Floats) -> Floats:
        """Return each row's mean."""
        return self.law(X).mean()

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the derivatives of `from_score` in the inputs, (rows, inputs), if known."""
        raise NotImplementedError

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> "Conditional":
        """Refit the coefficients alone, with each run's weight times its factor.

        Priors get centres that are drawn from themselves, so that what they shrink away counts
        as uncertain. A model that cannot start from itself stays as it is.
        """
        return self
