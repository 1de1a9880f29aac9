"""Input laws and samplers of scipy."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.host import Host
from uqplugins.inputs.marginals import Discrete, Marginal, discrete
from uqplugins.inputs.recognition import recognise_continuous

# scipy does not list a discrete law's atoms, so we look for them among its quantiles: at the
# multiples of 1 / 4096, and far into both tails.
_NEGLIGIBLE_TAIL = 1e-12
_PROBING_LEVELS = np.r_[_NEGLIGIBLE_TAIL, np.arange(1, 4096) / 4096, 1 - _NEGLIGIBLE_TAIL]
_MOST_ATOMS = 100_000  # A bound on memory: in a wider range, only the probed atoms are kept.


class ScipyHost(Host):
    """Independent ``scipy.stats`` laws, in a list or in a mapping from their names."""

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.laws = list(source.values() if isinstance(source, Mapping) else source)
        for number, law in enumerate(self.laws):
            if not is_scipy_law(law):
                raise ValueError(
                    f"Input {number} is a {type(law).__name__}, not a one-dimensional law. "
                    "Give laws such as scipy.stats.uniform(0, 1), all from one library."
                )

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
        return np.asarray(quantile_function(levels), dtype=float)

    def marginal(self, input_number: int) -> Marginal:
        """Return one input's law in our own form: its atoms, a closed form, or a quantile table."""
        if self._is_discrete(input_number):
            return self._discrete_marginal(input_number)
        return recognise_continuous(lambda levels: self.quantile(input_number, levels))

    def log_density(self, input_number: int, x: Floats) -> Floats:
        return self.laws[input_number].logpdf(x)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        return unit_design(self.dimension, size, rule, rng)

    def _is_discrete(self, input_number: int) -> bool:
        """Tell whether the median is an atom: scipy's newer continuous laws have a ``pmf`` too."""
        law = self.laws[input_number]
        if not hasattr(law, "pmf"):
            return False
        median = self.quantile(input_number, np.array(0.5))
        return bool(law.pmf(median) > 0)

    def _discrete_marginal(self, input_number: int) -> Discrete:
        """Find the atoms. A missed one's probability goes to the next above it, if there is one."""
        atoms = np.unique(self.quantile(input_number, _PROBING_LEVELS))
        if atoms[-1] - atoms[0] <= _MOST_ATOMS:
            # Rare atoms fall between the probing levels; most laws have theirs one unit apart.
            atoms = np.union1d(atoms, np.arange(atoms[0], atoms[-1]))
        cumulative = self.laws[input_number].cdf(atoms)
        return discrete(atoms, probabilities=np.diff(cumulative, prepend=0.0))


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
