"""Input laws and samplers of scipy: independent laws, and its few joint ones.

A *host* puts a user's input law, ``source``, behind the interface that all input laws share.
"""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.checks import as_floats
from uqplugins.generators import spawner_for
from uqplugins.inputs.host import Host, belongs_to
from uqplugins.inputs.marginals import Discrete, Marginal, Support, discrete
from uqplugins.inputs.recognition import recognise

# scipy does not list a discrete law's atoms. They lie one unit apart, between two far quantiles.
_END_LEVELS = np.array([1e-12, 1 - 1e-12])
_MOST_ATOMS = 100_000  # A bound on memory. In a wider range, those at these levels stand for all:
_PROBING_LEVELS = special.ndtr(np.linspace(-7, 7, 2**14))

_MANY_LEVELS = 256


class ScipyHost(Host):
    """Independent ``scipy.stats`` laws, in a list or in a mapping from their names."""

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        for number, law in enumerate(self.laws):
            problem = self._problem_with(number)
            if problem is not None:
                raise ValueError(
                    f"Input {number} is a {_title_of(law)}, {problem}. "
                    "Give laws such as scipy.stats.uniform(0, 1), all from one library."
                )

    @cached_property
    def laws(self) -> list[Any]:
        """The law of each input."""
        return list(self.source.values() if isinstance(self.source, Mapping) else self.source)

    @property
    def title(self) -> str:
        return " and ".join(dict.fromkeys(map(_title_of, self.laws)))

    @property
    def dimension(self) -> int:
        return len(self.laws)

    @property
    def names(self) -> tuple[str, ...] | None:
        if isinstance(self.source, Mapping):
            return tuple(str(name) for name in self.source)
        return None

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        law = self.laws[input_number]
        quantile_function = law.ppf if hasattr(law, "ppf") else law.icdf
        try:
            if np.size(levels) >= _MANY_LEVELS and _is_on_whole_steps(law):
                low, high = law.ppf([np.min(levels), np.max(levels)])
                if high - low < np.size(levels):  # scipy would search anew for each level.
                    values = np.arange(low, high + 1)
                    return values[np.searchsorted(law.cdf(values[:-1] + 0.5), levels)]
            return np.asarray(quantile_function(levels), dtype=float)
        except (ValueError, RuntimeError):  # From scipy's root finders.
            if not hasattr(law, "isf"):
                raise
            return _from_nearer_tail(law, levels)

    def marginal(self, input_number: int) -> Marginal:
        """Return one input's law in our own form: its atoms, a closed form, or a quantile table.

        The closed form is a uniform, normal or lognormal law that reproduces its quantiles.
        """
        if self._is_discrete(input_number):
            return self._discrete_marginal(input_number)
        support = self.support(input_number)
        return recognise(lambda levels: self.quantile(input_number, levels), support)

    def support(self, input_number: int) -> Support:
        """Return the ends of one input's law; they are infinite if it does not tell them."""
        law = self.laws[input_number]
        return Support(*map(float, law.support())) if hasattr(law, "support") else Support()

    def log_density(self, input_number: int, x: Floats) -> Floats:
        return self.laws[input_number].logpdf(x)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        return users_unit_design(self.dimension, size, rule, rng)

    def _problem_with(self, input_number: int) -> str | None:
        """Say why an entry is no input law, if it is none."""
        if not is_scipy_law(self.laws[input_number]):
            return "not a one-dimensional law"
        try:
            median = self.quantile(input_number, np.array(0.5))
        except TypeError:
            return "which lacks its parameters"
        if median.size != 1:
            return "whose parameters are arrays"
        return (
            None if np.isfinite(median) else "whose quantiles are not finite: check its parameters"
        )

    def _is_discrete(self, input_number: int) -> bool:
        """Go by the class: scipy's newer continuous laws have a ``pmf`` too, which may recurse."""
        law = self.laws[input_number]
        if belongs_to(law, "scipy"):
            kinds = type(getattr(law, "dist", law)).__mro__
            return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in kinds)
        return hasattr(law, "pmf") and law.pmf(self.quantile(input_number, np.array(0.5))) > 0

    def _discrete_marginal(self, input_number: int) -> Discrete:
        """Find the atoms. A missed one's probability goes to the next above it, if there is one."""
        law = self.laws[input_number]
        listed = getattr(law, "dist", law)
        if hasattr(listed, "xk"):  # From rv_discrete(values=...), perhaps shifted.
            shift = law.support()[0] - listed.xk[0]
            return discrete(listed.xk + shift, probabilities=listed.pk)
        first, last = self.quantile(input_number, _END_LEVELS)
        if last - first <= _MOST_ATOMS:
            shift = getattr(law, "kwds", {}).get("loc", first)  # Keeps the digits of scipy's sums.
            atoms = np.round(first - shift) + np.arange(round(last - first) + 1) + shift
        else:
            atoms = np.unique(self.quantile(input_number, _PROBING_LEVELS))
        # At an atom itself, rounding may put scipy's cdf on either side of the step.
        cumulative = law.cdf(atoms + 0.5 if np.any(atoms % 1) else atoms)
        return discrete(atoms, probabilities=np.diff(cumulative, prepend=0.0))


