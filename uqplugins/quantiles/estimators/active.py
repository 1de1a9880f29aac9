"""The default estimator: a Gaussian process, with runs placed where they sharpen the quantile.

To first order, the error of a quantile is the surrogate's error averaged over the contour where
the function equals it. That average has a posterior variance, which each batch of runs is chosen
to reduce, and which gives the interval.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import normal_density
from uqplugins.quantiles.estimators.kriging import MOST_CONDITIONED, Kriging, fit_kriging
from uqplugins.quantiles.estimators.paths import Contour, Paths, Profile, lines, rays
from uqplugins.quantiles.estimators.study import Composed, Finding, Study, in_coordinates

_ROUNDS = 14
_POOL = 2048
_CANDIDATES = 200
_MOST_WORK = 8e7  # Kernel evaluations in the last integration.
_DOUBT = 2.0  # The search takes the process to be this much less sure than it says.
_SHARED = 0.7  # The part of the local errors that is taken to be common to the whole contour.


def estimate_actively(study: Study, batch: int | None) -> Finding:
    """Spend a third of the budget on a wide design, and the rest near the contours."""
    dimension = study.space.dimension
    total = min(study.left + len(study.y), max(MOST_CONDITIONED, len(study.y)))
    if total < dimension + 3:
        raise ValueError(
            f"Too few runs: {dimension} inputs need a budget of at least {dimension + 3}."
        )
    opening = max(total // 3, dimension + 3)
    batch = batch or _default_batch(total - opening)
    opening = min(total, opening + (total - opening) % batch) - len(study.y)
    if opening > 0:
        scores = normal_points(opening, dimension, study.rng) * _stretch(study)
        study.run(study.space.inputs(scores))
    kriging, searched = None, 0
    for _ in range(total):
        if search := len(study.y) >= min(1.45 * searched, total):
            searched = len(study.y)
        kriging = fit_kriging(study.space.of_inputs(study.X), study.y, kriging, search)
        belief = Belief(study, kriging)
        if len(study.y) >= total:
            break
        study.run(study.space.inputs(belief.next_scores(min(batch, total - len(study.y)))))
    return belief.finding()


def _default_batch(runs: int) -> int:
    """Return a size that keeps the rounds few, and that eight workers share evenly."""
    size = max(math.ceil(runs / _ROUNDS), 1)
    return size if size < 5 else 8 * max(round(size / 8), 1)


def _stretch(study: Study) -> float:
    """Return how much wider than the input law a design must be, to reach the rarest level."""
    farthest, dimension = np.abs(special.ndtri(study.levels)).max(), study.space.dimension
    return float(np.sqrt(1.1 + farthest**2 / (dimension + 4)))


@dataclass(frozen=True)
class _Targets:
    """Points at which the surrogate's error matters to one quantile, and how much."""

    scores: Floats
    weights: Floats


