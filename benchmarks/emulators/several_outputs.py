"""Several outputs on two real simulators: the bank, and the choice of a cancer treatment."""

import warnings

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.fitters import FITTERS, fit
from benchmarks.harness import cells
from benchmarks.harness.places import read_data
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins.aliases import Floats
from uqplugins.problems import bank, cancer

BANK_POINT = [1 / 4, 1 / 8, 1 / 15, 1 / 16, 1 / 17, 1 / 19, 1 / 11, 1 / 13, 18, 12]
BANK_DEVIATIONS = np.array([2.166, 0.1769, 1.945, 0.1211, 19.45])
BANK_RUNS = sized(10_000, 60)
BANK_DESIGNS = 5
PATIENT = [70, 0.05, 0.2, 0.8]
CANCER_DESIGNS = sized({10_000: 100, 100_000: 100}, {100: 1})  # By the number of runs.

_DRAWS = sized(200_000, 100)
_PATIENTS = sized(5000, 10)
_INDIFFERENCE = 1 / 6  # Years.


def bank_trial(emulator: str, seed: int) -> list[float]:
    """Return the largest error of a deviation, in percent, and of a correlation at x*."""
    reference = np.corrcoef(read_data("bank_reference_xstar.csv").T)
    model = FITTERS[emulator](bank.inputs, *training_runs("bank", BANK_RUNS, seed))
    with warnings.catch_warnings(action="ignore", category=uq.ExtrapolationWarning):
        draws = model.sample(uq.design(bank.inputs, _DRAWS, rng=0), rng=0)[:, 0]
        correlations = np.corrcoef(model.sample(BANK_POINT, _DRAWS, rng=0).T)
    of_deviations = 100 * np.abs(draws.std(axis=0) / BANK_DEVIATIONS - 1)
    return [of_deviations.max(), np.abs(correlations - reference).max()]


_BANK_HEADER = ("Emulator", "Worst deviation, %", "Worst correlation", "On each design")


@table(*_BANK_HEADER, over=f"Medians of {BANK_DESIGNS} designs of {BANK_RUNS:,} runs")
def at_the_bank() -> Rows:
    """Yield each emulator's worst errors."""
    for emulator in some(["QRGMM", "GLaM", "uq.fit"]):
        deviations, correlations = repeat(bank_trial, BANK_DESIGNS, emulator).T
        each = ", ".join(f"{error:.3f}" for error in correlations)
        yield [emulator, cells.median(deviations), cells.median(correlations), each]


def true_means(grid: Floats, patients: Floats) -> Floats:
    """Interpolate the authors' table of means, for each drug."""
    columns = []
    for drug in (1, 2):
        rows = grid[grid[:, 0] == drug]
        rows, axes = rows[np.lexsort(rows[:, 3:0:-1].T)], [np.unique(rows[:, j]) for j in (1, 2, 3)]
        means = RegularGridInterpolator(axes, rows[:, 4].reshape(list(map(len, axes))))
        columns.append(means(patients[:, [0, 1, 1 + drug]]))
    return np.column_stack(columns)


def cancer_trial(runs: int, seed: int) -> list[float]:
    """Tell whether the statin ranks first at x*, and how often the choice is nearly the best."""
    patients = uq.design(cancer.inputs, _PATIENTS, rng=0)
    means = true_means(read_data("cancer_true_mean_grid.csv"), patients)
    model = fit(uq.QRGMM, cancer.inputs, *training_runs("cancer", runs, seed), independent=True)
    chosen = means[np.arange(len(means)), uq.select_best(model, patients).best]
    is_correct = means.max(axis=1) - chosen < _INDIFFERENCE
    return [uq.select_best(model, PATIENT).best == 1, is_correct.mean()]


_CANCER_HEADER = ("Runs", "Designs", "Right drug first at x*", "Probability of correct selection")


@table(*_CANCER_HEADER, over=f"{_PATIENTS:,} patients for each design")
def cancer_treatment() -> Rows:
    """Yield the results at each size."""
    for runs, designs in CANCER_DESIGNS.items():
        right, correct = repeat(cancer_trial, designs, runs).T
        yield [runs, designs, int(right.sum()), cells.mean(correct)]
