"""The output's density by the generalized likelihood ratio (Peng, Fu, Heidergott and Lam)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.marginals import Discrete
from uqplugins.quantiles.intervals.structure import Structure

_STEP = 1e-3  # Of the input's interquartile range; second differences need no less.
_NOISY = 0.3  # A relative error at which the plain estimator risks falling below zero.
_SCORES = np.linspace(-7, 7, 2801)


class Unusable(ValueError):
    """An input breaks a condition of the method."""


@dataclass(frozen=True)
class Ratio:
    """An estimator of the density at ``q``: the mean over runs of ``sum(psi * (y <= q))``.

    Row 0 is the paper's term. Each further row is the boundary term of one end of the support.
    """

    y: Floats
    psi: Floats

    def at(self, quantile: float) -> Floats:
        """Return each run's contribution."""
        return np.sum(self.psi * (self.y <= quantile), axis=0)


def combine(ratios: list[Ratio], quantiles: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the densities, their standard errors, and the weights of least variance."""
    found, totals = [], np.array([ratio.psi.sum(axis=0) for ratio in ratios])
    for quantile in quantiles:
        terms = np.array([ratio.at(quantile) for ratio in ratios])
        plain = _least_variance(terms)
        # The totals have mean zero. As a control variate they rescue a noisy upper tail.
        centred = _least_variance(terms - np.mean(ratios[0].y[0] <= quantile) * totals)
        found.append(plain if plain[1] < _NOISY * centred[0] else centred)
    densities, errors, weights = map(np.array, zip(*found, strict=True))
    return densities, errors, weights


def _least_variance(terms: Floats) -> tuple[float, float, Floats]:
    means = terms.mean(axis=1)
    deviations = terms - means[:, None]
    covariance = deviations @ deviations.T / terms.shape[1]
    ridge = np.diag(1e-9 * np.diag(covariance) + 1e-30 * covariance.max() + 1e-290)
    weights = np.linalg.solve(covariance + ridge, np.ones(len(terms)))
    weights = np.asarray(weights / weights.sum(), float)
    variance = max(weights @ covariance @ weights, 0.0) / terms.shape[1]
    return float(weights @ means), float(np.sqrt(variance)), weights


def derive_ratios(structure: Structure, along: Any, notes: list[str]) -> dict[int, Ratio]:
    """Return an estimator for each input asked for, or for each that meets the conditions."""
    positions = range(structure.law.dimension) if along is None else structure.positions(along)
    function, ratios, reasons = _Derivatives(structure), {}, []
    for position in positions:
        try:
            ratios[position] = _ratio(structure, function, position)
        except Unusable as reason:
            reasons.append(
                f"The likelihood ratio cannot use {structure.names[position]}: {reason}."
            )
    if reasons and (along is not None or not ratios):
        raise ValueError(" ".join(reasons) + ' Try method="cmc" or "sectioning".')
    notes += reasons
    return ratios


def _ratio(structure: Structure, function: "_Derivatives", j: int) -> Ratio:
    (low, high), step, edge_densities = _inspect_law(structure, j)
    x = structure.X[:, j]
    steps = np.clip(np.minimum(x - low, high - x) / 8, 0, step)
    if not np.all(steps > 0):
        raise Unusable("some runs lie on the edge of its support, or outside")
    slope, bend = function(j, x, step, (low, high))
    if (
        not (np.all(slope > 0) or np.all(slope < 0))
        or np.abs(slope).min() < 1e-6 * np.abs(slope).mean()
    ):
        raise Unusable("the function's derivative along it vanishes, or changes sign")
    score = (_log_density(structure, j, x + steps) - _log_density(structure, j, x - steps)) / (
        2 * steps
    )
    y, psi = [structure.y], [score / slope - bend / slope**2]
    for end, density, sign in zip((low, high), edge_densities, (1, -1), strict=True):
        if density:  # The paper leaves these terms out, and is wrong for such a law.
            at_end = np.full(len(x), end)
            y.append(structure(structure.with_input(j, at_end)))
            slope_there = function(j, at_end, step, (low, high))[0]
            if np.any(slope_there / slope < 1e-4):
                raise Unusable("the function's derivative vanishes at the edge of its support")
            psi.append(sign * density / slope_there)
    total = np.sum(psi, axis=0)  # Its mean is the density at infinity, which is zero.
    if abs(total.mean()) > 5 * total.std() / np.sqrt(len(x)) + 1e-3 * np.abs(psi).mean():
        raise Unusable("its weights do not average to zero, as when the function has a kink")
    squares = np.sort(total**2)
    if len(x) >= 500 and squares[-5:].sum() > 0.6 * squares.sum() > 1e-9 * np.sum(np.square(psi)):
        raise Unusable("a few runs outweigh the rest, as near a kink or a vanishing derivative")
    return Ratio(np.array(y), np.array(psi))


def _log_density(structure: Structure, j: int, x: Floats) -> Floats:
    host = structure.law.joint()
    if structure.law.marginals is None:
        return host.joint_log_density(structure.with_input(j, x))
    return host.log_density(j, x)


def _inspect_law(structure: Structure, j: int) -> tuple[tuple[float, float], float, list[float]]:
    """Return the ends of an input's range, a step, and its density at those ends."""
    law, host = structure.law, structure.law.joint()
    if law.marginals is None and not belongs_to(host.source, "openturns"):
        raise Unusable("dependent inputs must be written in OpenTURNS")
    if isinstance(host.marginal(j), Discrete):
        raise Unusable("it is discrete")
    x = host.quantile(j, special.ndtr(_SCORES))
    spread, log_density = x[1535] - x[1265], host.log_density(j, x)
    heights = np.exp(log_density) * spread
    changes = np.diff(heights[400:-400])
    if np.any(np.abs(changes[1:-1]) > 5 * np.abs(changes[2:]) + 5 * np.abs(changes[:-2]) + 5e-3):
        raise Unusable("its density jumps inside its support")
    edges = []
    for outer, inner in ((heights[200], heights[400]), (heights[-201], heights[-401])):
        if outer > 1.1 * inner > 1e-3:
            raise Unusable("its density is infinite at the edge of its support")
        edges.append(float(outer / spread) if outer > 0.9 * inner > 1e-6 else 0.0)
    if any(edges) and law.marginals is None:
        raise Unusable("it is dependent, and its density does not vanish at a bound")
    return (float(x[0]), float(x[-1])), _STEP * spread, edges


class _Derivatives:
    """The function's first two derivatives along one input."""

    def __init__(self, structure: Structure) -> None:
        self.structure, function = structure, structure.simulator.function
        self.analytic = belongs_to(function, "openturns") and all(
            part.getImplementation().getClassName().startswith(("Symbolic", "Linear", "Constant"))
            for part in (function.getGradient(), function.getHessian())
        )
        self._known: tuple[Floats, Floats] | None = None
        self._centre: Floats | None = None

    def __call__(
        self, j: int, x: Floats, step: float, ends: tuple[float, float]
    ) -> tuple[Floats, Floats]:
        structure, at_runs = self.structure, np.array_equal(x, self.structure.X[:, j])
        if self.analytic:
            if at_runs and self._known is None:
                self._known = self._of_openturns(structure.X)
            slopes, bends = (
                self._known
                if at_runs and self._known
                else self._of_openturns(structure.with_input(j, x))
            )
            return slopes[:, j], bends[:, j]
        centre = np.clip(x, ends[0] + step, ends[1] - step)  # No call leaves the support.
        if self._centre is None:
            self._centre = structure(structure.X)  # y itself may have been rounded.
        middle, moved = self._centre.copy(), centre != structure.X[:, j]
        if moved.any():
            middle[moved] = structure(structure.with_input(j, centre)[moved])
        before, after = (structure(structure.with_input(j, centre + s)) for s in (-step, step))
        bend = (after - 2 * middle + before) / step**2
        return (after - before) / (2 * step) + bend * (x - centre), bend

    def _of_openturns(self, X: Floats) -> tuple[Floats, Floats]:
        function, points = self.structure.simulator.function, X.tolist()
        slopes = np.array([np.ravel(function.gradient(x)) for x in points])
        hessians = (function.hessian(x) for x in points)
        return slopes, np.array([[h[j, j, 0] for j in range(X.shape[1])] for h in hessians])
