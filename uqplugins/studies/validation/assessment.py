"""Judge an emulator on runs that it has not seen: score it, test it, and give a verdict.

The tests are on the PIT, each run's level under its predicted law, which is uniform if the laws
are right. There are four: of its uniformity (Kolmogorov and Smirnov's), of the counts in its tails,
and of a polynomial trend in the inputs, of Φ⁻¹(PIT) and of its absolute value. The scores are the
CRPS, the quantiles' pinball losses, and a Wasserstein distance at points with many runs.
See "Validation" in ``docs/methods/studies.md``.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Bools, Floats, Seed
from uqplugins.checks import check_count, check_level
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.validation.calibration import TAIL_LEVELS, run_checks
from uqplugins.studies.validation.held_out import cross_validate, read_fresh_runs
from uqplugins.studies.validation.result import Validation
from uqplugins.studies.validation.scoring import PINBALL_LEVELS, mean_wasserstein_error, score_runs

_CENTRAL_INTERVALS = (0.5, 0.8, 0.9, 0.95, 0.99)
# Comparing n fresh runs with a raw sample of N has the variance 1/n + 1/N = (1 + n/N) / n. A smooth
# fit errs less than its raw sample: this share of the variance, an empirical choice.
_FIT_VARIANCE_SHARE = 0.6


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
        For cross-validation. The runs at one input point stay in one fold.
    significance : float
        About how often the verdict may reject a right model.
    output : int or str, optional
        Which output, if there are several.
    missing : {"raise", "drop"}
        What to do with runs that hold NaN or infinity.
    rng : int or numpy.random.Generator
        Draws the PIT of an atom, or of a rounded output, among the levels that it covers.
    progress : bool
        Whether long work shows a bar.

    Returns
    -------
    Validation
        Scores such as ``crps`` and ``coverage``, four ``p_values``, and whether it ``passed``.

    Examples
    --------
    Under standard normal noise, the right law has a mean CRPS of 1 / √π = 0.56, and its 90%
    intervals hold 90% of the runs.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 12000)
    >>> y = rng.normal(3 * x, 1)
    >>> model = uq.QRGMM().fit(x[:1000], y[:1000])
    >>> validation = uq.validate(model, x[1000:], y[1000:])
    >>> round(validation.crps, 1), round(validation.coverage[0.9], 1)
    (0.6, 0.9)
    """
    fitted = check_emulator(model).fitted_model
    significance = check_level(significance, "significance")
    position = fitted.output_position(output)
    if X is None and y is None:
        held_out = cross_validate(fitted, position, check_count(folds, "folds", least=2), progress)
        how = f"by {folds}-fold cross-validation"
        rows = fitted.rows_as_given  # The fit sorted its runs; this restores the user's order.
        inflation = 1.0  # The folds fit one another's runs, so that their errors largely cancel.
    else:
        held_out = read_fresh_runs(fitted, position, X, y, missing)
        how = "held out"
        rows = None
        # The fit's own sampling error multiplies the variance of each test's statistic by this.
        inflation = 1 + _FIT_VARIANCE_SHARE * len(held_out.runs) / len(fitted.runs)

    runs = held_out.runs
    scores = score_runs(held_out, np.random.default_rng(rng))
    checks = run_checks(scores.pit, runs, inflation)
    # The tests share the significance equally (Bonferroni's rule).
    faults = [check.fault for check in checks if check.p_value < significance / len(checks)]

    weights = runs.effective_weights()  # The runs' own, up to a factor.
    return Validation(
        title=f"Validation of {fitted.output_names[position]} on {len(runs):,} runs, {how}",
        crps=float(np.average(scores.crps, weights=weights)),
        pinball=_mean_pinball(scores.pinball, weights),
        coverage=_coverage(scores.pit, weights),
        pit=scores.pit if rows is None else scores.pit[rows],
        exceedances=_exceedances(scores.pit, weights),
        wasserstein=mean_wasserstein_error(held_out),
        p_values={check.name: check.p_value for check in checks},
        passed=not faults,
        verdict=_verdict(faults),
    )


def _mean_pinball(losses: Floats, weights: Floats) -> dict[float, float]:
    """Return the mean of the losses (levels, runs), by level."""
    return {
        level: float(np.average(of_runs, weights=weights))
        for level, of_runs in zip(PINBALL_LEVELS, losses, strict=True)
    }


def _coverage(pit: Floats, weights: Floats) -> dict[float, float]:
    """Return the share of runs in each central interval, by the share that it should hold."""
    from_median = np.abs(pit - 0.5)
    return {
        stated: float(np.average(from_median <= stated / 2, weights=weights))
        for stated in _CENTRAL_INTERVALS
    }


def _exceedances(pit: Floats, weights: Floats) -> dict[float, tuple[int, float]]:
    """Return the runs beyond each tail level and the number expected, by increasing level."""
    runs = float(weights.sum())

    def count(is_beyond: Bools) -> int:
        return round(float(weights @ is_beyond))

    upper_levels = [1 - level for level in reversed(TAIL_LEVELS)]
    lower = {level: (count(pit < level), runs * level) for level in TAIL_LEVELS}
    upper = {level: (count(pit > level), runs * (1 - level)) for level in upper_levels}
    return lower | upper


def _verdict(faults: list[str]) -> str:
    if faults:
        return f"Failed: {'; '.join(faults)}."
    return "Passed: no test contradicts the emulator."
