"""Where the output lies and how widely it spreads: the first stage of both default recipes.

Location and scale are adaptive expansions, refitted in turn under Student's likelihood, so that
heavy tails and outliers do no harm.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression, TermSpace
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.priors import LOCATION, SCALE, condition
from uqplugins.chunking import chunks
from uqplugins.emulators.location_scale.scale import Scale, log_link
from uqplugins.laws.smoothing import smooth_quantiles
from uqplugins.laws.warps import Warp, bent
from uqplugins.progress import tick

MOST_SELECTED = 16_000  # Terms are chosen on at most this many runs, then fitted to all.
NOISELESS = 1e-10  # A scale this small, beside the output's own spread, is rounding.
_FREEDOMS = np.array([2.5, 4.0, 7.0, 15.0, 100.0])
_SLIP = 0.05  # A fall in the log evidence, for each run, that undoes a round.


def is_rounding(residuals: Floats, warp: Warp) -> bool:
    """Tell whether latent residuals are no larger than the rounding of the outputs."""
    return bool(
        np.abs(residuals).max() <= 10 * max(NOISELESS, 1e-15 * abs(warp.centre) / warp.spread)
    )


class LocationScaleFit:
    """The two regressions of one output, under one warp and one link."""

    def __init__(
        self, spaces: Sequence[TermSpace], y: Floats, weights: Floats, span: Floats, warp: Warp
    ) -> None:
        self.y, self.weights, self.warp = y, weights, warp
        self.span = np.array([span.min(), span.max()])  # Every warp must be finite over it.
        self.latent = self.warp.to_latent(y)
        self.location = AdaptiveRegression(spaces[0], spaces[0].lowest(70), LOCATION)
        self.scale = AdaptiveRegression(spaces[1], spaces[1].lowest(25), SCALE)
        self.linear, self.freedom, self.log_level = False, 7.0, 0.0
        self.residual, self.inflation = self.latent, np.ones(len(y))
        self.log_shape = np.zeros(len(y))  # The log scale, less its level.
        self.evidence = -np.inf

    def copy(self) -> "LocationScaleFit":
        """Return a fit that can go its own way."""
        twin = copy.copy(self)
        twin.location, twin.scale = self.location.copy(), self.scale.copy()
        return twin

    def scales(self) -> Floats:
        """Return the scale at each run."""
        return np.exp(self.log_level + self.log_shape)

    def standardised(self) -> Floats:
        """Return the scaled residuals, widened for what the fit took out of them."""
        return self.residual * np.sqrt(self.inflation) / self.scales()

    @property
    def noiseless(self) -> bool:
        """Whether the location explains the output to rounding."""
        return is_rounding(self.residual, self.warp)

    def shape_free_evidence(self) -> float:
        """Return the evidence when the residuals may follow any law, not Student's alone."""
        residuals = self.residual * np.exp(-self.log_shape)
        return smooth_quantiles(residuals, self.weights).log_evidence - self._costs()

    def fitted_scale(self) -> Scale:
        """Return the scale as a function."""
        log_scales = self.log_level + self.log_shape
        limits = float(log_scales.min() - 0.7), float(log_scales.max() + 0.7)
        return Scale(self.scale.expansion(), self.linear, self.log_level, limits)

    def converge(self, rounds: int, gain: float = 1.0) -> None:
        """Refit and enlarge the bases, while the evidence rises by ``gain``."""
        for number in range(rounds):
            before = self.copy()
            self.refit_location(before.evidence > -np.inf)
            self.refit_scale(before.evidence > -np.inf)
            tick()
            if self._settle_if_exact():
                break
            if number and not self.evidence >= before.evidence + gain:
                if not self.evidence > before.evidence - _SLIP * self.weights.sum():
                    vars(self).update(vars(before))  # Near rounding, a step can go wild.
                break

    def _settle_if_exact(self) -> bool:
        """Take the plain least-squares fit on the terms that matter, if it leaves only rounding."""
        if np.median(np.abs(self.residual)) < 1e-5:
            location = self.location
            large = np.abs(location.coefficients) > 30 * np.median(np.abs(self.residual))
            large[0] = True
            columns, coefficients = location.columns[large], np.zeros(len(large))
            coefficients[large] = np.linalg.lstsq(columns.T, self.latent)[0]
            residual = self.latent - coefficients[large] @ columns
            if 2 * len(columns) < len(residual) and is_rounding(residual, self.warp):
                location.coefficients, self.residual = coefficients, residual
                self.scale.coefficients, self.log_shape = 0 * self.scale.coefficients, 0 * residual
                self.linear, self.log_level = False, np.log(NOISELESS)
        return self.noiseless

    def refit_location(self, grow: bool = False, steps: int = 4) -> None:
        """Take one step of reweighted least squares on the location."""
        squares = self.standardised() ** 2
        precision = self.weights * self._robustness(squares) / self.scales() ** 2
        # Reweighting alone would overstate the information that Student's law holds.
        precision *= (self.freedom + 1) / (self.freedom + 3)
        if grow:
            self.location.grow(self.residual, precision)
        self.location.update(self.latent, precision, steps)
        self.residual = self.latent - self.location.fitted()
        self.inflation = 1 / np.maximum(1 - self.location.leverages(precision), 0.02)
        self._refit_noise()

    def refit_scale(self, grow: bool = False) -> None:
        """Take one step of Fisher scoring on the scale."""
        predictor = self.scale.fitted()
        slope, squares = log_link(predictor, self.linear)[1], self.standardised() ** 2
        information = 2 * self.freedom / (self.freedom + 3)
        step = (self._robustness(squares) * squares - 1) / information / slope
        precision = self.weights * information * slope**2
        if grow:
            self.scale.grow(step, precision)
        start = self.scale.coefficients
        self.scale.update(predictor + step, precision)
        for _ in range(8):  # Scoring overshoots where the scale nearly vanishes.
            log_shape = log_link(self.scale.fitted(), self.linear)[0]
            if (
                np.mean((log_shape - self.log_shape) ** 2)
                < 1
                > np.max(self.log_shape - log_shape) / 3
            ):
                break
            self.scale.coefficients = (start + self.scale.coefficients) / 2
        self.log_shape = log_shape
        self._refit_noise()

    def retarget(self, y: Floats) -> None:
        """Take slightly different outputs, and keep all that was learnt."""
        latent = self.warp.to_latent(y)
        self.y, self.latent, self.residual = y, latent, self.residual + latent - self.latent

    def rewarped(self, strength: float) -> "LocationScaleFit":
        """Return the fit, on the same terms, of the output under another bend."""
        twin = self.copy()
        twin.warp = bent(self.warp, self.span, strength)
        twin.latent = twin.warp.to_latent(self.y)
        # A warp rescales the noise by its slope at the location, to first order.
        middle = np.clip(
            self.warp.to_output(self.latent - self.residual), self.y.min(), self.y.max()
        )
        stretch = self.warp.log_slope(self.warp.to_latent(middle))
        stretch -= twin.warp.log_slope(twin.warp.to_latent(middle))
        twin._restart_scale(self.log_shape + stretch, linear=False)
        twin.refit_location()
        twin.refit_scale()
        twin.refit_location(steps=2)
        return twin

    def simplified(self) -> "LocationScaleFit":
        """Return the fit with a linear location, then an even scale, if the evidence agrees.

        The learnt prior shrinks idle terms, but leaves enough of them to blur a far tail.
        """
        twin = self.copy()
        if self.noiseless or not twin.location.keep_terms(1):
            return self
        twin.refit_location()
        twin.refit_scale()
        if twin.evidence <= self.evidence:
            return self
        even = twin.copy()
        if even.scale.keep_terms(0):
            even.refit_scale()
            even.refit_location()
        return max(twin, even, key=lambda fit: fit.evidence)

    def relinked(self) -> "LocationScaleFit":
        """Return the fit in which the scale itself is the polynomial."""
        twin = self.copy()
        twin._restart_scale(self.log_shape, linear=True)
        twin.converge(4)
        return twin

    def _restart_scale(self, log_shape: Floats, linear: bool) -> None:
        typical = float(np.median(log_shape))
        target = np.expm1(log_shape - typical) if linear else log_shape - typical
        precision = 2 * self.weights / (1 + target) ** 2 if linear else 2 * self.weights
        self.scale.update(target, precision, steps=6)
        self.linear, self.log_level = linear, self.log_level + typical
        self.log_shape = log_link(self.scale.fitted(), linear)[0]

    def _robustness(self, squares: Floats) -> Floats:
        return (self.freedom + 1) / (self.freedom + squares)

    def _refit_noise(self) -> None:
        """Refit the scale's level and the degrees of freedom, and update the evidence."""
        relative = self.residual**2 * np.exp(-2 * self.log_shape)
        squares, shares = relative * self.inflation, self.weights / self.weights.sum()
        variance = max(np.exp(2 * self.log_level), NOISELESS**2)
        for _ in range(30):
            factor = shares @ (self._robustness(squares / variance) * squares / variance)
            variance = max(variance * factor**1.3, NOISELESS**2)
            if abs(factor - 1) < 3e-3 or variance == NOISELESS**2:
                break
        # Each freedom is tried at the scale that keeps its 80% quantile of |residual|.
        variances = variance * (special.stdtrit(self.freedom, 0.9) / _UPPER_DECILES) ** 2
        best = np.argmax(_student_likelihood(squares, _FREEDOMS, variances, shares))
        self.freedom, self.log_level = float(_FREEDOMS[best]), float(np.log(variances[best]) / 2)
        if hasattr(self.scale, "posterior"):
            fit = _student_likelihood(relative, _FREEDOMS[[best]], variances[[best]], shares)[0]
            self.evidence = fit * self.weights.sum() - self._costs()

    def _costs(self) -> float:
        """Return what the evidence owes to the priors and to the changes of variable."""
        log_slopes = self.log_shape + self.warp.log_slope(self.latent) - np.log(self.warp.spread)
        return self.weights @ log_slopes + self.location.posterior.cost + self.scale.posterior.cost


