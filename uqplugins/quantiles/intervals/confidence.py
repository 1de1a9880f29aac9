"""Confidence intervals and regions for quantiles of a sample (Lei, Peng, Alexopoulos, Wilson).

The calls here read their arguments and choose the method. Order statistics give a box. Batches,
or the output's density at the quantiles, give an ellipsoid. An interval is a region for one level.

The three batch methods split the sample, and take the spread of the batches' quantiles.
``"batching"`` centres both the region and that spread on their mean, and ``"sectioning"`` on the
whole sample's quantile. ``"sectioning_batching"`` has the latter's centre and the former's spread.
The region is Hotelling's, which for one level is Student's interval.

With the densities ``f_i`` at the levels ``p_i``, the sample quantiles of n runs have the asymptotic
covariance ``(min(p_i, p_j) - p_i p_j) / (n f_i f_j)``, and the region is the chi-square one.
``"cmc"`` estimates ``f(q)`` as the mean density of y given some of the inputs. ``"glr"`` takes the
mean of ``psi * (y <= q)``, with ``psi`` from derivatives of the function and the inputs' density.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.checks import check_choice, check_count, check_level, check_levels, check_sample
from uqplugins.data.fill_values import warn_of_fill_values
from uqplugins.data.tables import read_columns
from uqplugins.quantiles.intervals.batches import batch_ellipsoid, default_batches
from uqplugins.quantiles.intervals.densities import (
    Densities,
    ModelArguments,
    by_conditioning,
    by_likelihood_ratio,
)
from uqplugins.quantiles.intervals.density_checks import (
    check_no_atom,
    review_densities,
    warn_if_too_noisy,
)
from uqplugins.quantiles.intervals.ellipsoids import Ellipsoid, chi_square_ellipsoid
from uqplugins.quantiles.intervals.results import QuantileInterval, QuantileRegion
from uqplugins.quantiles.order_statistics import (
    band_ranks,
    exact_ranks,
    order_statistics,
    sample_quantiles,
)

_DENSITY_METHODS = ("cmc", "glr")
_METHODS = ("sectioning", "batching", "sectioning_batching", "exact", *_DENSITY_METHODS)
_LEVEL_DECIMALS = 14  # Levels that agree this far differ by rounding alone.


class _Sample(NamedTuple):
    values: Floats
    name: str


class _Bounds(NamedTuple):
    """The estimate at each level, and the extent of the region along it."""

    value: Floats
    low: Floats
    high: Floats
    root: Floats | None = None  # The Cholesky factor of an ellipsoid; None for a box or a point.


def quantile_interval(
    y: ArrayLike,
    level: float,
    confidence: float = 0.95,
    method: str = "sectioning",
    batches: int | None = 16,
    **structure: Any,
) -> QuantileInterval:
    """Return a confidence interval for one quantile, from independent runs.

    Parameters
    ----------
    y : (n,) array_like
        The outputs, in the order in which they were drawn.
    level : float
        The quantile's level, strictly between 0 and 1.
    confidence : float
        The probability that the interval holds the true quantile.
    method : {"sectioning", "batching", "sectioning_batching", "exact", "cmc", "glr"}
        The first four need the sample alone; ``"exact"`` holds for any law and size. The last
        two estimate the output's density from the model's structure, by conditional Monte Carlo
        or the generalized likelihood ratio.
    batches : int or None
        The number of batches, for the first three methods. None suits it to the sample's size.
    **structure
        For ``"cmc"`` and ``"glr"``: the keyword-only arguments of `quantile_region`.

    Returns
    -------
    QuantileInterval
        The estimate ``value``, and its bounds ``low`` and ``high``.

    Examples
    --------
    The 0.9 quantile of the standard normal law is 1.2816.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> y = np.random.default_rng(0).normal(size=100_000)
    >>> interval = uq.quantile_interval(y, 0.9, confidence=0.99)
    >>> round(interval.value, 1)
    1.3
    >>> interval.low < 1.2816 < interval.high
    True
    """
    region = quantile_region(y, [check_level(level)], confidence, method, batches, **structure)
    return QuantileInterval(
        level=region.level.item(),
        value=region.value.item(),
        low=region.low.item(),
        high=region.high.item(),
        confidence=region.confidence,
        method=region.method,
        size=region.size,
        name=region.name,
        calls=region.calls,
        weights=None if region.weights is None else region.weights[0],
        notes=region.notes,
    )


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
        two estimate the output's density from the model's structure, by conditional Monte Carlo
        or the generalized likelihood ratio.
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
        It is used in place of ``model`` and ``function``.
    psi : array or function of X, optional
        Your own weights for ``"glr"``, of shape (n,) or (n, estimators): the density at ``q`` is
        the mean of ``psi * (y <= q)``.
    vectorized : bool
        If false, the function takes one point a call.

    Returns
    -------
    QuantileRegion
        An ellipsoid of vectors of quantiles, or a box for ``"exact"``.

    Examples
    --------
    The quantiles of the uniform law on (0, 1) are their own levels.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> y = np.random.default_rng(0).random(100_000)
    >>> region = uq.quantile_region(y, [0.1, 0.5, 0.9], confidence=0.99)
    >>> region.value.round(2).tolist()
    [0.1, 0.5, 0.9]
    >>> region.contains([0.1, 0.5, 0.9])
    True
    """
    sample = _read_sample(y)
    y = sample.values
    levels = np.atleast_1d(check_levels(levels))
    confidence = check_level(confidence, "confidence")
    _check_distinct(levels)
    check_choice(method, "method", _METHODS)
    arguments = ModelArguments(function, inputs, X, along, model, density, psi, vectorized)
    if method not in _DENSITY_METHODS and arguments.given():
        raise ValueError(f'{arguments.given()[0]}= needs method="cmc" or "glr", not {method!r}.')

    notes: list[str] = []
    densities = None
    if method == "exact":
        bounds = _exact_bounds(y, levels, confidence, notes)
    elif y[0] == y[-1] and np.ptp(y) == 0:  # The first test spares most samples the second.
        constant = np.full(len(levels), y[0])
        bounds = _Bounds(value=constant, low=constant, high=constant)
        notes.append("Every run gave the same value; a rarer one cannot be ruled out.")
    elif method in _DENSITY_METHODS:
        quantiles = sample_quantiles(y, levels)
        densities = _densities_at(quantiles, y, levels, method, arguments, notes)
        warn_if_too_noisy(levels, densities, confidence, notes)
        ellipsoid = chi_square_ellipsoid(quantiles, levels, densities.values, len(y), confidence)
        bounds = _bounds_of(ellipsoid)
    else:
        if batches is None:
            batches = default_batches(len(y), levels)
        batches = check_count(batches, "batches", least=2)
        bounds = _bounds_of(batch_ellipsoid(y, levels, confidence, method, batches, notes))
    return QuantileRegion(
        level=levels,
        value=bounds.value,
        low=bounds.low,
        high=bounds.high,
        confidence=confidence,
        method=method,
        size=len(y),
        name=sample.name,
        calls=0 if densities is None else densities.calls,
        weights=None if densities is None else densities.weights,
        notes=tuple(notes),
        _root=bounds.root,
    )


