"""A Gaussian process surrogate that picks its smoothness and its output transform."""

from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.laws.warps import Warp, bent
from uqplugins.solvers.gaussian_process.process import (
    SMOOTHNESS,
    GaussianProcess,
    Kernel,
    confine,
    first_kernel,
    tune,
)

MOST_CONDITIONED = 2000
_MOST_TUNED = 250
_TRANSFORMS = ("none", "log", 1.0, -1.0, 3.0, -3.0)  # A number is the strength of a shifted log.


@dataclass(frozen=True, eq=False)
class Kriging:
    """A process for ``warp.to_latent(y)``, as a function of the coordinates.

    Where the function saturates at a ``plateau``, the process carries on smoothly through a band
    of values that all stand for it. It would otherwise round off the kink, and bias the quantile.
    """

    process: GaussianProcess
    transform: str | float
    warp: Warp
    plateau: float = np.nan
    band: tuple[float, float] = (0.0, 0.0)

    def __call__(self, coordinates: Floats) -> Floats:
        return self.to_output(self.process.mean(coordinates))

    def to_output(self, t: Floats) -> Floats:
        """Return the outputs for which the process's values stand."""
        if np.isnan(self.plateau):
            return self.warp.to_output(t)
        beyond = t - np.clip(t, *self.band)
        edge = self.warp.to_latent(np.array(self.plateau))
        return np.where(beyond == 0, self.plateau, self.warp.to_output(edge + beyond))

    def describe(self) -> str:
        """Say what was chosen."""
        smoothness = self.process.kernel.smoothness
        kernel = "Gaussian" if smoothness == np.inf else f"Matérn {2 * smoothness:g}/2"
        return f"Gaussian process ({kernel} kernel) of {self.warp.describe('y')}"


def fit_kriging(C: Floats, y: Floats, last: Kriging | None = None, search: bool = True) -> Kriging:
    """Fit values at coordinates ``C``; unless it is to ``search``, keep the choices of ``last``."""
    plateau = _plateau(C, y)
    flat = y == plateau
    lifted = (y > plateau) & np.any(y < plateau)
    few = (golden_sequence(len(y)) < _MOST_TUNED / len(y)) & ~flat

    def tuned(kernel: Kernel, transform: str | float, steps: int) -> _Candidate:
        warp = _warp(y, transform)
        latent = warp.to_latent(y[few])
        kernel, evidence = tune(kernel, C[few], latent, lifted[few], steps)
        return _Candidate(evidence - warp.log_slope(latent).sum(), kernel, transform)

    fresh = first_kernel(C.shape[1])
    best = tuned(last.process.kernel, last.transform, 10) if last else tuned(fresh, "none", 25)
    if search or (last is not None and np.isnan(last.plateau) != np.isnan(plateau)):
        start = Kernel(best.kernel.smoothness, fresh.parameters)
        best = max(best, *(tuned(start, transform, 18) for transform in _TRANSFORMS))
        kernels = [Kernel(each, best.kernel.parameters) for each in SMOOTHNESS]
        kernels += [first_kernel(C.shape[1], np.inf), _noisy(best.kernel)]
        best = max(best, *(tuned(kernel, best.transform, 18) for kernel in kernels))
    warp, kept = (
        _warp(y, best.transform),
        (golden_sequence(len(y)) < MOST_CONDITIONED / len(y)) & ~flat,
    )
    latent = warp.to_latent(y)
    process = GaussianProcess(best.kernel, C[kept], latent[kept], lifted[kept])
    if not flat.any():
        return Kriging(process, best.transform, warp)
    edge, above = float(latent[flat][0]), y > plateau
    # The band must hold the plateau as the side with more runs would continue across it.
    side = kept & (above if 2 * np.sum(above & kept) > kept.sum() else ~above)
    across = GaussianProcess(best.kernel, C[side], latent[side]).mean(C[flat])
    lift = max(process.lift, np.abs(across - edge).max()) * lifted.any()
    band = edge if np.any(y < plateau) else -np.inf, edge + lift if above.any() else np.inf
    process = GaussianProcess(best.kernel, C[kept], (latent + lift * lifted)[kept])
    return Kriging(
        confine(process, C[flat][-_MOST_TUNED:], *band), best.transform, warp, plateau, band
    )


def _plateau(C: Floats, y: Floats) -> float:
    """Return the output that several points share, if nearly all the others differ; else NaN."""
    values, counts = np.unique(y[np.unique(C, axis=0, return_index=True)[1]], return_counts=True)
    top, alone = counts.argmax(), np.sum(counts == 1)
    if counts[top] < 2 or alone < max(C.shape[1] + 3, 0.8 * (counts.sum() - counts[top])):
        return np.nan
    return float(values[top])


@dataclass(frozen=True)
class _Candidate:
    evidence: float
    kernel: Kernel
    transform: str | float

    def __gt__(self, other: "_Candidate") -> bool:
        return self.evidence > other.evidence + 1e-3


def _noisy(kernel: Kernel) -> Kernel:
    """Return a start from which a nugget can grow: near zero the evidence has no slope in it."""
    return Kernel(kernel.smoothness, np.r_[kernel.parameters[:-1], -7.0])


def _warp(y: Floats, transform: str | float) -> Warp:
    """Return a transform under which ``y`` is of order one."""
    centre = float(np.median(y))
    warp = Warp(centre, float(np.abs(y - centre).mean()) or abs(centre) or 1.0)
    if isinstance(transform, float):
        warp = bent(warp, y, transform)
    elif transform == "log" and y.min() * y.max() > 0:
        warp = Warp(centre, warp.spread, warp.spread / centre)
    latent = warp.to_latent(y)
    if not np.isfinite(latent).all():  # Values over more than sixteen decades.
        return _warp(y, "none")
    size = float(np.sqrt(np.mean(latent**2))) or 1.0
    return Warp(centre, warp.spread * size, warp.bend * size)
