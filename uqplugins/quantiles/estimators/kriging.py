"""A Gaussian process surrogate that picks its smoothness and its warp of the output.

A *warp* is an increasing map from *latent* values, to which the process is fitted, to outputs. The
*coordinates* of a run are its inputs, transformed to a scale of about one. A *site* is a distinct
point among them.

Some functions saturate: they take one value, the *plateau*, on a whole region. A smooth process
would round off the kink at its edge, and bias the quantile. So the process carries on smoothly
through a *band* of latent values that all stand for the plateau, and runs on the plateau say only
that the process is within that band. Others only nearly saturate, and get a warp with a `Hinge`.

A *penalty* is an output far beyond all the others, such as 1e20 for a collapse. It is fitted as a
plateau past them, half-way to where they extrapolate, since no process could follow the leap.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.laws.warps import Warp, bent
from uqplugins.quantiles.estimators.hinge import Hinge, likeliest_hinge
from uqplugins.quantiles.estimators.plateaus import find_penalty, find_plateau
from uqplugins.solvers.gaussian_process.censoring import condition_on_bounds
from uqplugins.solvers.gaussian_process.kernel import SMOOTHNESS, Kernel
from uqplugins.solvers.gaussian_process.process import GaussianProcess
from uqplugins.solvers.gaussian_process.tuning import prior_kernel, tune

# A fit costs the cube of its runs, so these are capped.
MOST_CONDITIONED = 2000
_MOST_TUNED = 250
_MOST_CENSORED = 250

# The warps to try. A number is the strength of a shifted logarithm; a negative one mirrors it.
# At the strength s > 0, the warp's slope at the least output is exp(-s) times that at the median.
Transform = str | float
_TRANSFORMS = ("none", "log", 1.0, -1.0, 3.0, -3.0)
_HINGED = "hinged"
_LEAST_HINGE_COST = 10.0  # In log posterior, for its place, its stretch and its rise.
# Where the kernel misfits, some hinge always gains a little from each run. A real knee gains more:
# it divides the process's typical error by at least this.
_LEAST_HINGE_RATIO = 1.5
_FIRST_SMOOTHNESS = 2.5

# Evaluations of the marginal likelihood in one tuning: the nearer its start, the fewer it needs.
_FIRST_EVALUATIONS = 25
_RIVAL_EVALUATIONS = 18
_UPDATE_EVALUATIONS = 10
_LEAST_GAIN = 1e-3  # In log posterior, for a rival to win: rounding must not decide a tie.
_NOISY_LOG_NUGGET = -7.0  # A start from which a nugget can grow; near zero it has no gradient.

_PAST_THE_OTHERS = 1e-6  # Where a penalty's plateau starts, in ranges of the other outputs.
_WIDEST_GAP = 2.0  # From there to the penalty's runs, in latent units.


@dataclass(frozen=True, eq=False)
class Kriging:
    """A ``process`` for the latent values ``warp.to_latent(y)``, as a function of coordinates.

    ``transform`` names the kind of warp. ``plateau`` is NaN if the function has none. The process
    stands for the plateau wherever it is within the ``band``, which is infinite on a side without
    runs. If it is finite, the process above it exceeds the latent values by its width. If the
    ``penalty`` is not NaN, it is the plateau's real output, and the band's edge may be off by
    ``edge_error``.
    """

    process: GaussianProcess
    transform: Transform
    warp: Warp | Hinge
    plateau: float = np.nan
    band: tuple[float, float] = (0.0, 0.0)
    penalty: float = np.nan
    edge_error: float = 0.0

    def __call__(self, coordinates: Floats) -> Floats:
        """Return the predicted outputs (n,), at coordinates (n, d)."""
        return self.to_output(self.process.mean(coordinates))

    def to_output(self, values: Floats) -> Floats:
        """Return the outputs for which values of the process stand."""
        if np.isnan(self.plateau):
            return self.warp.to_output(values)
        past_band = values - np.clip(values, *self.band)
        latent_plateau = self.warp.to_latent(np.array(self.plateau))
        off_plateau = self.warp.to_output(latent_plateau + past_band)
        on_plateau = self.plateau if np.isnan(self.penalty) else self.penalty
        return np.where(past_band == 0, on_plateau, off_plateau)

    def to_bounds(self, low: float, high: float) -> tuple[float, float]:
        """Return bounds on the output, from bounds on the process."""
        low, high = self.to_output(np.array([low, high]))
        return self.warp.widened(low, high) if isinstance(self.warp, Hinge) else (low, high)

    def describe(self) -> str:
        """Name the kernel and the warp."""
        smoothness = self.process.kernel.smoothness
        kernel = "Gaussian" if smoothness == np.inf else f"Matérn {2 * smoothness:g}/2"
        return f"Gaussian process ({kernel} kernel) of {self.warp.describe('y')}"


class _Runs(NamedTuple):
    """Outputs ``y`` (n,) at ``coordinates`` (n, d), and their plateau, or NaN.

    Every warp must be finite at these outputs, and at those that it must ``reach``.
    """

    coordinates: Floats
    y: Floats
    plateau: float
    reach: Sequence[float]

    def off_plateau(self, most: int) -> Bools:
        """Mark the runs that are off the plateau, thinned evenly to about ``most`` or fewer."""
        # The sequence fills (0, 1) evenly, like uniform draws that need no seed.
        thinned = golden_sequence(len(self.y)) < most / len(self.y)
        return thinned & (self.y != self.plateau)

    def past_band(self) -> Bools:
        """Mark the runs above the plateau, if others lie below it.

        At these the process exceeds the latent value by an unknown offset: the band's width.
        """
        return (self.y > self.plateau) & np.any(self.y < self.plateau)


class _Candidate(NamedTuple):
    """A tuned kernel for one warp, and its log posterior density in the units of the output."""

    kernel: Kernel
    transform: Transform
    log_posterior: float
    hinge: Hinge | None = None


def fit_kriging(
    coordinates: Floats,
    y: Floats,
    last: Kriging | None = None,
    search: bool = True,
    reach: Sequence[float] = (),
) -> Kriging:
    """Fit outputs ``y`` (n,) at ``coordinates`` (n, d), starting from the fit ``last`` if any.

    Other warps and smoothnesses are tried if ``search`` is true, or if a plateau has come or gone.
    No warp puts a bound between the runs and the outputs that it must ``reach``.
    """
    penalty = find_penalty(coordinates, y)
    if np.isnan(penalty):
        return _fit(_Runs(coordinates, y, find_plateau(coordinates, y), reach), last, search)
    is_penalty = y == penalty

    def with_plateau_at(plateau: float) -> _Runs:
        return _Runs(coordinates, np.where(is_penalty, plateau, y), plateau, reach)

    others = y[~is_penalty]
    margin = _PAST_THE_OTHERS * np.ptp(others)
    nearest = float(np.clip(penalty, others.min() - margin, others.max() + margin))
    first = _fit(with_plateau_at(nearest), last, search)
    half_gap = _gap_to_penalty(first, with_plateau_at(nearest)) / 2
    middle = float(first.warp.to_output(first.warp.to_latent(np.array(nearest)) + half_gap))
    final = _fit(with_plateau_at(middle), first, search=False) if half_gap else first
    return replace(final, penalty=penalty, edge_error=abs(half_gap))


def _gap_to_penalty(kriging: Kriging, runs: _Runs) -> float:
    """Return how far past the plateau the other runs put the nearest penalty, in latent units.

    The penalty begins somewhere in that gap. It is negative if the penalty lies below them.
    """
    kept = runs.off_plateau(MOST_CONDITIONED)
    latent = kriging.warp.to_latent(runs.y)
    is_penalty = runs.y == runs.plateau
    process = GaussianProcess(kriging.process.kernel, runs.coordinates[kept], latent[kept])
    outwards = 1.0 if runs.plateau == runs.y.max() else -1.0
    beyond = outwards * (process.mean(runs.coordinates[is_penalty]) - latent[is_penalty])
    return outwards * float(np.clip(beyond.min(), 0.0, _WIDEST_GAP))


def _fit(runs: _Runs, last: Kriging | None, search: bool) -> Kriging:
    coordinates, y, *_ = runs
    if last is None:
        start = prior_kernel(coordinates.shape[1], _FIRST_SMOOTHNESS)
        best = _tuned(runs, start, "none", _FIRST_EVALUATIONS)
    else:
        best = _tuned(runs, last.process.kernel, last.transform, _UPDATE_EVALUATIONS)
        if np.isnan(last.plateau) != np.isnan(runs.plateau):
            search = True
    if search:
        best = _search_warps(runs, best)
        best = _search_kernels(runs, best)
        best = _search_hinges(runs, best)

    if not np.isnan(runs.plateau):
        return _fit_with_plateau(runs, best)
    warp = best.hinge or _warp(runs, best.transform)
    kept = runs.off_plateau(MOST_CONDITIONED)
    process = GaussianProcess(best.kernel, coordinates[kept], warp.to_latent(y)[kept])
    return Kriging(process, best.transform, warp)


def _tuned(runs: _Runs, start: Kernel, transform: Transform, evaluations: int) -> _Candidate:
    """Raise a kernel's posterior density for one warp, in about so many evaluations of it.

    Only runs off the plateau count, and those past the band share an unknown offset.
    """
    kept = runs.off_plateau(_MOST_TUNED)
    hinge = _hinge(runs, start) if transform == _HINGED else None
    if hinge is None and transform == _HINGED:
        transform = "none"
    warp = hinge or _warp(runs, transform)
    latent = warp.to_latent(runs.y[kept])
    tuned = tune(start, runs.coordinates[kept], latent, runs.past_band()[kept], evaluations)
    # The Jacobian turns a density of latent values into one of outputs, so that warps compare.
    log_jacobian = warp.log_slope(latent).sum()
    cost = 0.0 if hinge is None else _hinge_cost(runs=len(latent))
    return _Candidate(tuned.kernel, transform, tuned.log_posterior - log_jacobian - cost, hinge)


def _hinge_cost(runs: int) -> float:
    """Return what a hinge must gain, in log posterior, to be taken."""
    return max(_LEAST_HINGE_COST, runs * np.log(_LEAST_HINGE_RATIO))


def _hinge(runs: _Runs, kernel: Kernel) -> Hinge | None:
    """Return the likeliest hinge under a kernel, if there is one. A plateau has its band."""
    if not np.isnan(runs.plateau):
        return None
    kept = runs.off_plateau(_MOST_TUNED)
    factor = GaussianProcess(kernel, runs.coordinates[kept], runs.y[kept]).factor
    return likeliest_hinge(runs.y[kept], factor)


def _search_warps(runs: _Runs, best: _Candidate) -> _Candidate:
    """Try every warp, at the smoothness of ``best``."""
    start = prior_kernel(runs.coordinates.shape[1], best.kernel.smoothness)
    rivals = [_tuned(runs, start, transform, _RIVAL_EVALUATIONS) for transform in _TRANSFORMS]
    return _winner(best, rivals)


def _search_kernels(runs: _Runs, best: _Candidate) -> _Candidate:
    """Try every smoothness, a fresh Gaussian kernel and a large nugget, at the warp of ``best``."""
    starts = [Kernel(smoothness, best.kernel.parameters) for smoothness in SMOOTHNESS]
    starts.append(prior_kernel(runs.coordinates.shape[1], smoothness=np.inf))
    starts.append(best.kernel.with_log_nugget(_NOISY_LOG_NUGGET))
    rivals = [_tuned(runs, start, best.transform, _RIVAL_EVALUATIONS) for start in starts]
    return _winner(best, rivals)


def _search_hinges(runs: _Runs, best: _Candidate) -> _Candidate:
    """Try a hinge under a fresh Gaussian kernel, since a rough one has absorbed any knee."""
    rivals = []
    for kernel in (prior_kernel(runs.coordinates.shape[1], smoothness=np.inf), best.kernel):
        if _hinge(runs, kernel) is not None:
            first = _tuned(runs, kernel, _HINGED, _RIVAL_EVALUATIONS)
            rivals += [first, _tuned(runs, first.kernel, _HINGED, _UPDATE_EVALUATIONS)]
    return _winner(best, [rival for rival in rivals if rival.hinge is not None])


def _winner(best: _Candidate, rivals: list[_Candidate]) -> _Candidate:
    """Return the candidate of highest posterior density; a near tie goes to the earlier one."""
    for rival in rivals:
        if rival.log_posterior > best.log_posterior + _LEAST_GAIN:
            best = rival
    return best


def _fit_with_plateau(runs: _Runs, best: _Candidate) -> Kriging:
    """Interpolate the runs off the plateau, and hold the process within the band on it."""
    warp = _warp(runs, best.transform)
    latent = warp.to_latent(runs.y)
    on_plateau = runs.y == runs.plateau
    latent_plateau = float(latent[on_plateau][0])

    # Where no run lies beyond the plateau, the band is infinite.
    width = _band_width(runs, best.kernel, latent, latent_plateau)
    low = latent_plateau if np.any(runs.y < runs.plateau) else -np.inf
    high = latent_plateau + width if np.any(runs.y > runs.plateau) else np.inf

    values = np.where(runs.past_band(), latent + width, latent)
    kept = runs.off_plateau(MOST_CONDITIONED)
    process = GaussianProcess(best.kernel, runs.coordinates[kept], values[kept])
    censored = runs.coordinates[on_plateau][-_MOST_CENSORED:]
    process = condition_on_bounds(process, censored, low, high)
    return Kriging(process, best.transform, warp, runs.plateau, (low, high))


def _band_width(runs: _Runs, kernel: Kernel, latent: Floats, latent_plateau: float) -> float:
    """Return how far the process rises across a plateau with runs on both sides; else zero.

    It is the likeliest offset between the two sides. But the band must also hold the runs on the
    plateau, as the side with more runs would extrapolate to them.
    """
    above = runs.past_band()
    if not above.any():
        return 0.0
    kept = runs.off_plateau(MOST_CONDITIONED)
    both_sides = GaussianProcess(kernel, runs.coordinates[kept], latent[kept], above[kept])

    side = kept & above if np.sum(kept & above) > np.sum(kept & ~above) else kept & ~above
    one_side = GaussianProcess(kernel, runs.coordinates[side], latent[side])
    extrapolated = one_side.mean(runs.coordinates[runs.y == runs.plateau])
    return max(both_sides.offset, np.abs(extrapolated - latent_plateau).max())


def _warp(runs: _Runs, transform: Transform) -> Warp:
    """Return a warp of this kind, whose latent values have median 0 and root mean square 1.

    A warp is ``y = centre + spread * (exp(bend * t) - 1) / bend``, for the latent value t. The kind
    ``"log"`` is taken as ``"none"`` unless all the outputs have one sign.
    """
    y = runs.y
    span = np.r_[y, runs.reach]
    centre = float(np.median(y))
    spread = float(np.abs(y - centre).mean())
    if spread == 0:
        spread = abs(centre) if centre != 0 else 1.0

    warp = Warp(centre, spread)
    if isinstance(transform, float):
        warp = bent(warp, span, strength=transform)
    elif transform == "log" and (span.min() > 0 or span.max() < 0):
        warp = Warp(centre, spread, bend=spread / centre)  # Then y = centre * exp(bend * t).

    size = float(np.sqrt(np.mean(warp.to_latent(y) ** 2)))
    if 0 < size < np.inf:
        warp = Warp(centre, warp.spread * size, warp.bend * size)
    if warp.bend and not np.isfinite(warp.to_latent(y)).all():  # Over sixteen decades or more.
        return _warp(runs, "none")
    return warp
