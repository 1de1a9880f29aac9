"""Input laws, samplers and polynomial families of chaospy.

chaospy holds one point a column, hence the transposes. It calls the cumulative distribution
function ``fwd`` and the quantile function ``inv``; for several inputs, these are Rosenblatt's map
to the unit cube and its inverse. It holds an integer law as a continuous one, with the
probability of ``k`` spread over ``(k - 1/2, k + 1/2)``.

chaospy is one *host*: a library in which users write input laws. A *family* is the orthonormal
polynomials of one input. *Scores* are the independent standard normals that a point maps to.
"""

from typing import Any

import chaospy
import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import MonomialBasis
from uqplugins.chaos.families import Family, from_monic
from uqplugins.inputs.host import Host, JointMap, draw_seed, strictly_inside
from uqplugins.inputs.marginals import Marginal, Support, discrete
from uqplugins.inputs.recognition import recognise

_RULES = {"lhs": "latin_hypercube", "sobol": "sobol", "halton": "halton", "random": "random"}
_TAIL_LEVELS = np.array([1e-9, 1e-5, 1 - 1e-5, 1 - 1e-9])


class ChaospyHost(Host):
    """A ``chaospy.Distribution``, held as ``source``."""

    @property
    def dimension(self) -> int:
        return len(self.source)

    @property
    def independent(self) -> bool:
        return self.dimension == 1 or not self.source.stochastic_dependent

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        law = self._component(input_number)
        values = np.asarray(law.inv(levels), dtype=float)
        return rounded_as_drawn(values, law)

    def marginal(self, input_number: int) -> Marginal:
        """Return one input's law in our own form: its atoms, a closed form, or a quantile table."""
        law = self._component(input_number)
        if not law.interpret_as_integer:
            return recognise(law.inv, _true_ends(law))
        atoms = np.arange(_least_integer(law), _greatest_integer(law) + 1)
        return discrete(atoms, probabilities=law.fwd(atoms + 0.5) - law.fwd(atoms - 0.5))

    def log_density(self, input_number: int, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):  # Outside the support, minus infinity is right.
            return np.log(self._component(input_number).pdf(x))

    def support(self, input_number: int) -> Support:
        """Return chaospy's bounds. For an endless tail it has a far quantile, and clips to that."""
        return Support(self.source.lower[input_number], self.source.upper[input_number])

    def family(self, input_number: int, degree: int) -> Family | None:
        """Convert chaospy's three-term recurrence, if it has one for this law.

        Its monic polynomials obey ``p[k + 1] = (x - shifts[k]) p[k] - norms[k] p[k - 1]``, so
        ``shifts[0]`` is the mean and ``norms[1]`` the variance. Ours are in ``(x - mean) / std``.
        """
        steps = np.arange(max(degree, 1) + 1)  # Even the constant alone is given its variance.
        try:
            shifts, norms = self._component(input_number).ttr(steps)
        except (NotImplementedError, chaospy.StochasticallyDependentError):
            return None
        mean = float(shifts[0])
        std = float(np.sqrt(norms[1]))
        return from_monic(mean, std, (shifts - mean) / std, norms / std**2).truncated(degree)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return ``size`` points of the unit cube, one a row, from chaospy's sampler."""
        cube = chaospy.Iid(chaospy.Uniform(0, 1), self.dimension)
        columns = cube.sample(size, rule=_RULES[rule], seed=draw_seed(rng))
        points = np.reshape(columns, (self.dimension, size)).T
        if rule in ("sobol", "halton"):
            # These ignore the seed, so shift them at random, modulo one (Cranley and Patterson).
            points = (points + rng.random(self.dimension)) % 1.0
        return points

    @property
    def joint_map(self) -> JointMap:
        """Rosenblatt's map, which every law of chaospy has. With integers it has no inverse."""
        has_integers = any(self._component(j).interpret_as_integer for j in range(self.dimension))
        return JointMap.STEPPED if has_integers else JointMap.SMOOTH

    def own_map_to_scores(self, X: Floats) -> Floats:
        levels = self.source.fwd(X.T).T
        return special.ndtri(strictly_inside(levels))

    def _own_map_from_unit(self, points: Floats) -> Floats:
        rows = enumerate(self.source.inv(points.T))
        return np.column_stack([rounded_as_drawn(x, self._component(j)) for j, x in rows])

    def _own_map_from_scores(self, scores: Floats) -> Floats:
        return self._own_map_from_unit(special.ndtr(scores))

    def _component(self, input_number: int) -> Any:
        return component(self.source, input_number)


def component(law: Any, input_number: int) -> Any:
    """Return chaospy's law of one of several inputs."""
    if len(law) == 1 and not isinstance(law, chaospy.J):
        return law
    part = law[input_number]
    # For an input that came in a block, chaospy.J gives the whole block.
    return part if len(part) == 1 else chaospy.ItemDistribution(input_number, law)


def rounded_as_drawn(values: Floats, law: Any) -> Floats:
    """Round the values of an integer law, as chaospy's own samples are; leave any other's."""
    if not law.interpret_as_integer:
        return values
    return np.clip(np.round(values), _least_integer(law), _greatest_integer(law))


def read_expansion(expansion: Any, dimension: int) -> MonomialBasis:
    """Return an array of chaospy polynomials as a basis, in which ``qj`` is input ``j``.

    chaospy lists the monomials once, with a power for each variable that occurs anywhere, and
    gives each monomial its coefficient in every polynomial.
    """
    monomials = len(expansion.exponents)
    exponents = np.zeros((monomials, dimension), np.int64)
    for name, powers in zip(expansion.names, expansion.exponents.T, strict=True):
        number = name[1:]
        if not (number.isdigit() and int(number) < dimension):
            raise ValueError(f"The expansion's variable {name} is none of the {dimension} inputs.")
        exponents[:, int(number)] = powers
    coefficients = np.array(expansion.coefficients, dtype=float).reshape(monomials, -1)
    return MonomialBasis(exponents, coefficients.T)


def _true_ends(law: Any) -> Support:
    """Return those of chaospy's bounds on which the quantiles close in, and infinity for others.

    chaospy bounds an endless tail too. A bound is taken as true if the quantile of the tail
    probability 1e-9 is at most half as far from it as from the quantile of 1e-5.
    """
    ends = Support(float(law.lower[0]), float(law.upper[0]))
    far_low, near_low, near_high, far_high = law.inv(_TAIL_LEVELS)
    return Support(
        ends.low if far_low - ends.low <= (near_low - far_low) / 2 else -np.inf,
        ends.high if ends.high - far_high <= (far_high - near_high) / 2 else np.inf,
    )


def _least_integer(law: Any) -> float:
    return np.ceil(law.lower[0])


def _greatest_integer(law: Any) -> float:
    return np.floor(law.upper[0])