def _read_sample(y: ArrayLike) -> _Sample:
    """Read one column of at least two finite outputs."""
    table = read_columns(y, "y")
    values = table.values
    is_from_file = table.names is not None or hasattr(y, "iloc")
    if is_from_file and values.ndim > 0 and np.isnan(values[-1:]).all():
        # A spreadsheet leaves empty last rows, which are read as NaN.
        first_column = values.reshape(len(values), -1)[:, 0]
        last_filled_row = np.flatnonzero(~np.isnan(first_column)).max(initial=-1)
        values = values[: last_filled_row + 1]
    name = table.names[0] if table.names else "y"
    sample = check_sample(values, least=2)
    warn_of_fill_values(sample, name)
    return _Sample(sample, name)


def _check_distinct(levels: Floats) -> None:
    is_flat_list = levels.ndim == 1 and len(levels) > 0
    if not is_flat_list or len(set(levels.round(_LEVEL_DECIMALS))) < len(levels):
        raise ValueError("levels must be a flat list of distinct levels.")


def _exact_bounds(y: Floats, levels: Floats, confidence: float, notes: list[str]) -> _Bounds:
    """Return the box between order statistics, whose ranks come from binomial laws."""
    if len(levels) == 1:
        ranks = exact_ranks(len(y), levels, risk=1 - confidence)
    else:
        band = band_ranks(len(y), levels, confidence)
        ranks = band.ranks
        notes.append(f"The exact coverage is {band.coverage:.4f}, or more if the law has atoms.")
    low, high = order_statistics(y, ranks)
    if np.isinf([low, high]).any():
        notes.append("The runs are too few to bound every quantile on both sides.")
    # At a low confidence, the ranks might not enclose the sample quantile's.
    return _Bounds(np.clip(sample_quantiles(y, levels), low, high), low, high)


def _densities_at(
    quantiles: Floats,
    y: Floats,
    levels: Floats,
    method: str,
    arguments: ModelArguments,
    notes: list[str],
) -> Densities:
    """Estimate the output's density at the sample quantiles, and check it against the sample.

    A quantile that many runs equal is refused, and so is an estimate that is not positive. One
    that disagrees with the spacing of the sorted sample gives a warning.
    """
    check_no_atom(y, quantiles)
    if method == "cmc":
        densities = by_conditioning(y, quantiles, arguments)
    else:
        densities = by_likelihood_ratio(y, quantiles, levels, arguments, notes)
    review_densities(y, levels, densities, notes)
    return densities


def _bounds_of(ellipsoid: Ellipsoid) -> _Bounds:
    centre = ellipsoid.centre
    half_widths = ellipsoid.half_widths()
    return _Bounds(centre, centre - half_widths, centre + half_widths, ellipsoid.root())
