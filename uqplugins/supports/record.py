"""The values that an output can take, and the map that keeps a law to them.

A family fits the runs as it would any others, and its laws are then mapped, quantile by quantile:

1. A bound that moves with the inputs was taken off the outputs, so that its atom stood still at
   zero. It is added again.
2. What passes a bound becomes an atom on it. But a *soft* bound has no atom: from its *knee*,
   which lies just inside it, the values are squeezed smoothly towards it.
3. A discrete output is rounded to its *grid*: the whole numbers, or its few values.

If the family would blur an atom, it gets that atom's runs *continued* past the bound.
"""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.grids import FewValues, Grid, WholeNumbers
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.law import Law
from uqplugins.laws.marginal_ranks import OpenEnds
from uqplugins.laws.score_polyline import ScorePolyline, as_polyline
from uqplugins.supports.continuation import continued_past

Bounds = tuple[float, float]  # (low, high), as a user gives them; an open side is infinite.

_MOST_VALUES_SHOWN = 8


@dataclass(frozen=True, eq=False)
class Bound:
    """One end of a support, at a fixed ``position``.

    Attributes
    ----------
    position : float
        Infinite if there is no bound.
    has_atom : bool
        Whether runs pile up on it.
    declared : bool
        Whether the user gave it. Otherwise it was inferred from the runs.
    knee : float or None
        Where the squeeze starts, if it is soft.
    """

    position: float
    has_atom: bool = False
    declared: bool = False
    knee: float | None = None

    @property
    def is_soft(self) -> bool:
        """Whether the output only nears it."""
        return self.knee is not None

    def squeezed(self, y: Floats) -> Floats:
        """Return ``y``, with what passes the knee brought inside the bound.

        With ``d = knee - position``, a value ``knee - u d`` goes to ``position + d / (1 + u)``.
        That joins the identity smoothly, and unlike an exponential it never underflows.
        """
        if self.knee is None:
            return y
        reach = self.knee - self.position
        overshoot = np.maximum((self.knee - y) / reach, 0.0)
        return np.where(overshoot > 0, self.position + reach / (1 + overshoot), y)

    def squeeze_slope(self, y: Floats) -> Floats:
        """Return the derivative of `squeezed`, which is ``1 / (1 + u)²`` past the knee."""
        if self.knee is None:
            return np.ones_like(y)
        return (1 + np.maximum((self.knee - y) / (self.knee - self.position), 0.0)) ** -2


NO_FLOOR = Bound(-np.inf)
NO_CEILING = Bound(np.inf)


@dataclass(frozen=True, eq=False)
class MovingBound:
    """A bound that is a polynomial of the inputs, and on which runs pile up.

    Attributes
    ----------
    expansion : Expansion
        Its position.
    is_upper : bool
        Whether it caps the output, and is not a floor.
    tolerance : float
        A run that is this near lies on it.
    decimals : int
        Its position is rounded to so many, which removes the polynomial's rounding errors. A
        stock of 5 is then 5, and not a little less: there, ``<`` and ``<=`` differ.
    extent : (float, float)
        Its least and its greatest position at the runs.
    box : (2, inputs) ndarray or None
        If the polynomial only approximates some other curve, it gives way to its tangents here.
    """

    expansion: Expansion
    is_upper: bool
    tolerance: float
    decimals: int
    extent: tuple[float, float]
    box: Floats | None

    def __call__(self, X: Floats) -> Floats:
        """Return its position at each row of ``X``."""
        if not len(X):
            return np.empty(0)
        if self.box is None:
            return np.round(self.expansion(X), self.decimals)
        nearest = np.clip(X, *self.box)
        rises = np.sum(self.expansion.gradient(nearest) * (X - nearest), axis=1)
        return np.round(self.expansion(nearest) + rises, self.decimals)

    def involves(self) -> Bools:
        """Tell, for each input, whether the bound moves with it."""
        basis = self.expansion.basis
        assert isinstance(basis, ChaosBasis)
        return basis.indices.max(axis=0) > 0

    def formula(self, inputs: Sequence[str]) -> str:
        """Write a plane in the user's units; of another polynomial, name only the inputs."""
        basis = self.expansion.basis
        assert isinstance(basis, ChaosBasis)
        is_involved = self.involves()
        if basis.indices.sum(axis=1).max() > 1:
            return f"a polynomial of {', '.join(itertools.compress(inputs, is_involved))}"
        origin = np.zeros((1, len(inputs)))
        (intercept,) = self(origin)
        (slopes,) = self.expansion.gradient(origin)
        terms = [f"{intercept:g}"] if abs(intercept) > self.tolerance else []
        for name, slope in itertools.compress(zip(inputs, slopes, strict=True), is_involved):
            factor = {"1": "", "-1": "-"}.get(f"{slope:g}", f"{slope:g} ")
            terms.append(factor + name)
        return " + ".join(terms).replace("+ -", "- ")


