"""Independent inputs of which some are categories, and the others laws of any one library.

A *host* puts a user's input law, ``source``, behind the interface that all input laws share.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Categories, Category
from uqplugins.chaos.families import Family
from uqplugins.inputs.categorical import Categorical, labelled
from uqplugins.inputs.from_scipy import users_unit_design
from uqplugins.inputs.host import Host
from uqplugins.inputs.marginals import Marginal, Support


def has_categories(inputs: Any) -> bool:
    """Tell whether a user's input law is a `Categorical`, or a list or a dict with one."""
    return any(isinstance(law, Categorical) for law in _laws_in(inputs))


class HostWithCategories(Host):
    """A list or a dict of laws. ``read_host`` gives the host of those that are no categories."""

    def __init__(self, source: Any, read_host: Callable[[Any], Host]) -> None:
        super().__init__(source)
        laws = _laws_in(source)
        self._levels = {
            j: labelled(law.levels, np.array(law.probabilities))
            for j, law in enumerate(laws)
            if isinstance(law, Categorical)
        }
        self._numeric = [j for j in range(len(laws)) if j not in self._levels]
        if not self._numeric:
            return
        self._others = read_host([laws[j] for j in self._numeric])
        if self._others.dimension != len(self._numeric) or not self._others.independent:
            raise ValueError(
                "Beside a Categorical, give each input a law of its own: the inputs must be "
                "independent, and a joint law cannot be one of them."
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    @property
    def title(self) -> str:
        return f"Categorical and {self._others.title}" if self._numeric else "Categorical"

    @property
    def dimension(self) -> int:
        return len(self._levels) + len(self._numeric)

    @property
    def names(self) -> tuple[str, ...] | None:
        return tuple(map(str, self.source)) if isinstance(self.source, Mapping) else None

    @property
    def categories(self) -> Categories:
        return tuple(Category(j, law.labels) for j, law in self._levels.items())

    def quantile(self, input_number: int, levels: Floats) -> Floats:
        if input_number in self._levels:
            return self._levels[input_number].quantile(levels)
        return self._others.quantile(self._numeric.index(input_number), levels)

    def marginal(self, input_number: int) -> Marginal:
        if input_number in self._levels:
            return self._levels[input_number]
        return self._others.marginal(self._numeric.index(input_number))

    def log_density(self, input_number: int, x: Floats) -> Floats:
        if input_number in self._levels:
            raise ValueError(f"Input {input_number} is a category, which has no density.")
        return self._others.log_density(self._numeric.index(input_number), x)

    def support(self, input_number: int) -> Support:
        if input_number in self._levels:
            return self._levels[input_number].support
        return self._others.support(self._numeric.index(input_number))

    def family(self, input_number: int, degree: int) -> Family | None:
        if input_number in self._levels:
            return None
        return self._others.family(self._numeric.index(input_number), degree)

    def unit_design(self, size: int, rule: str, rng: np.random.Generator) -> Floats:
        """Return scipy's points, with each category's column evenly spaced unless it is random.

        A level of probability p then gets ``size * p`` points, rounded up or down. One random
        shift of the whole column makes that the expected number too (systematic sampling).
        """
        points = users_unit_design(self.dimension, size, rule, rng)
        if rule != "random":
            for j in self._levels:
                ranks = np.argsort(np.argsort(points[:, j]))
                points[:, j] = (ranks + rng.random()) / size
        return points


def _laws_in(inputs: Any) -> list[Any]:
    if isinstance(inputs, Mapping):
        return list(inputs.values())
    return list(inputs) if isinstance(inputs, list | tuple) else [inputs]
