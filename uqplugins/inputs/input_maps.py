"""Changes of variables from the inputs to the coordinates in which polynomials are taken.

Polynomials of a heavy-tailed input are badly conditioned, and products of polynomials of
dependent inputs are not orthogonal. Both are cured by a change of variables.

A value's normal *score* is z = Φ⁻¹(F(x)). A ``Marginal``, the law of one input, maps it to the
value by ``from_score``, back by ``to_score``, and has the derivative ``slope``.
"""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Marginal

_TINY = 1e-300  # Keeps a quotient finite where a quantile function is flat.


@dataclass(frozen=True, eq=False)
class Transport:
    """The increasing map that turns the law ``source`` into the law ``target``.

    With each quantile function ``Q`` taken at a normal score, ``T(x) = Q_target(z)``, where ``z``
    solves ``Q_source(z) = x``.
    """

    source: Marginal
    target: Marginal

    def __call__(self, x: Floats) -> Floats:
        return self.target.from_score(self.source.to_score(x))

    def slope(self, x: Floats) -> Floats:
        """Return the map's derivative, ``Q_target'(z) / Q_source'(z)``."""
        score = self.source.to_score(x)
        return self.target.slope(score) / np.maximum(self.source.slope(score), _TINY)


@dataclass(frozen=True)
class Compression:
    """The map ``asinh((x - centre) / spread)``: linear near the centre, logarithmic far from it."""

    centre: float
    spread: float

    def __call__(self, x: Floats) -> Floats:
        return np.arcsinh((x - self.centre) / self.spread)

    def slope(self, x: Floats) -> Floats:
        """Return the map's derivative, ``1 / sqrt((x - centre)² + spread²)``."""
        return 1 / np.hypot(x - self.centre, self.spread)


@dataclass(frozen=True, eq=False)
class InputMap:
    """The map from inputs (rows, d) to coordinates (rows, d), in two steps.

    Attributes
    ----------
    warps : tuple
        The second step: an increasing map for each column, or None to leave it as it is.
    dependence : InputLaw or None
        The first step, if the inputs are dependent: this law's map to independent standard
        normals. It covers the first columns; any others are outputs, on which the law of a
        later output is conditioned.
    """

    warps: tuple[Transport | Compression | None, ...]
    dependence: InputLaw | None = None

    def __call__(self, X: Floats) -> Floats:
        independent = self._without_dependence(X)
        if all(warp is None for warp in self.warps):
            return independent
        columns = [
            column if warp is None else warp(column)
            for warp, column in zip(self.warps, independent.T, strict=True)
        ]
        return np.array(columns).T

    def jacobian(self, X: Floats) -> Floats:
        """Return the derivatives, of shape (rows, coordinates, inputs).

        By the chain rule, they are those of the first step, each row times its warp's slope.
        """
        rows, inputs = X.shape
        jacobian = np.tile(np.eye(inputs), (rows, 1, 1))
        if self.dependence is not None:
            covered = slice(self.dependence.dimension)
            jacobian[:, covered, covered] = self.dependence.required_host().score_jacobian(
                X[:, covered]
            )
        independent = self._without_dependence(X)
        for j, (warp, column) in enumerate(zip(self.warps, independent.T, strict=True)):
            if warp is not None:
                jacobian[:, j] *= warp.slope(column)[:, None]
        return jacobian

    def _without_dependence(self, X: Floats) -> Floats:
        """Take the first step: replace the dependent inputs by their normal scores."""
        if self.dependence is None:
            return X
        count = self.dependence.dimension
        scores = self.dependence.required_host().own_map_to_scores(X[:, :count])
        return np.c_[scores, X[:, count:]]
