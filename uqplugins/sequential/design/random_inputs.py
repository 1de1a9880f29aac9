"""The random inputs of a deterministic simulator, whose law may depend on the design.

A run's *row* is its design, followed by its random inputs. *Scores* are the independent standard
normals that a law maps to those inputs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.categories import Categories
from uqplugins.inputs.host import belongs_to, strictly_inside
from uqplugins.inputs.law import InputLaw, read_host, read_law
from uqplugins.names import default_names
from uqplugins.studies.design.space import DesignSpace
from uqplugins.studies.scores import inputs_at

_PROBED_DESIGNS = 8


@dataclass(frozen=True, eq=False)
class RandomInputs:
    """Their ``law`` at one design. If it varies, ``law_of`` is the user's function of a design."""

    law: InputLaw
    law_of: Callable[[Floats], Any] | None
    variables: int  # Of a design.

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names."""
        return self.law.names or default_names("x", self.law.dimension)

    @property
    def categories(self) -> Categories:
        """The categories, by their positions in a row."""
        return tuple(
            replace(each, position=self.variables + each.position) for each in self.law.categories
        )

    def rows(self, design: Floats, scores: Floats) -> Floats:
        """Return the rows of one design, with the inputs that these scores (n, m) stand for."""
        return np.c_[np.tile(design, (len(scores), 1)), self._inputs(design, scores)]

    def paired_rows(self, designs: Floats, scores: Floats) -> Floats:
        """Return one row for each design and its own scores."""
        pairs = zip(designs, scores, strict=True)
        return np.concatenate([self.rows(design, own[None]) for design, own in pairs])

    def _inputs(self, design: Floats, scores: Floats) -> Floats:
        if self.law_of is None:
            return inputs_at(self.law, scores)
        try:
            return self._under(self.law_of(design.copy()), scores)
        except ValueError as error:
            raise ValueError(
                f"inputs gives no valid law at the design {design}: {error}"
            ) from error

    def _under(self, law: Any, scores: Floats) -> Floats:
        host = read_host(law)  # `read_law` would cost far more.
        if host.dimension != self.law.dimension:
            raise ValueError(f"It has {host.dimension} inputs, and elsewhere {self.law.dimension}.")
        if host.independent:
            X = host.from_unit(strictly_inside(special.ndtr(scores)))
        else:
            X = inputs_at(InputLaw(host.dimension, host.names, None, host), scores)
        if not np.isfinite(X).all():
            raise ValueError("Its quantiles are not finite.")
        return X


def read_random_inputs(inputs: Any, space: DesignSpace, design: Floats) -> RandomInputs:
    """Read a law, or a function from a design to a law, which is tried at some allowed designs."""
    is_law = not callable(inputs) or belongs_to(inputs, "chaospy") or hasattr(inputs, "ppf")
    law = read_law(inputs if is_law else inputs(design.copy()))
    law.warn_if_sampled()
    read = RandomInputs(law, None if is_law else inputs, len(design))
    probes = space.bounds.spread(_PROBED_DESIGNS, rng=0)
    for probe in probes[space.allows(probes)]:
        read.rows(probe, np.zeros((1, law.dimension)))
    return read


@dataclass(frozen=True)
class OnRows:
    """A simulator of designs and random inputs, as a function of rows."""

    func: Any
    variables: int

    def __call__(self, rows: Any) -> Any:
        designs = np.asarray(rows[..., : self.variables], dtype=float)  # Labels make them objects.
        return self.func(designs, rows[..., self.variables :])
