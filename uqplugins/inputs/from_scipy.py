"""Input laws and samplers of scipy."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs import marginals
from uqplugins.inputs.host import Host

_MOST_ATOMS = 100_000


class ScipyHost(Host):
    """Independent ``scipy.stats`` laws, in a list or in a mapping from their names."""

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.laws = list(source.values() if isinstance(source, Mapping) else source)
        for number, law in enumerate(self.laws):
            if not (hasattr(law, "ppf") or hasattr(law, "icdf")):
                raise ValueError(
                    f"Input {number} is a {type(law).__name__}, not a one-dimensional law. "
                    "Give laws such as scipy.stats.uniform(0, 1), all from one library."
                )

    @property
    def dimension(self) -> int:
        return len(self.laws)

    @property
    def names(self) -> tuple[str, ...] | None:
        return tuple(map(str, self.source)) if isinstance(self.source, Mapping) else None

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        law = self.laws[input_number]
        return np.asarray((law.ppf if hasattr(law, "ppf") else law.icdf)(levels), dtype=float)

    def marginal(self, input_number: int) -> marginals.Marginal:
        law = self.laws[input_number]
        if not (hasattr(law, "pmf") and law.pmf(self.quantile(input_number, np.array(0.5))) > 0):
            return marginals.continuous(lambda levels: self.quantile(input_number, levels))
        levels = np.r_[1e-12, np.linspace(0, 1, 4097)[1:-1], 1 - 1e-12]
        values = np.unique(self.quantile(input_number, levels))
        if values[-1] - values[0] <= _MOST_ATOMS:
            values = np.union1d(values, np.arange(values[0], values[-1]))
        return marginals.discrete(values, np.diff(law.cdf(values), prepend=0.0))

    def log_density(self, input_number: int, x: Floats) -> Floats:
        return self.laws[input_number].logpdf(x)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        return unit_design(self.dimension, size, rule, rng)


def unit_design(dimension: int, size: int, rule: str, rng: np.random.Generator) -> Floats:
    """Return points of the unit cube from scipy's samplers."""
    from scipy.stats import qmc

    if rule == "random":
        return rng.random((size, dimension))
    sampler = {"lhs": qmc.LatinHypercube, "sobol": qmc.Sobol, "halton": qmc.Halton}[rule]
    with warnings.catch_warnings():  # Any size is a fair design, a power of two or not.
        warnings.filterwarnings("ignore", "The balance properties")
        return sampler(dimension, rng=rng).random(size)
