"""The numbers, one for each conditional law, that a study can be about."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.checks import as_floats, check_levels
from uqplugins.chunking import chunks
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.laws.law import Law

_OF_LAW = {"variance": "var", "std": "std", "entropy": "entropy"}
_OF_LAW_AND_NUMBER = {"quantile": "ppf", "superquantile": "superquantile", "exceedance": "sf"}
_LAMBDAS = ("lambda1", "lambda2", "lambda3", "lambda4")


@dataclass(frozen=True)
class Quantity:
    """A named property of the conditional law; ``argument`` is its number or its function."""

    kind: str
    argument: Any = None

    @property
    def label(self) -> str:
        """The quantity, in words."""
        if self.kind == "function":
            return getattr(self.argument, "__name__", "<lambda>").replace("<lambda>", "function")
        return self.kind if self.argument is None else f"{self.kind} at {self.argument:g}"

    def __call__(self, conditional: Conditional, X: Floats) -> Floats:
        """Return the quantity at the rows of ``X``, and refuse values that are not finite."""
        values = np.concatenate([self._at(conditional, X[r]) for r in chunks(len(X), 2048)])
        if not np.isfinite(values).all():
            raise ValueError(
                f"The {self.label} is not finite at x = {X[~np.isfinite(values)][0]}: the law "
                "there has an atom or too heavy a tail for it. Study a quantile."
            )
        return values

    def _at(self, conditional: Conditional, X: Floats) -> Floats:
        if self.kind == "mean":
            return conditional.mean(X)
        if self.kind == "quantile":
            return conditional.quantile(X, np.array([self.argument]))[:, 0]
        if self.kind in _LAMBDAS:
            return conditional.parameter(self.kind, X)
        law = conditional.law(X)
        if self.kind == "function":
            return _call(self.argument, law)
        if self.kind in _OF_LAW:
            return getattr(law, _OF_LAW[self.kind])()
        return getattr(law, _OF_LAW_AND_NUMBER[self.kind])(self.argument)

    def likely_terms(self, conditional: Conditional) -> list[np.ndarray]:
        """Return the multi-indices of the model's own expansions, in which it may be exact."""
        bases = [expansion.basis for expansion in conditional.expansions(self.kind)]
        return [basis.indices for basis in bases if isinstance(basis, ChaosBasis)]


def _call(function: Callable[[Law], Any], law: Law) -> Floats:
    values = as_floats(function(law), "The result of the function")
    if values.shape != law.shape:
        raise ValueError(
            f"The function must map laws {law.shape} to as many numbers: {values.shape}."
        )
    return values


def read_quantity(of: Any) -> Quantity:
    """Read a name, a level, a pair of a name and a number, or a function of a batch of laws."""
    if isinstance(of, Real):
        of = ("quantile", of)
    if callable(of):
        return Quantity("function", of)
    if isinstance(of, str) and of in ("mean", *_OF_LAW, *_LAMBDAS):
        return Quantity(of)
    if isinstance(of, tuple | list) and len(of) == 2 and of[0] in _OF_LAW_AND_NUMBER:
        number = as_floats(of[1], "The threshold") if of[0] == "exceedance" else check_levels(of[1])
        return Quantity(of[0], float(number))
    raise ValueError(
        'The quantity must be "mean", "variance", "std", "entropy", "lambda1" to "lambda4", a '
        'level, ("quantile", level), ("superquantile", level), ("exceedance", threshold), or a '
        f"function of the law; got {of!r}."
    )
