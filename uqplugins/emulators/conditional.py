"""What a fit produces: the law of one output as a function of the inputs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from uqplugins.aliases import Floats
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