class Belief:
    """What a fitted process says of the quantiles, in its own transformed units."""

    def __init__(self, study: Study, kriging: Kriging) -> None:
        self.study, self.kriging, self.process, self.rng = (
            study,
            kriging,
            kriging.process,
            study.rng,
        )
        self.function = Composed(self.process.mean, study.space.of_scores)
        stretch, dimension = _stretch(study), study.space.dimension
        self.pool = normal_points(_POOL, dimension, self.rng)
        self.pool[1::2] *= 1.3 * stretch
        squares = np.sum(self.pool**2, axis=1) * (1 - (1.3 * stretch) ** -2) / 2
        self.masses = special.softmax(-np.logaddexp(0, squares - dimension * np.log(1.3 * stretch)))
        self.means, self.stds = self.function(self.pool), self._std(self.pool)
        self.direction = (
            self.masses * (self.means - self.masses @ self.means)
        ) @ self.pool + 1e-300

    def next_scores(self, size: int) -> Floats:
        """Choose runs one by one, each as if the earlier ones had been made."""
        count = max(_CANDIDATES // len(self.study.levels), 30, size)
        parts = [self._targets(contour, count) for contour in self._contours(128, 1)[0]]
        scores, weights = np.concatenate([p.scores for p in parts]), np.zeros((len(parts), 0))
        for row, part in zip(np.eye(len(parts)), parts, strict=True):
            weights = np.c_[weights, np.outer(row, part.weights)]
        covariance = self.process.covariance(self.study.space.of_scores(scores))
        noise, chosen = self.process.variance * self.process.nugget, list[int]()
        for _ in range(size):
            variances = np.maximum(np.diag(covariance), noise)
            local = weights @ np.sqrt(np.maximum(variances[:, None] - covariance**2 / variances, 0))
            shared = weights @ covariance
            average = np.sum(shared * weights, axis=1)[:, None] - shared**2 / variances
            errors = _SHARED * local + np.sqrt(np.maximum(average, 0))
            merit = np.sum(errors / (errors.max(axis=1, keepdims=True) + 1e-300), axis=0)
            merit[chosen] = np.inf
            chosen.append(best := int(np.argmin(merit)))
            covariance = covariance - np.outer(covariance[best], covariance[best]) / (
                variances[best] + noise
            )
        return scores[chosen]

    def finding(self) -> Finding:
        """Integrate until the sampling error is below the surrogate's, and bound the two."""
        contours, kinds = self._contours(512, 3)
        values, bounds, notes = [], [], []
        for level, contour, radial in zip(self.study.levels, contours, kinds, strict=True):
            error, count = self._surrogate_error(contour), 512
            affordable = _MOST_WORK / (32 * len(self.process.X) * len(contours))
            if self.study.space.dimension == 1 or contour.sampling_error > error / 3:
                shortfall = 3 * contour.sampling_error / error
                count = 2 ** int(
                    np.log2(
                        np.clip(
                            2 * count * shortfall**1.5, count, max(min(affordable, 2**15), count)
                        )
                    )
                )
                contour = self._profile(self._paths(radial, count), 32).contour(level, 4)
            half_width = special.stdtrit(6, (1 + self.study.confidence) / 2) * np.hypot(
                error, contour.sampling_error
            )
            low, value, high = self.kriging.to_output(
                contour.value + half_width * np.array([-1, 0, 1])
            )
            if (atom := _atom_near(self.study.y, value, low, high)) is not None:
                value = atom
                notes.append(
                    f"Several runs gave exactly {atom:g}, which the interval holds: it is taken."
                )
            values.append(value)
            bounds.append([low - 1e-14 * abs(low), high + 1e-14 * abs(high)])  # For rounding.
        surrogate = in_coordinates(self.kriging.describe(), self.kriging, self.study.space)
        return Finding(np.array(values), np.transpose(bounds), surrogate, notes)

    def _std(self, scores: Floats) -> Floats:
        return self.process.std(self.study.space.of_scores(scores))

    def _paths(self, radial: bool, count: int) -> Paths:
        dimension = self.study.space.dimension
        return (
            rays(dimension, count, self.rng) if radial else lines(self.direction, count, self.rng)
        )

    def _profile(self, paths: Paths, nodes: int) -> Profile:
        tail = np.minimum(self.study.levels, 1 - self.study.levels).min()
        alone = self.study.space.dimension == 1
        return Profile(self.function, paths, paths.grid(tail, 1000 if alone else nodes))

    def _contours(self, count: int, refinements: int) -> tuple[list[Contour], list[bool]]:
        """Return each level's contour along lines or rays, whichever is surer, and which."""
        kinds = [False, True][: min(self.study.space.dimension, 2)]
        profiles = [
            self._profile(self._paths(radial, count), 16 if radial else 28) for radial in kinds
        ]
        found = [[p.contour(level, refinements) for p in profiles] for level in self.study.levels]
        best = [int(np.argmin([contour.sampling_error for contour in pair])) for pair in found]
        return [pair[k] for pair, k in zip(found, best, strict=True)], [kinds[k] for k in best]

    def _on_contour(self, contour: Contour, count: int) -> tuple[Floats, Floats]:
        """Return points of equal weight on the contour, and their steps."""
        if not contour.densities.sum() > 0:  # The surrogate is flat.
            return self.pool[: 2 * count : 2], np.zeros((count, self.pool.shape[1]))
        # A nearly flat crossing has a huge density, but soon ceases to be one.
        densities = np.minimum(contour.densities, 20 * np.quantile(contour.densities, 0.9) + 1e-300)
        shares = np.cumsum(densities) / densities.sum()
        picked = np.searchsorted(shares[:-1], (np.arange(count) + self.rng.random()) / count)
        return contour.points[picked], contour.steps[picked]

    def _targets(self, contour: Contour, count: int) -> _Targets:
        """Return points where the true contour may be: beside the surrogate's, and elsewhere."""
        points, steps = self._on_contour(contour, count)
        moves = steps * (self._std(points) * self.rng.standard_normal(count))[:, None]
        moves /= np.maximum(2 * np.linalg.norm(moves, axis=1, keepdims=True), 1.0)
        doubts = _DOUBT * self.stds
        chances = self.masses * normal_density((self.means - contour.value) / doubts)
        elsewhere = np.argsort(-chances, kind="stable")[:count]
        density = max(contour.densities.sum(), np.sum(chances / doubts) / 4, 1e-300)
        weights = np.r_[np.full(count, 1 / count), (chances / doubts)[elsewhere] / density]
        return _Targets(np.r_[points + moves, self.pool[elsewhere]], weights)

    def _surrogate_error(self, contour: Contour) -> float:
        """Return the quantile's standard error, widened if the process was too sure near it."""
        points = self._on_contour(contour, 400)[0]
        covariance = self.process.covariance(self.study.space.of_scores(points))
        local = np.sqrt(np.diag(covariance)).mean()
        errors, stds = self.process.leave_one_out()
        near = np.argsort(np.abs(self.process.y - contour.value))[: max(len(errors) // 3, 5)]
        overconfidence = max(np.sqrt(np.mean((errors / stds)[near] ** 2)), 1.0)
        # Regions that the paths never cross, but that may lie on the other side.
        gaps, far = (
            (self.means - contour.value) / (overconfidence * self.stds),
            self.stds > 3 * local,
        )
        unseen = (self.masses * np.sign(gaps) * special.ndtr(-np.abs(gaps))) @ far
        shift = min(abs(unseen) / (contour.densities.sum() + 1e-300), self.stds.max())
        variance = max(covariance.mean(), 0.0) + (_SHARED * local) ** 2
        return float(np.hypot(overconfidence * np.sqrt(variance), shift))


def _atom_near(y: Floats, value: float, low: float, high: float) -> float | None:
    """Return a repeated output inside the interval: a whole range of levels has it as quantile."""
    values, counts = np.unique(y, return_counts=True)
    atoms = values[(counts > 1) & (low <= values) & (values <= high)]
    return float(atoms[np.argmin(np.abs(atoms - value))]) if atoms.size else None