class ScipyJointHost(Host):
    """A joint law of scipy, which can only be sampled. A matrix counts row by row."""

    @cached_property
    def dimension(self) -> int:
        return self.draws(2, np.random.default_rng(0)).shape[1]

    @property
    def independent(self) -> bool:
        return False

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        return users_unit_design(self.dimension, size, rule, rng)

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        if hasattr(self.source, "resample"):  # A gaussian_kde.
            return self.source.resample(size, seed=rng).T
        draws = self.source.rvs(size=size, random_state=rng)
        if isinstance(draws, tuple):
            draws = np.column_stack(draws)
        return as_floats(draws, f"The draws of {self.title}").reshape(size, -1)


def is_scipy_joint_law(thing: Any) -> bool:
    """Tell whether ``thing`` is a law of scipy with a sampler, and no quantile function."""
    return belongs_to(thing, "scipy") and (hasattr(thing, "rvs") or hasattr(thing, "resample"))


def as_openturns(law: Any) -> Any | None:
    """Return a joint normal or Student law in OpenTURNS; None for a singular law, or any other.

    Unlike scipy, OpenTURNS can map independent normals to such a law.
    """
    kind = type(law).__name__
    if kind not in ("multivariate_normal_frozen", "multivariate_t_frozen"):
        return None
    import openturns as ot

    is_normal = "normal" in kind
    centre, dispersion = (law.mean, law.cov) if is_normal else (law.loc, law.shape)
    scales = np.sqrt(np.diag(dispersion))
    if np.any(scales == 0):
        return None
    correlation = dispersion / np.outer(scales, scales)
    if np.linalg.matrix_rank(correlation) < len(centre):
        return None
    parameters = (centre.tolist(), scales.tolist(), ot.CorrelationMatrix(correlation))
    return ot.Normal(*parameters) if is_normal else ot.Student(float(law.df), *parameters)


def _is_on_whole_steps(law: Any) -> bool:
    """Tell whether a law is one of scipy's own frozen ones, whose values lie one apart."""
    from scipy import stats

    family = getattr(law, "dist", None)
    is_builtin = type(family).__module__ == type(stats.poisson).__module__
    return is_builtin and isinstance(family, stats.rv_discrete)


def _from_nearer_tail(law: Any, levels: Floats) -> Floats:
    """Return quantiles, the upper ones by the survival function.

    A distribution function that is integrated numerically may never come close enough to one.
    """
    levels = np.asarray(levels, dtype=float)
    is_upper = levels > 0.5
    quantiles = np.empty(levels.shape)
    quantiles[~is_upper] = law.ppf(levels[~is_upper])
    quantiles[is_upper] = law.isf(1 - levels[is_upper])
    return quantiles


def _title_of(law: Any) -> str:
    return getattr(getattr(law, "dist", law), "name", None) or type(law).__name__


def users_unit_design(dimension: int, size: int, rule: str, rng: np.random.Generator) -> Floats:
    """Return a `unit_design` that depends on the state of the user's ``rng`` alone.

    scipy's samplers ignore that state and spawn from the seed, so they get a derived generator.
    """
    return unit_design(dimension, size, rule, rng if rule == "random" else spawner_for(rng))


def is_scipy_law(thing: Any) -> bool:
    """Tell whether ``thing`` has a quantile function: ``ppf``, or ``icdf`` as newer laws do."""
    return hasattr(thing, "ppf") or hasattr(thing, "icdf")


def unit_design(dimension: int, size: int, rule: str, rng: np.random.Generator) -> Floats:
    """Return points of the unit cube from scipy's samplers, of shape (size, dimension)."""
    from scipy.stats import qmc

    if rule == "random":
        return rng.random((size, dimension))
    samplers = {"lhs": qmc.LatinHypercube, "sobol": qmc.Sobol, "halton": qmc.Halton}
    with warnings.catch_warnings():  # Any size is a fair design, a power of two or not.
        warnings.filterwarnings("ignore", "The balance properties")
        return samplers[rule](dimension, rng=rng).random(size)
