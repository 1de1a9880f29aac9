"""The numbers, one for each conditional law, that a study can be about: its mean, say.

A ``conditional`` is an emulator's law of one output given the inputs. At n points it gives a
*batch* of n laws, whose methods return one number for each.
"""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.checks import as_floats, check_levels
from uqplugins.chunking import chunks
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.laws.law import Law

_LAMBDAS = ("lambda1", "lambda2", "lambda3", "lambda4")  # Of a generalized lambda law (GLaM).
_WITHOUT_ARGUMENT = ("mean", "variance", "std", "entropy", *_LAMBDAS)
_WITH_LEVEL = ("quantile", "superquantile")
_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Quantity:
    """A property of the conditional law, as a function of the inputs.

    Attributes
    ----------
    kind : str
        Its name, such as ``"mean"`` or ``"quantile"``; or ``"function"`` for a user's own.
    argument : float, function or None
        Its level, its threshold, or the user's function of a batch of laws.
    """

    kind: str
    argument: Any = None

    @property
    def label(self) -> str:
        """The quantity, in words."""
        if self.kind == "function":
            name = getattr(self.argument, "__name__", "function")
            return name.replace("<lambda>", "function")
        if self.argument is None:
            return self.kind
        return f"{self.kind} at {self.argument:g}"

    def __call__(self, conditional: Conditional, X: Floats) -> Floats:
        """Return the quantity (n,) at the rows of ``X``, and refuse values that are not finite."""
        parts = [self._at(conditional, X[rows]) for rows in chunks(len(X), _ROWS_AT_ONCE)]
        values = np.concatenate(parts)
        culprits = X[~np.isfinite(values)]
        if len(culprits):
            raise ValueError(
                f"The {self.label} is not finite at x = {culprits[0]}: the law "
                "there has an atom or too heavy a tail for it. Study a quantile."
            )
        return values

    def likely_terms(self, conditional: Conditional) -> list[Ints]:
        """Return sets of multi-indices (terms, inputs) in which the quantity may be a polynomial.

        A multi-index names a product of polynomials by its degree in each input. If the quantity is
        a sum of such terms, its Sobol' indices are exact. The sets are those of the model's
        own polynomial expansions, such as its location's, and there may be none. They are only
        guesses: check the fit on them.
        """
        bases = [expansion.basis for expansion in conditional.expansions(self.kind)]
        return [basis.indices for basis in bases if isinstance(basis, ChaosBasis)]

    def _at(self, conditional: Conditional, X: Floats) -> Floats:
        # An emulator gives the first three itself, which may spare it building whole laws.
        if self.kind == "mean":
            return conditional.mean(X)
        if self.kind == "quantile":
            return conditional.quantile(X, np.array([self.argument]))[:, 0]
        if self.kind in _LAMBDAS:
            return conditional.parameter(self.kind, X)

        laws = conditional.law(X)
        if self.kind == "variance":
            return laws.var()
        if self.kind == "std":
            return laws.std()
        if self.kind == "entropy":
            return laws.entropy()
        if self.kind == "superquantile":  # The mean of the tail above that level.
            return laws.superquantile(self.argument)
        if self.kind == "exceedance":
            return laws.sf(self.argument)
        return _apply_users_function(self.argument, laws)


def read_quantity(of: Any) -> Quantity:
    """Read a name, a quantile's level, a pair of a name and a number, or a function of laws."""
    if isinstance(of, Real):
        of = ("quantile", of)
    if callable(of):
        return Quantity("function", of)
    if isinstance(of, str) and of in _WITHOUT_ARGUMENT:
        return Quantity(of)
    if isinstance(of, tuple | list) and len(of) == 2:
        kind, number = of
        if kind in _WITH_LEVEL:
            return Quantity(kind, float(check_levels(number)))
        if kind == "exceedance":
            return Quantity(kind, float(as_floats(number, "The threshold")))
    raise ValueError(
        'The quantity must be "mean", "variance", "std", "entropy", "lambda1" to "lambda4", a '
        'level, ("quantile", level), ("superquantile", level), ("exceedance", threshold), or a '
        f"function of the law; got {of!r}."
    )


def _apply_users_function(function: Callable[[Law], Any], laws: Law) -> Floats:
    """Return the function's result, if it is one number for each law."""
    values = as_floats(function(laws), "The result of the function")
    if values.shape != laws.shape:
        raise ValueError(
            f"The function must map laws {laws.shape} to as many numbers: {values.shape}."
        )
    return values
