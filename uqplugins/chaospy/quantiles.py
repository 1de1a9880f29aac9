"""Quantile estimators and their confidence sets, for functions of samples (d, n).

chaospy has one run a column, and the rest of uqplugins one run a row; these wrappers translate.
`as_rows` transposes samples, and checks them against the number of outputs; `of_columns` wraps a
function of samples so that it takes rows.
A *journal* is the file of finished runs from which an interrupted estimate resumes.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from uqplugins.chaospy.conventions import as_rows, of_columns, with_runs_and_seed
from uqplugins.quantiles import estimators, intervals
from uqplugins.quantiles.estimators.study import Composed
from uqplugins.quantiles.intervals import QuantileInterval, QuantileRegion

# The user's functions that help to estimate the output's density: the simulator, each run's
# conditional density, and each run's likelihood-ratio weights.
_OPTIONS_THAT_TAKE_SAMPLES = ("function", "density", "psi")


def estimate_quantile(
    function: Any,
    dist: Any,
    level: Any,
    budget: int,
    method: str = "active",
    *,
    seed: Any = None,
    samples: Any = None,
    evals: Any = None,
    **options: Any,
) -> estimators.QuantileEstimate:
    """Estimate quantiles of a costly function of samples (d, n), or of a polynomial.

    This is `uqplugins.estimate_quantile`, in chaospy's conventions.

    Parameters
    ----------
    function : function or polynomial
        The simulator. It maps samples (d, n) to n outputs.
    dist : chaospy.Distribution
        The law of its inputs.
    level : float or sequence of floats
        The levels of the quantiles.
    budget : int
        The most new runs to make.
    method : str
        ``"active"`` places runs where they sharpen a Gaussian process's quantile, and ``"order"``
        takes the quantile of random runs. `uqplugins.estimate_quantile` lists the others.
    seed : int, optional
        Without it, ``numpy.random.seed`` governs; but a journal that exists brings its own.
    samples, evals : (d, n) and (n,) array_like, optional
        Runs that are already made. They do not count against the budget.
    **options
        The other keywords of `uqplugins.estimate_quantile`.

    Returns
    -------
    QuantileEstimate
        Its ``X`` has shape (d, n), and its ``surrogate``, a cheap approximation of ``function``,
        takes that shape.

    Examples
    --------
    The sum of two standard normals has its 95% quantile at 1.645 √2 = 2.33.

    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Iid(chaospy.Normal(0, 1), 2)
    >>> estimate = cpuq.estimate_quantile(lambda q: q[0] + q[1], dist, 0.95, 12, seed=0)
    >>> print(round(estimate.value, 1))
    2.3
    """
    options = with_runs_and_seed(options, samples, evals, seed)
    estimate = estimators.estimate_quantile(
        of_columns(function), dist, level, budget, method, **options
    )
    return _in_columns(estimate)


def _in_columns(estimate: estimators.QuantileEstimate) -> estimators.QuantileEstimate:
    """Return an estimate whose runs are samples (d, n), and whose surrogate takes such samples."""
    surrogate = estimate.surrogate
    if surrogate is not None:
        surrogate = Composed(outer=surrogate, inner=np.transpose)
    return replace(estimate, X=estimate.X.T, surrogate=surrogate)


def quantile_interval(
    evals: Any, level: float, *arguments: Any, **options: Any
) -> QuantileInterval:
    """Return a confidence interval for a quantile, as `uqplugins.quantile_interval` does.

    Parameters
    ----------
    evals : (n,) array_like
        Independent outputs, in the order in which they were drawn.
    level : float
        The level of the quantile.
    *arguments
        The ``confidence``, ``method`` and ``batches`` of `uqplugins.quantile_interval`.
    **options
        The keywords of `uqplugins.quantile_interval`, with ``dist`` for ``inputs`` and
        ``samples`` for ``X``. A ``function``, ``density`` or ``psi`` takes samples (d, n).

    Returns
    -------
    QuantileInterval
        The estimate, and its confidence interval from ``low`` to ``high``.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> evals = chaospy.Uniform(0, 1).sample(4000, seed=0)
    >>> interval = cpuq.quantile_interval(evals, 0.9, method="exact")
    >>> print(0.85 < interval.low < 0.9 < interval.high < 0.95)  # The true quantile is 0.9.
    True
    """
    return intervals.quantile_interval(evals, level, *arguments, **_in_rows(options, evals))


def quantile_region(evals: Any, levels: Any, *arguments: Any, **options: Any) -> QuantileRegion:
    """Return a confidence region for several quantiles, as `uqplugins.quantile_region` does.

    Parameters
    ----------
    evals : (n,) array_like
        Independent outputs, in the order in which they were drawn.
    levels : sequence of floats
        The distinct levels of the quantiles.
    *arguments
        The ``confidence``, ``method`` and ``batches`` of `uqplugins.quantile_region`.
    **options
        The keywords of `uqplugins.quantile_region`, with ``dist`` for ``inputs`` and
        ``samples`` for ``X``. A ``function``, ``density`` or ``psi`` takes samples (d, n).

    Returns
    -------
    QuantileRegion
        The estimates, and a confidence region for all of them at once.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> evals = chaospy.Uniform(0, 1).sample(4000, seed=0)
    >>> region = cpuq.quantile_region(evals, [0.25, 0.75])
    >>> print(region.contains([0.25, 0.75]), region.contains([0.35, 0.75]))  # The truth, and not.
    True False
    """
    return intervals.quantile_region(evals, levels, *arguments, **_in_rows(options, evals))


def _in_rows(options: dict[str, Any], evals: Any) -> dict[str, Any]:
    """Return the options under our names, with samples and functions that have one run a row."""
    translated = dict(options)
    if "dist" in translated:
        translated["inputs"] = translated.pop("dist")
    samples = translated.pop("samples", None)
    if samples is not None:
        translated["X"] = as_rows(samples, evals)
    for name in _OPTIONS_THAT_TAKE_SAMPLES:
        if name in translated:
            translated[name] = of_columns(translated[name])
    return translated
