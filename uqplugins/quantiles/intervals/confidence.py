"""Confidence intervals and regions for quantiles of a sample (Lei, Peng, Alexopoulos, Wilson)."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.checks import check_choice, check_count, check_level, check_levels, check_sample
from uqplugins.data.tables import read_columns
from uqplugins.errors import SampleWarning, warn
from uqplugins.quantiles.intervals.batches import Ellipsoid, batch_ellipsoid, default_batches
from uqplugins.quantiles.intervals.densities import Densities, Knowledge
from uqplugins.quantiles.intervals.results import QuantileInterval, QuantileRegion
from uqplugins.quantiles.order_statistics import (
    band_ranks,
    exact_ranks,
    order_statistics,
    sample_quantiles,
)

_METHODS = ("sectioning", "batching", "sectioning_batching", "exact", "cmc", "glr")


def quantile_interval(
    y: ArrayLike,
    level: float,
    confidence: float = 0.95,
    method: str = "sectioning",
    batches: int | None = 16,
    **structure: Any,
) -> QuantileInterval:
    """Return a confidence interval for one quantile, from independent runs.

    The arguments are those of `quantile_region`, for one level.
    """
    region = quantile_region(y, [check_level(level)], confidence, method, batches, **structure)
    parts = {field.name: getattr(region, field.name) for field in fields(QuantileInterval)}
    parts |= {name: float(parts[name][0]) for name in ("level", "value", "low", "high")}
    parts["weights"] = None if region.weights is None else region.weights[0]
    return QuantileInterval(**parts)


def quantile_region(
    y: ArrayLike,
    levels: ArrayLike,
    confidence: float = 0.95,
    method: str = "sectioning",
    batches: int | None = None,
    *,
    function: Any = None,
    inputs: Any = None,
    X: ArrayLike | None = None,
    along: Any = None,
    model: Any = None,
    density: Any = None,
    psi: Any = None,
    vectorized: bool = True,
) -> QuantileRegion:
    """Return a confidence region for several quantiles at once, from independent runs.

    Parameters
    ----------
    y : (n,) array_like
        The outputs, in the order in which they were drawn.
    levels : sequence of floats
        Distinct levels.
    confidence : float
        The probability that the region holds all the true quantiles.
    method : {"sectioning", "batching", "sectioning_batching", "exact", "cmc", "glr"}
        The first four need the sample alone; ``"exact"`` holds for any law and size. The last
        two estimate the output's density from the model's structure.
    batches : int, optional
        For the first three methods; more than there are levels.
    function, inputs, X : optional
        For ``"cmc"`` and ``"glr"``: ``y = function(X)``, with ``X`` drawn from ``inputs``.
    along : int or str, optional
        The input that ``"cmc"`` integrates out. For ``"glr"``, one input or a list; by default,
        all that meet its conditions.
    model : Emulator, optional
        For ``"cmc"``: its conditional density is used, in place of ``function``.
    density : function, optional
        Your own formula for ``"cmc"``: ``density(X, q)`` gives each run's conditional density.
    psi : array or function of X, optional
        Your own weights for ``"glr"``, of shape (n,) or (n, estimators).
    vectorized : bool
        If false, the function takes one point a call.
    """
    sample, name = _read_sample(y)
    levels, confidence = np.atleast_1d(check_levels(levels)), check_level(confidence, "confidence")
    if levels.ndim > 1 or not 0 < len(levels) == len(set(levels.round(14))):
        raise ValueError("levels must be a flat list of distinct levels.")
    knowledge = Knowledge(function, inputs, X, along, model, density, psi, vectorized)
    if check_choice(method, "method", _METHODS) not in ("cmc", "glr") and knowledge.given():
        raise ValueError(f'{knowledge.given()[0]}= needs method="cmc" or "glr", not {method!r}.')
    notes: list[str] = []
    calls, weights, root = 0, None, None
    if method == "exact":
        value, low, high = _exact_box(sample, levels, confidence, notes)
    elif sample[0] == sample[-1] and np.ptp(sample) == 0:
        value = low = high = np.full(len(levels), sample[0])
        notes.append("Every run gave the same value; a rarer one cannot be ruled out.")
    else:
        if method in ("cmc", "glr"):
            value = sample_quantiles(sample, levels)
            found = _densities(sample, levels, value, method, knowledge, notes)
            ellipsoid = _chi_square_ellipsoid(value, levels, found.values, len(sample), confidence)
            calls, weights = found.calls, found.weights
        else:
            count = default_batches(len(sample), levels) if batches is None else batches
            count = check_count(count, "batches", least=2)
            ellipsoid = batch_ellipsoid(sample, levels, confidence, method, count, notes)
        value, reach, root = ellipsoid.centre, np.sqrt(np.diag(ellipsoid.shape)), _root(ellipsoid)
        low, high = value - reach, value + reach
    about = confidence, method, len(sample), name, calls, weights, tuple(notes)
    return QuantileRegion(levels, value, low, high, *about, root)


def _read_sample(y: ArrayLike) -> tuple[Floats, str]:
    table = read_columns(y, "y")
    values = table.values
    if hasattr(y, "iloc") and np.isnan(values[-1:]).all():  # A spreadsheet's empty last rows.
        values = values[
            : np.flatnonzero(~np.isnan(values.reshape(len(values), -1)[:, 0])).max(initial=-1) + 1
        ]
    return check_sample(values, least=2), (table.names or ("y",))[0]


def _exact_box(y: Floats, levels: Floats, confidence: float, notes: list[str]) -> list[Floats]:
    if len(levels) == 1:
        ranks = exact_ranks(len(y), levels, 1 - confidence)
    else:
        ranks, coverage = band_ranks(len(y), levels, confidence)
        notes.append(f"The exact coverage is {coverage:.4f}, or more if the law has atoms.")
    low, high = order_statistics(y, ranks)
    if np.isinf([low, high]).any():
        notes.append("The runs are too few to bound every quantile on both sides.")
    return [np.clip(sample_quantiles(y, levels), low, high), low, high]


def _densities(
    y: Floats,
    levels: Floats,
    quantiles: Floats,
    method: str,
    knowledge: Knowledge,
    notes: list[str],
) -> Densities:
    """Estimate the densities, and refuse those that cannot be right."""
    if tied := [q for q in quantiles if np.count_nonzero(y == q) > max(3, np.sqrt(len(y)) / 2)]:
        raise ValueError(
            f'Many runs equal {tied[0]:g}: there is no density there. Use method="exact".'
        )
    if method == "cmc":
        found = knowledge.by_conditioning(y, quantiles)
    else:
        found = knowledge.by_likelihood_ratio(y, quantiles, notes)
    if np.any(found.values <= 0):
        raise ValueError(
            f"The estimated density at level {levels[found.values <= 0][0]:g} is not above zero: "
            'the estimator is too noisy there. Give more runs, or use method="sectioning".'
        )
    if (noise := np.max(found.errors / found.values)) > 0.3:
        notes.append(f"The estimated density, and so the width, is uncertain by {noise:.0%}.")
    if found.calls:
        notes.append(f"It cost {found.calls:,} extra calls of the function.")
    # The gap between two order statistics is a rough density that needs no assumption.
    half = np.minimum(np.minimum(levels, 1 - levels) / 3, 150 / len(y))
    gaps = np.diff(sample_quantiles(y, np.array([levels - half, levels + half])), axis=0)[0]
    slack = 1.2 * np.exp(5 / np.sqrt(2 * half * len(y) + 1e-3))
    least, most = (found.values + 4 * found.errors * np.array([[-1], [1]])) * gaps / (2 * half)
    if np.any(odd := (half * len(y) > 2) & ((least > slack) | (most < 1 / slack))):
        notes.append(
            f"The estimated density at level {levels[odd][0]:g} disagrees with the sample's own "
            "spacing. Check the function and the input law; the bounds may not hold."
        )
        warn(notes[-1], SampleWarning)
    return found


def _chi_square_ellipsoid(
    quantiles: Floats, levels: Floats, densities: Floats, size: int, confidence: float
) -> Ellipsoid:
    bridge = np.minimum.outer(levels, levels) - np.outer(levels, levels)
    limit = special.chdtri(len(levels), 1 - confidence) / size
    return Ellipsoid(quantiles, limit * bridge / np.outer(densities, densities))


def _root(ellipsoid: Ellipsoid) -> Floats | None:
    """Return the ellipsoid's triangular root; None for an interval of no width."""
    reach = np.sqrt(np.diag(ellipsoid.shape))
    if len(reach) == 1 and not reach[0]:
        return None
    if reach.min() == 0 or np.linalg.eigvalsh(ellipsoid.shape / np.outer(reach, reach))[0] < 1e-12:
        raise ValueError(
            "The batches' quantiles do not vary freely at all these levels, through ties or small "
            'batches, so they span no region. Use method="exact", or fewer levels.'
        )
    return np.asarray(np.linalg.cholesky(ellipsoid.shape), float)