_UPPER_DECILES = special.stdtrit(_FREEDOMS, 0.9)


def _student_likelihood(
    squares: Floats, freedoms: Floats, variances: Floats, shares: Floats
) -> Floats:
    spread = np.log(1 + squares / (freedoms * variances)[:, None]) @ shares
    constant = -special.betaln(0.5, freedoms / 2) - np.log(freedoms * variances) / 2
    return constant - (freedoms + 1) / 2 * spread


@dataclass(frozen=True, eq=False)
class Scoring:
    """What it takes to refit a location and a scale: Student's law, and the priors."""

    freedom: float
    log_variances: tuple[Floats, Floats]

    def step(
        self,
        location: Expansion,
        scale: Scale,
        X: Floats,
        latent: Floats,
        weights: Floats,
        rng: np.random.Generator | None = None,
    ) -> tuple[Expansion, Scale]:
        """Take one scoring step on any number of runs; ``rng`` draws the priors' centres."""
        grams, moments, freedom = [np.zeros(())] * 2, [np.zeros(())] * 2, self.freedom
        if rng is not None:
            moments = [rng.standard_normal(len(v)) * np.exp(-v / 2) for v in self.log_variances]
        for rows in chunks(len(X)):
            columns = [part.basis.columns(X[rows]) for part in (location, scale.expansion)]
            middle = location.coefficients @ columns[0]
            predictor = scale.expansion.coefficients @ columns[1]
            spread, slope = scale.link(predictor), log_link(predictor, scale.linear)[1]
            error = (latent[rows] - middle) / spread
            pull = (freedom + 3) * error / (freedom + error**2)
            stretch = (freedom + 3) * (error**2 - 1) / (freedom + error**2) / 2
            targets = middle + spread * pull, predictor + stretch / slope
            precisions = (freedom + 1) / spread**2, 2 * freedom * slope**2
            for k in range(2):
                root = np.sqrt(weights[rows] * precisions[k] / (freedom + 3))
                weighted = columns[k] * root
                grams[k] = grams[k] + weighted @ weighted.T
                moments[k] = moments[k] + weighted @ (root * targets[k])
            tick()
        means = [
            condition(*system)[0] for system in zip(grams, moments, self.log_variances, strict=True)
        ]
        expansion = Expansion(scale.expansion.basis, means[1])
        return Expansion(location.basis, means[0]), replace(scale, expansion=expansion)
