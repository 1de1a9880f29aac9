"""What the package asks of an input law that is written in OpenTURNS, chaospy or scipy.

Such a library is called a *host*.
"""

from abc import ABC, abstractmethod
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.categories import Categories
from uqplugins.chaos.families import Family
from uqplugins.inputs.joint_atoms import JointAtoms
from uqplugins.inputs.marginals import Marginal, Support

RULES = ("lhs", "sobol", "halton", "random")  # The kinds of design that every host can draw.

_LEAST_TAIL = 2.0**-53  # The gap between 1 and the float below it.
_SEED_LIMIT = 2**31  # Every host accepts a seed below this.
STAND_IN_DRAWS = 2**17  # They stand for a law that can only be sampled.
_DRAWS_PER_POINT = 16  # A design of such a law is chosen among this many times its size.


class JointMap(Enum):
    """How independent variables become dependent inputs."""

    SMOOTH = auto()  # By the host's map, such as Rosenblatt's or Nataf's, which has an inverse.
    STEPPED = auto()  # By the host's map, which has none, since some inputs have atoms.
    LISTED = auto()  # By a choice among the law's atoms.
    SAMPLED = auto()  # By a choice among many draws, since the host has no map that works.


class Host(ABC):
    """A user's input law, ``source``, behind one interface.

    Inputs are numbered from 0, and a table of points has one point a row. Independent inputs
    are reached one at a time. Dependent ones are reached together, by a `JointMap` from independent
    uniform variables, or from independent standard normals (their normal *scores*).
    """

    def __init__(self, source: Any) -> None:
        self.source = source

    @property
    def title(self) -> str:
        """What messages call the law: the name of its class."""
        return type(self.source).__name__

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of inputs."""

    @property
    def names(self) -> tuple[str, ...] | None:
        """The inputs' names, if the user gave any."""
        return None

    @property
    def labels(self) -> tuple[str, ...] | None:
        """What the host calls the inputs, be it by default."""
        return self.names

    @property
    def independent(self) -> bool:
        """Whether the inputs are independent."""
        return True

    @property
    def categories(self) -> Categories:
        """The inputs that are categories. Points hold the codes of their levels."""
        return ()

    # One input at a time, unless the host can only sample them together.

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        """Return the quantiles of one input, in the shape of ``levels``."""
        raise NotImplementedError

    def marginal(self, input_number: int) -> Marginal:
        """Return the law of one input, in our own form, which can be saved without the host."""
        raise NotImplementedError

    def log_density(self, input_number: int, x: Floats) -> Floats:
        """Return the log density of one input, at each of its values ``x``."""
        raise NotImplementedError

    def support(self, input_number: int) -> Support:
        """Return the ends of one input's law, as far as the host knows them."""
        return Support()

    def family(self, input_number: int, degree: int) -> Family | None:
        """Return the orthonormal polynomials of one input up to ``degree``, if the host has any."""
        return None

    # Designs.

    @abstractmethod
    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return ``size`` points of the unit cube, from the host's sampler for one of `RULES`."""

    def design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return ``size`` points of the input law, by one of `RULES`.

        If the law can only be sampled, the rule's points of the unit cube pick among many fresh
        draws, by halving them along each input in turn. That keeps the design evenly spread.
        """
        levels = strictly_inside(self.unit_design(size, rule, rng))
        if self.independent or self.joint_map is not JointMap.SAMPLED:
            return self.from_unit(levels)
        if rule == "random":
            return self.draws(size, rng)
        return JointAtoms(self.draws(_DRAWS_PER_POINT * size, rng)).from_unit(levels)

    def from_unit(self, points: Floats) -> Floats:
        """Map uniform points of the unit cube to points of the input law."""
        if self.independent:
            return np.column_stack([self.quantile(j, levels) for j, levels in enumerate(points.T)])
        if self.has_own_map:
            return self._own_map_from_unit(points)
        return self._joint_atoms.from_unit(points)

    # Dependent inputs.

    @property
    def joint_map(self) -> JointMap:
        """How the inputs are reached together."""
        return JointMap.SAMPLED

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """Return independent draws (size, inputs). A host with no map overrides this."""
        return self.from_unit(rng.random((size, self.dimension)))

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals to points of the input law."""
        if self.has_own_map:
            return self._own_map_from_scores(scores)
        return self._joint_atoms.from_scores(scores)

    def to_scores(self, X: Floats) -> Floats:
        """Undo `from_scores` if it is smooth; or else give each input its own normal score."""
        if self.joint_map is JointMap.SMOOTH:
            return self.own_map_to_scores(X)
        return self._joint_atoms.marginal_scores(X)

    @property
    def has_own_map(self) -> bool:
        """Whether the host's own map from independent variables works."""
        return self.joint_map in (JointMap.SMOOTH, JointMap.STEPPED)

    @cached_property
    def _joint_atoms(self) -> JointAtoms:
        """The law's atoms if they are listed, or else draws, the same ones every time."""
        if self.joint_map is JointMap.LISTED:
            return self._listed_atoms()
        return JointAtoms(self.draws(STAND_IN_DRAWS, np.random.default_rng(0)))

    def __getstate__(self) -> dict[str, Any]:
        return {"source": self.source}  # All else is worked out again when it is needed.

    # A host leaves out what it cannot do.

    def joint_log_density(self, X: Floats) -> Floats:
        """Return the log density of all the inputs together, at each row of ``X``."""
        raise NotImplementedError

    def own_map_to_scores(self, X: Floats) -> Floats:
        """Map points to normal scores as the host does, be that map smooth or not."""
        raise NotImplementedError

    def score_jacobian(self, X: Floats) -> Floats:
        """Return the derivatives of `own_map_to_scores`, of shape (rows, scores, inputs)."""
        raise NotImplementedError

    def _own_map_from_unit(self, points: Floats) -> Floats:
        return self._own_map_from_scores(special.ndtri(points))

    def _own_map_from_scores(self, scores: Floats) -> Floats:
        raise NotImplementedError

    def _listed_atoms(self) -> JointAtoms:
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
