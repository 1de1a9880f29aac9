"""Judge an emulator on runs that it has not seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.checks import check_count, check_level
from uqplugins.chunking import chunks
from uqplugins.data.checking import check_runs
from uqplugins.data.runs import Runs
from uqplugins.data.tables import check_names, read_columns
from uqplugins.emulators.core.basis_choice import usable_families
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.errors import SampleWarning, holding_warnings, warn
from uqplugins.figures import axes
from uqplugins.laws.scores import crps, pinball, wasserstein_error
from uqplugins.progress import progress_bar
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.validation.calibration import TAIL_LEVELS, run_checks

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_INTERVALS = (0.5, 0.8, 0.9, 0.95, 0.99)
_LEAST_REPLICATIONS = 10
_OWN_ERROR = 0.6  # A smooth fit errs less than the raw sample that it was fitted to.


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Printable):
    """How well an emulator predicts runs that it has not seen.

    Attributes
    ----------
    crps : float
        The mean continuous ranked probability score, in the output's units; lower is better.
    pinball, coverage : dict
        The mean loss at each level, and the share of runs in each central interval.
    pit : (n,) ndarray
        Each run's level under its predicted law; uniform if the laws are right.
    exceedances : dict
        For each tail level, the runs beyond it and the number expected.
    wasserstein : float
        The mean distance to the replications of a site over their deviation; else NaN.
    p_values : dict
        Of the tests on the PIT: its ``"shape"`` and ``"tails"``, and trends in its
        ``"location"`` and ``"spread"``.
    passed, verdict : bool, str
        The conclusion.
    """

    title: str
    crps: float
    pinball: dict[float, float]
    coverage: dict[float, float]
    pit: Floats
    exceedances: dict[float, tuple[int, float]]
    wasserstein: float
    p_values: dict[str, float]
    passed: bool
    verdict: str

    def summary(self) -> Report:
        """Return the scores, and the verdict."""
        rows = [
            ("CRPS", f"{self.crps:.4g}"),
            ("pinball loss", ", ".join(f"{loss:.3g} at {p:g}" for p, loss in self.pinball.items())),
            (
                "coverage",
                ", ".join(f"{found:.1%} of {p:.0%}" for p, found in self.coverage.items()),
            ),
            ("p-values", ", ".join(f"{name} {p:.2g}" for name, p in self.p_values.items())),
        ]
        rows += [("Wasserstein error", f"{self.wasserstein:.3g}")] * (
            not np.isnan(self.wasserstein)
        )
        counts = list(self.exceedances.values())
        tails: list[list[Any]] = [
            ["runs beyond", *(c for c, _ in counts)],
            ["expected", *(f"{e:.3g}" for _, e in counts)],
        ]
        header = ["level", *(f"{level:g}" for level in self.exceedances)]
        return report(self.title, [Table(rows), Table(tails, header), self.verdict])

    def plot(self, ax: Any = None) -> Any:
        """Draw the PIT's histogram, over the band of a right model, and return the axes."""
        from scipy import stats

        ax, size = (
            axes(ax, "level of the run under its predicted law (PIT)", "density"),
            len(self.pit),
        )
        bins = int(np.clip(size // 30, 4, 20))
        band = np.array(stats.binom.interval(0.95, size, 1 / bins)) * bins / size
        ax.axhspan(*band, color="0.85", label="95% of bars, if the laws are exact")
        ax.hist(self.pit, bins, range=(0, 1), density=True, histtype="step", linewidth=1.8)
        ax.set_xlim(0, 1)
        ax.legend(loc="lower center")
        return ax

    def plot_qq(self, ax: Any = None) -> Any:
        """Draw the runs' normal scores against a normal law, which shows the tails."""
        ax, size = (
            axes(ax, "expected normal score", "score of the run under its predicted law"),
            len(self.pit),
        )
        ranks = np.arange(1, size + 1)
        expected = special.ndtri((ranks - 0.5) / size)
        band = special.ndtri(special.betaincinv(ranks, size + 1 - ranks, [[0.025], [0.975]]))
        ax.fill_between(expected, *band, color="0.85", label="95% band, if the laws are exact")
        ax.plot(
            expected, special.ndtri(np.sort(np.clip(self.pit, 1e-15, 1 - 1e-15))), ".", markersize=4
        )
        ax.legend()
        return ax


@serial_blas()
def validate(
    model: Any,
    X: ArrayLike | None = None,
    y: ArrayLike | None = None,
    *,
    folds: int = 5,
    significance: float = 0.05,
    output: int | str | None = None,
    missing: str = "raise",
    rng: Seed = 0,
    progress: bool = True,
) -> Validation:
    """Score an emulator on held-out runs, or by cross-validation if none are given.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    X, y : array_like, optional
        Runs that the fit has not seen.
    folds : int
        For cross-validation. The replications of a site stay in one fold.
    significance : float
        About how often the verdict may reject a right model.
    output : int or str, optional
        Which output, if there are several.
    missing, progress
        As for the fit.
    rng : int or numpy.random.Generator
        Spreads the PIT of ties and atoms.
    """
    model, significance = check_emulator(model), check_level(significance, "significance")
    number, fitted = model.fitted.output_position(output), model.fitted.runs
    if X is None and y is None:
        runs, blur, how = fitted.of_output(number, False), 1.0, f"by {folds}-fold cross-validation"
        parts = _cross_validated(model, number, check_count(folds, "folds", least=2), progress)
    else:
        runs = _held_out(model, X, y, number, missing)
        blur, how = 1 + _OWN_ERROR * len(runs) / len(fitted), "held out"
        parts = [(model.fitted.marginal(number), np.arange(len(runs)))]
    scores = _score(parts, runs, np.random.default_rng(rng))
    pit, weights = scores[0], runs.effective_weights()
    checks = run_checks(pit, _trend_features(runs), weights, blur)
    faults = [check.fault for check in checks if check.p_value < significance / len(checks)]
    verdict = (
        f"Failed: {'; '.join(faults)}." if faults else "Passed: no test contradicts the emulator."
    )
    tails = sorted([*TAIL_LEVELS, *(1 - level for level in TAIL_LEVELS)])
    return Validation(
        title=f"Validation of {model.output_names[number]} on {len(runs):,} runs, {how}",
        crps=float(np.average(scores[1], weights=weights)),
        pinball={
            p: float(np.average(pinball(runs.y - q, p), weights=weights))
            for p, q in zip(_LEVELS, scores[2:], strict=True)
        },
        coverage={
            p: float(np.average(np.abs(pit - 0.5) <= p / 2, weights=weights)) for p in _INTERVALS
        },
        pit=pit,
        exceedances={
            p: (int(np.sum(pit < p if p < 0.5 else pit > p)), len(pit) * min(p, 1 - p))
            for p in tails
        },
        wasserstein=_wasserstein(parts, runs),
        p_values={check.name: check.p_value for check in checks},
        passed=not faults,
        verdict=verdict,
    )


Parts = list[tuple[Conditional, np.ndarray]]  # Each law, with the rows that it has not seen.


def _held_out(model: Emulator, X: Any, y: Any, output: int, missing: str) -> Runs:
    if X is None or y is None:
        raise ValueError("Give both X and y, or neither to cross-validate.")
    table, fitted = read_columns(X, "X", model.input_names), model.fitted.runs
    if fitted.named:
        check_names(table, model.input_names)
    runs = check_runs(
        table.values, read_columns(y, "y", model.output_names).values, None, None, missing, 5
    )
    if runs.Y.shape[1] not in (1, len(model.output_names)):
        raise ValueError(f"y has {runs.Y.shape[1]} columns; the model has {model.output_names}.")
    model.fitted.warn_if_extrapolating(runs.X)
    runs = runs.of_output(output if runs.Y.shape[1] > 1 else 0, False)
    seen = np.isin(runs.y, fitted.Y[:, output]) & np.isin(runs.X[:, 0], fitted.X[:, 0])
    if seen.all() and len(np.unique(runs.y)) > len(runs) / 2:
        warn(
            "These runs were in the fit, and flatter it. Give none, to cross-validate.",
            SampleWarning,
        )
    return runs


def _cross_validated(model: Emulator, output: int, count: int, progress: bool) -> Parts:
    runs, parts = model.fitted.runs, []
    if len(runs) < max(count, 10):
        raise ValueError(f"Too few runs to cross-validate: {len(runs)}, for {count} folds.")
    folds = runs.folds(count)
    with progress_bar("Cross-validating", progress, count, "fold") as bar, holding_warnings():
        for fold in range(count):
            chain = model.fitted.fitted_to(runs.take(folds != fold)).chain
            parts.append((chain.marginal(output), np.flatnonzero(folds == fold)))
            bar.update()
    return parts


def _score(parts: Parts, runs: Runs, rng: np.random.Generator) -> Floats:
    """Return rows of each run's PIT, its CRPS, and its predicted quantiles at `_LEVELS`."""
    values, table = np.unique(runs.y), np.empty((2 + len(_LEVELS), len(runs)))
    # A rounded output stands for the whole step around it.
    step = np.diff(values).min() if 1 < len(values) < 0.8 * len(runs) else 0.0
    half = max(
        step / 2, 1e-7 * np.ptp(values) + 1e-9 * np.abs(values).max(), 1e-8 * (len(values) == 1)
    )
    shares = rng.random(len(runs))
    for conditional, held in parts:
        for rows in (held[part] for part in chunks(len(held), 2048)):
            laws, y = conditional.law(runs.X[rows]), runs.y[rows]
            below, above = laws.cdf(y - half), laws.cdf(y + half)
            table[:2, rows] = below + shares[rows] * (above - below), crps(laws, y)
            table[2:, rows] = laws.ppf(np.array(_LEVELS)[:, None])
    return table


def _trend_features(runs: Runs) -> Floats:
    """Return the lowest polynomials of the inputs, as many as the runs can test.

    Predictions are no such feature: those of a fold err against its own runs by construction.
    """
    space = TermSpace(usable_families(runs, None, []), runs.X, growing=True)
    return space.columns(space.lowest(int(np.clip(len(runs) // 15, 3, 40)))).T


def _wasserstein(parts: Parts, runs: Runs) -> float:
    sites, errors = runs.sites(), []
    counts = np.bincount(sites)
    for conditional, held in parts:
        held = held[counts[sites[held]] >= _LEAST_REPLICATIONS]
        held = held[np.argsort(sites[held], kind="stable")]
        for rows in np.split(held, np.flatnonzero(np.diff(sites[held])) + 1):
            if len(rows) > 1 and np.ptp(runs.y[rows]) > 0:
                quantiles = conditional.quantile(
                    runs.X[rows[:1]], (np.arange(len(rows)) + 0.5) / len(rows)
                )
                truth, weights = np.sort(runs.y[rows])[None], np.full(len(rows), 1 / len(rows))
                errors.append(wasserstein_error(quantiles, truth, weights))
    return float(np.mean(errors)) if errors else np.nan
