"""What the package asks of an input law that is written in a host's terms."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family
from uqplugins.inputs.marginals import Marginal

RULES = ("lhs", "sobol", "halton", "random")


class Host(ABC):
    """A user's input law, ``source``, behind one interface."""

    def __init__(self, source: Any) -> None:
        self.source = source

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of inputs."""

    @property
    def names(self) -> tuple[str, ...] | None:
        """The inputs' names, if the user gave any."""
        return None

    @property
    def independent(self) -> bool:
        """Whether the inputs are independent."""
        return True

    @abstractmethod
    def quantile(self, input_number: int, levels: Floats) -> Floats:
        """Return quantiles of one of independent inputs."""

    @abstractmethod
    def marginal(self, input_number: int) -> Marginal:
        """Return the law of one of independent inputs."""

    @abstractmethod
    def log_density(self, input_number: int, x: Floats) -> Floats:
        """Return the log density of one input."""

    def joint_log_density(self, X: Floats) -> Floats:
        """Return the log density of dependent inputs."""
        raise NotImplementedError

    def family(self, input_number: int, degree: int) -> Family | None:
        """Return the host's orthonormal polynomials of one input, if it has them."""
        return None

    @abstractmethod
    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return points of the unit cube from the host's own sampler."""

    def from_unit(self, points: Floats) -> Floats:
        """Map points of the unit cube to inputs."""
        return np.column_stack([self.quantile(j, levels) for j, levels in enumerate(points.T)])

    def to_scores(self, X: Floats) -> Floats:
        """Map dependent inputs to independent standard normals."""
        raise NotImplementedError

    def score_jacobian(self, X: Floats) -> Floats:
        """Return the derivatives of `to_scores`, of shape (rows, scores, inputs), if known."""
        raise NotImplementedError

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals to dependent inputs."""
        raise NotImplementedError


def belongs_to(thing: Any, package: str) -> bool:
    """Tell whether a class of ``thing`` comes from ``package``, without importing it."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(thing).__mro__)
