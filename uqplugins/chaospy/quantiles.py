"""Quantile estimators and their confidence sets, for functions of samples (d, n)."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uqplugins.chaospy.conventions import as_rows, of_columns, seed_of
from uqplugins.quantiles import estimators, intervals
from uqplugins.quantiles.estimators.study import Composed
from uqplugins.quantiles.intervals import QuantileInterval, QuantileRegion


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
    """Do as `uqplugins.estimate_quantile`, for a function of samples (d, n) or a polynomial.

    ``samples`` and ``evals`` are runs already made. The result's ``X`` has shape (d, n), and its
    ``surrogate`` takes that shape.
    """
    if samples is not None or evals is not None:
        options |= {"X": None if samples is None else as_rows(samples, evals), "y": evals}
    if not Path(options.get("journal") or ".").is_file():  # A journal brings its own seed.
        seed = seed_of(seed)
    found = estimators.estimate_quantile(
        of_columns(function), dist, level, budget, method, **{"rng": seed} | options
    )
    return replace(
        found, X=found.X.T, surrogate=found.surrogate and Composed(found.surrogate, np.transpose)
    )


def quantile_interval(
    evals: Any, level: float, *arguments: Any, **options: Any
) -> QuantileInterval:
    """Do as `uqplugins.quantile_interval`, with ``dist=`` and ``samples=`` of shape (d, n)."""
    return intervals.quantile_interval(evals, level, *arguments, **_in_rows(evals, options))


def quantile_region(evals: Any, levels: Any, *arguments: Any, **options: Any) -> QuantileRegion:
    """Do as `uqplugins.quantile_region`, with ``dist=`` and ``samples=`` of shape (d, n)."""
    return intervals.quantile_region(evals, levels, *arguments, **_in_rows(evals, options))


def _in_rows(evals: Any, options: dict[str, Any]) -> dict[str, Any]:
    if "dist" in options:
        options["inputs"] = options.pop("dist")
    if "samples" in options:
        options["X"] = as_rows(options.pop("samples"), evals)
    return options | {
        k: of_columns(options[k]) for k in ("function", "density", "psi") if k in options
    }
