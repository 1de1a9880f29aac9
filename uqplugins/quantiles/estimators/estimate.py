"""Quantiles of a costly function's output, from few runs."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_choice, check_count, check_level, check_levels, check_memory
from uqplugins.data.checking import check_runs
from uqplugins.data.tables import read_points
from uqplugins.errors import SampleWarning, warn
from uqplugins.execution.runner import Runner
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.inputs.scores import normal_points
from uqplugins.names import default_names
from uqplugins.quantiles.estimators import sampling
from uqplugins.quantiles.estimators.active import estimate_actively
from uqplugins.quantiles.estimators.partition import estimate_by_partition
from uqplugins.quantiles.estimators.space import Space
from uqplugins.quantiles.estimators.study import Finding, Study, Surrogate
from uqplugins.quantiles.estimators.surrogates import SURROGATES
from uqplugins.report import Printable, Report, Table, report

_ON_SURROGATES = {
    "surrogate": sampling.estimate_on_surrogate,
    "control_variate": sampling.estimate_with_control,
    "stratified": sampling.estimate_by_strata,
}
_METHODS = ("active", "order", "partition", *_ON_SURROGATES)


@dataclass(frozen=True, eq=False, repr=False)
class QuantileEstimate(Printable):
    """An estimated quantile. With several levels, the first four attributes are arrays.

    Attributes
    ----------
    level, value : float
        The level, and the quantile there.
    low, high : float
        The interval at ``confidence``; NaN for a method that has no honest one.
    X, y : ndarray
        All the runs, those given first. ``calls`` of them are new.
    surrogate : function or None
        Maps an (n, d) array of inputs to the surrogate's outputs.
    """

    level: Any
    value: Any
    low: Any
    high: Any
    confidence: float
    method: str
    calls: int
    X: Floats
    y: Floats
    surrogate: Any
    input_names: tuple[str, ...]
    notes: tuple[str, ...]

    def summary(self) -> Report:
        """Return the estimates as a table."""
        shown = 2 if np.isnan(self.low).all() else 4
        rows = np.column_stack([self.level, self.value, self.low, self.high][:shown]).tolist()
        header = ["level", "quantile", f"{self.confidence:.0%} low", "high"][:shown]
        title = f"Quantile over {', '.join(self.input_names)}"
        title += f", from {len(self.y):,} runs ({self.method})"
        return report(title, [Table(rows, header), *self.notes])


@dataclass(frozen=True)
class Predictor:
    surrogate: Surrogate
    names: tuple[str, ...]

    def __call__(self, X: ArrayLike) -> Floats:
        points, single = read_points(X, self.names, named=False)
        values = self.surrogate.of_inputs(points)
        return values[0] if single else values


def estimate_quantile(
    function: Any,
    inputs: Any,
    level: ArrayLike,
    budget: int,
    method: str = "active",
    confidence: float = 0.9,
    rng: Seed = None,
    *,
    X: ArrayLike | None = None,
    y: ArrayLike | None = None,
    surrogate: Any = None,
    degree: int | None = None,
    monte_carlo: int | None = None,
    batch: int | None = None,
    executor: Any = None,
    journal: str | os.PathLike[str] | None = None,
    vectorized: bool = True,
    progress: bool = True,
) -> QuantileEstimate:
    """Estimate quantiles of ``function(X)``, for ``X`` of the law ``inputs``.

    Parameters
    ----------
    function : function or ot.Function
        Maps an (n, d) array to (n,). Only ``method="order"`` takes a stochastic one.
    inputs : ot.Distribution, chaospy.Distribution, or list or dict of scipy.stats laws
        The law of the inputs.
    level : float or sequence of floats
        The levels.
    budget : int
        The most new runs to make.
    method : {"active", "order", "surrogate", "control_variate", "stratified", "partition"}
        The first two have an interval. The last five are those of Enss et al. (2016).
    confidence : float
        That of the interval.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    X, y : array_like, optional
        Runs that are already made, from any design. They do not count against the budget.
    surrogate : {"thin_plate", "bspline", "chaos", "gaussian_process"} or function, optional
        For the three methods that take one. A function maps ``(X, y)`` to a predictor.
    degree : int, optional
        Of the B-splines, the chaos, or the partition's polynomials.
    monte_carlo : int, optional
        The Monte Carlo points on the surrogate, for the paper's methods.
    batch : int, optional
        The runs of each round of ``"active"``; a multiple of the workers keeps them busy.
    executor, journal, vectorized, progress
        As for `run`.
    """
    law, levels, simulator = (
        read_law(inputs),
        check_levels(level, "level"),
        Simulator(function, vectorized),
    )
    if levels.ndim > 1 or not levels.size:
        raise ValueError(
            f"level must be a number or a flat list of them, but has shape {levels.shape}."
        )
    budget, confidence = (
        check_count(budget, "budget", int(X is None)),
        check_level(confidence, "confidence"),
    )
    _check_options(check_choice(method, "method", _METHODS), simulator, surrogate, X is not None)
    degree = None if degree is None else check_count(degree, "degree", least=0)
    batch = None if batch is None else check_count(batch, "batch")
    check_memory("The runs", budget, law.dimension + 1, copies=4)
    names, known_X, known_y = _known_runs(X, y, law)
    samples = _check_samples(monte_carlo, levels, law.dimension, method)
    kind = surrogate if isinstance(surrogate, str) else surrogate is None
    probe = [f"{x:.7g}" for x in law.from_scores(normal_points(4, law.dimension, 0)).ravel()]
    runner = Runner(
        simulator,
        names,
        [probe, levels, budget, method, kind, degree, samples, batch, known_X, known_y],
        budget,
        rng=rng,
        executor=executor,
        journal=journal,
        batch=math.ceil(budget / 20_000) or 1,
        progress=progress,
    )
    generator = np.random.default_rng(runner.seed)
    study = Study(
        Space(law),
        np.ravel(levels),
        confidence,
        budget,
        samples,
        generator,
        runner,
        known_X,
        known_y,
    )
    with runner, study:
        if method == "active":
            finding = estimate_actively(study, batch)
        elif method == "order":
            finding = sampling.estimate_by_order(study)
        elif method == "partition":
            finding = estimate_by_partition(study, degree)
        else:
            finding = _ON_SURROGATES[method](study, surrogate or "thin_plate", degree)
    return _estimate(study, finding, levels, method, names)


def _check_options(method: str, simulator: Simulator, surrogate: Any, has_runs: bool) -> None:
    if surrogate is not None and method not in _ON_SURROGATES:
        raise ValueError(
            f"surrogate= belongs to the methods {list(_ON_SURROGATES)}, not {method!r}."
        )
    if surrogate is not None and not callable(surrogate):
        check_choice(surrogate, "surrogate", SURROGATES)
    if has_runs and (method in ("order", "partition") or surrogate == "bspline"):
        raise ValueError(
            f"{surrogate or method!r} needs runs of its own design, and cannot use X and y. "
            'Use method="active", or quantile_interval on independent runs.'
        )
    if simulator.stochastic and method != "order":
        raise ValueError(
            "The function takes rng, so it is stochastic, and a surrogate would miss its noise. "
            'Use method="order", or fit an emulator and ask output_distribution.'
        )


def _known_runs(X: Any, y: Any, law: InputLaw) -> tuple[tuple[str, ...], Floats, Floats]:
    if (X is None) != (y is None):
        raise ValueError("Give both X and y, or neither.")
    if X is None:
        return (
            law.names or default_names("x", law.dimension),
            np.empty((0, law.dimension)),
            np.empty(0),
        )
    runs = check_runs(X, y, law)
    if runs.Y.shape[1] > 1:
        raise ValueError(f"A quantile is of one output, but y has {runs.Y.shape[1]} columns.")
    return runs.input_names, runs.X, runs.y


def _check_samples(samples: Any, levels: Floats, dimension: int, method: str) -> int:
    tail = np.minimum(levels, 1 - levels).min()
    if samples is None:
        samples = 2 ** math.ceil(np.log2(np.clip(500 / tail, 2**16, 2**22)))
    if method not in ("active", "order") and check_count(samples, "monte_carlo") * tail < 5:
        raise ValueError(
            f'{samples:,} points are too few for this level; use more, or method="active".'
        )
    check_memory("The Monte Carlo sample", samples, dimension, copies=4)
    return int(samples)


def _estimate(
    study: Study, finding: Finding, levels: Floats, method: str, names: tuple[str, ...]
) -> QuantileEstimate:
    notes, bounds = list(dict.fromkeys(finding.notes)), finding.bounds
    if method == "order" and (len(study.y) * np.minimum(levels, 1 - levels) < 1 - 1e-9).any():
        notes.append("The level lies beyond the runs: the value is only their extreme.")
        warn(notes[-1], SampleWarning)
    if finding.surrogate is not None:
        notes.insert(0, f"Surrogate: {finding.surrogate.description}.")
    if bounds is None:
        notes.append('This method has no honest interval; "active" and "order" have one.')
        bounds = np.full((2, levels.size), np.nan)
    numbers = [
        row if levels.ndim else float(row[0]) for row in (study.levels, finding.values, *bounds)
    ]
    return QuantileEstimate(
        level=numbers[0],
        value=numbers[1],
        low=numbers[2],
        high=numbers[3],
        confidence=study.confidence,
        method=method,
        calls=study.budget - study.left,
        X=study.X,
        y=study.y,
        surrogate=finding.surrogate and Predictor(finding.surrogate, names),
        input_names=names,
        notes=tuple(notes),
    )