class Limits(NamedTuple):
    """The least and the greatest possible output, at each of some points."""

    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Support:
    """Where an output lies; by default, anywhere on the real line.

    Attributes
    ----------
    low, high : Bound
        The fixed bounds.
    moving : MovingBound or None
        A further bound.
    grid : Grid or None
        The values of a discrete output.
    continued : tuple of {"low", "high", "moving"}
        The bounds past which the runs are continued before a fit.
    """

    low: Bound = NO_FLOOR
    high: Bound = NO_CEILING
    moving: MovingBound | None = None
    grid: Grid | None = None
    continued: tuple[str, ...] = ()

    def offsets(self, X: Floats) -> Floats:
        """Return what is taken off the outputs before a fit: the moving bound, or zero."""
        return np.zeros(len(X)) if self.moving is None else self.moving(X)

    def as_fitted(self, runs: Runs) -> Runs:
        """Return the runs that a family fits: `shifted`, and continued past some bounds."""
        shifted = self.shifted(runs)
        if not self.continued:
            return shifted
        return continued_past(shifted, *self.shifted_limits(runs.X, self.continued))

    def cut_off(self, runs: Runs) -> Runs:
        """Undo the continuation of runs that are `as_fitted`."""
        if not self.continued:
            return runs
        y = np.clip(runs.y, *self.shifted_limits(runs.X, self.continued))
        return replace(runs, Y=y[:, None])

    def shifted(self, runs: Runs) -> Runs:
        """Return the runs less any moving bound, whose atom then lies at exactly zero."""
        if self.moving is None:
            return runs
        distances = runs.y - self.moving(runs.X)
        is_on_bound = np.abs(distances) <= self.moving.tolerance
        return replace(runs, Y=np.where(is_on_bound, 0.0, distances)[:, None])

    def shifted_limits(self, X: Floats, names: Collection[str]) -> Limits:
        """Return the limits that the bounds of these ``names`` set to runs that are `shifted`."""
        offsets = self.offsets(X)
        low = (self.low if "low" in names else NO_FLOOR).position - offsets
        high = (self.high if "high" in names else NO_CEILING).position - offsets
        if self.moving is None or "moving" not in names:
            return Limits(low, high)
        moving = np.clip(0.0, low, high)
        return Limits(low, moving) if self.moving.is_upper else Limits(moving, high)

    def limits(self, X: Floats) -> Limits:
        """Return the bounds that hold at each row of ``X``. A fixed one overrules a moving one."""
        low = np.full(len(X), self.low.position)
        high = np.full(len(X), self.high.position)
        if self.moving is None:
            return Limits(low, high)
        moving = np.clip(self.moving(X), low, high)
        return Limits(low, moving) if self.moving.is_upper else Limits(moving, high)

    def end_indices(self, X: Floats) -> Limits:
        """Return the indices, on the grid, of the first and the last value within the `limits`."""
        assert self.grid is not None
        low, high = self.limits(X)
        slack = 0.0 if self.moving is None else self.moving.tolerance
        first = self.grid.at_least(low - slack)
        return Limits(first, np.maximum(self.grid.at_most(high + slack), first))

    def hard(self) -> "Support":
        """Return the support without the bounds that a study may drop, or that are soft.

        A likelihood may count on the others.
        """

        def is_hard(bound: Bound) -> bool:
            return bound.has_atom or (bound.declared and not bound.is_soft)

        low = self.low if is_hard(self.low) else NO_FLOOR
        return replace(self, low=low, high=self.high if is_hard(self.high) else NO_CEILING)

    def open_ends(self, runs: Runs) -> OpenEnds:
        """Tell on which sides a count may pass these runs, which are `as_fitted`."""
        if not isinstance(self.grid, WholeNumbers):
            return OpenEnds(low=False, high=False)
        y = runs.y + self.offsets(runs.X)
        low, high = self.limits(runs.X)
        is_on_floor = y[runs.y.argmin()] < low[runs.y.argmin()] + 1
        is_on_cap = y[runs.y.argmax()] > high[runs.y.argmax()] - 1
        return OpenEnds(low=not is_on_floor, high=not is_on_cap)

    def laws(self, X: Floats, fitted: Law) -> Law:
        """Map the laws that a family fitted, one for each row of ``X``, onto the support."""
        latent = as_polyline(fitted)
        values = self._squeezed(self._restored(X, latent.values.T).T)
        if self.grid is not None:
            return DiscreteLaw(ScorePolyline(latent.knots, values), self.grid, *self.end_indices(X))
        # The squeezed tails go all the way to their bounds, so that no new run is impossible.
        if self.low.is_soft:
            values[:, :2] = np.nextafter(self.low.position, np.inf)
        if self.high.is_soft:
            values[:, -2:] = np.nextafter(self.high.position, -np.inf)
        return ScorePolyline(latent.knots, values).censored(*self.limits(X))

    def quantiles(self, X: Floats, fitted: Floats) -> Floats:
        """Map a family's quantiles, of shape (..., rows), onto the support."""
        values = self._squeezed(self._restored(X, fitted))
        if self.grid is None:
            return np.clip(values, *self.limits(X))
        return self.grid.value(np.clip(self.grid.nearest(values), *self.end_indices(X)))

    def is_squeezed(self, X: Floats, fitted: Floats) -> Bools:
        """Tell which of a family's quantiles (..., rows) pass the knee of a soft bound."""
        values = self._restored(X, fitted)
        return self._squeezed(values) != values

    @property
    def is_soft(self) -> bool:
        """Whether one of its bounds is."""
        return self.low.is_soft or self.high.is_soft

    @property
    def has_atoms(self) -> bool:
        """Whether runs pile up on one of its bounds."""
        return bool(self.atoms)

    @property
    def atoms(self) -> tuple[str, ...]:
        """The names of the bounds on which runs pile up."""
        has_atom = {"low": self.low.has_atom, "high": self.high.has_atom, "moving": self.moving}
        return tuple(name for name in has_atom if has_atom[name])

    def describe(self, inputs: Sequence[str]) -> str:
        """Say what values the output takes, given the inputs' names."""
        if isinstance(self.grid, FewValues):
            shown = [f"{value:g}" for value in self.grid.values]
            if len(shown) > _MOST_VALUES_SHOWN:
                shown[_MOST_VALUES_SHOWN - 2 : -1] = ["..."]
            return f"the {len(self.grid.values)} values {', '.join(shown)}"
        parts = ["real numbers" if self.grid is None else "whole numbers"]
        sides = ((self.low, "above", "at least"), (self.high, "below", "at most"))
        for bound, if_soft, if_reached in sides:
            if np.isfinite(bound.position):
                relation = if_soft if bound.is_soft else if_reached
                atom = " (an atom)" if bound.has_atom and self.grid is None else ""
                parts.append(f"{relation} {bound.position:g}{atom}")
        if self.moving is not None:
            relation = "at most" if self.moving.is_upper else "at least"
            parts.append(f"{relation} {self.moving.formula(inputs)} (an atom)")
        return ", ".join(parts)

    def _restored(self, X: Floats, fitted: Floats) -> Floats:
        """Add any moving bound to values (..., rows). Rounding puts other atoms back in place."""
        if self.moving is None:
            return fitted.copy()
        return np.round(fitted + self.moving(X), self.moving.decimals)

    def _squeezed(self, y: Floats) -> Floats:
        return self.high.squeezed(self.low.squeezed(y))


REAL_LINE = Support()
