"""What the package asks of an input law that is written in OpenTURNS, chaospy or scipy.

Such a library is called a *host*.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.families import Family
from uqplugins.inputs.marginals import Marginal

RULES = ("lhs", "sobol", "halton", "random")  # The kinds of design that every host can draw.

_LEAST_TAIL = 2.0**-53  # The gap between 1 and the float below it.
_SEED_LIMIT = 2**31  # Every host accepts a seed below this.


class Host(ABC):
    """A user's input law, ``source``, behind one interface.

    Inputs are numbered from 0, and a table of points has one point a row. Independent inputs
    are reached one at a time. Dependent ones are reached together, through the host's map to
    independent standard normals (their normal scores), such as Rosenblatt's or Nataf's.
    """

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

    # One input at a time.

    @abstractmethod
    def quantile(self, input_number: int, levels: Floats) -> Floats:
        """Return the quantiles of one input, in the shape of ``levels``."""

    @abstractmethod
    def marginal(self, input_number: int) -> Marginal:
        """Return the law of one input, in our own form, which can be saved without the host."""

    @abstractmethod
    def log_density(self, input_number: int, x: Floats) -> Floats:
        """Return the log density of one input, at each of its values ``x``."""

    def family(self, input_number: int, degree: int) -> Family | None:
        """Return the orthonormal polynomials of one input up to ``degree``, if the host has any."""
        return None

    # Designs.

    @abstractmethod
    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return ``size`` points of the unit cube, from the host's sampler for one of `RULES`."""

    def from_unit(self, points: Floats) -> Floats:
        """Map uniform points of the unit cube to points of the input law.

        Here each column goes through its input's quantile function. A host that has dependent
        laws overrides this for them.
        """
        return np.column_stack([self.quantile(j, levels) for j, levels in enumerate(points.T)])

    # Dependent inputs. A host leaves out what it cannot do.

    def joint_log_density(self, X: Floats) -> Floats:
        """Return the log density of all the inputs together, at each row of ``X``."""
        raise NotImplementedError

    def to_scores(self, X: Floats) -> Floats:
        """Map points of the input law to independent standard normals."""
        raise NotImplementedError

    def score_jacobian(self, X: Floats) -> Floats:
        """Return the derivatives of `to_scores`, of shape (rows, scores, inputs)."""
        raise NotImplementedError

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals to points of the input law."""
        raise NotImplementedError


def belongs_to(thing: Any, package: str) -> bool:
    """Tell whether the class of ``thing``, or a base of it, is from ``package``.

    Unlike ``isinstance``, this does not need the package to be imported.
    """
    return any(kind.__module__.partition(".")[0] == package for kind in type(thing).__mro__)


def strictly_inside(levels: Floats) -> Floats:
    """Move levels off 0 and 1, where a quantile or a normal score may be infinite."""
    return np.clip(levels, _LEAST_TAIL, 1 - _LEAST_TAIL)


def draw_seed(rng: np.random.Generator) -> int:
    """Draw a seed for a host's own generator, so that ``rng`` decides its draws."""
    return int(rng.integers(_SEED_LIMIT))
