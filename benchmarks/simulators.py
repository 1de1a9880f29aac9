"""Several outputs on two real simulators: the bank, and the choice of a cancer treatment."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import uqplugins as uq
from benchmarks.accuracy import FITTERS
from benchmarks.accuracy_measure import training_runs
from benchmarks.measuring import best_times, print_table, read_data, repeat
from uqplugins.aliases import Floats
from uqplugins.problems import bank, cancer

BANK_POINT = [1 / 4, 1 / 8, 1 / 15, 1 / 16, 1 / 17, 1 / 19, 1 / 11, 1 / 13, 18, 12]
BANK_DEVIATIONS = np.array([2.166, 0.1769, 1.945, 0.1211, 19.45])
PATIENT = [70, 0.05, 0.2, 0.8]


def bank_trial(emulator: str, reference: Floats, seed: int) -> list[float]:
    """Return the deviations' errors in percent, the worst correlation's, and the cost of draws."""
    model = FITTERS[emulator](bank.inputs, *training_runs("bank", 10_000, seed))
    draws = model.sample(uq.design(bank.inputs, 200_000, rng=0), rng=0)[:, 0]
    correlations = np.corrcoef(model.sample(BANK_POINT, 50_000, rng=0).T)
    rng = np.random.default_rng(0)
    times = best_times(lambda: model.sample(BANK_POINT, 10_000, rng), lambda: rng.random(50_000))
    errors = 100 * (draws.std(axis=0) / BANK_DEVIATIONS - 1)
    return [*errors, np.abs(correlations - reference).max(), times[0] / times[1]]


def bank_rows() -> Iterator[list[Any]]:
    """Yield one row for each design."""
    if (runs := read_data("bank_reference_xstar.csv")) is not None:
        for emulator in ("QRGMM", "NeuralQRGMM", "uq.fit"):
            for seed, row in enumerate(repeat(bank_trial, 2, emulator, np.corrcoef(runs.T))):
                yield [
                    emulator,
                    seed,
                    *(f"{error:+.1f}%" for error in row[:5]),
                    row[5],
                    f"{row[6]:.0f}x",
                ]


def cancer_trial(runs: int, patients: Floats, means: Floats, seed: int) -> list[float]:
    """Tell whether the statin ranks first at x*, and how often the choice is within 1/6 year."""
    model = uq.QRGMM(cancer.inputs, independent=True, workers=1).fit(
        *training_runs("cancer", runs, seed)
    )
    chosen = means[np.arange(len(means)), uq.select_best(model, patients).best]
    return [uq.select_best(model, PATIENT).best == 1, np.mean(means.max(axis=1) - chosen < 1 / 6)]


def true_means(grid: Floats, patients: Floats) -> Floats:
    """Interpolate the authors' table of means, for each drug."""
    from scipy.interpolate import RegularGridInterpolator

    columns = []
    for drug in (1, 2):
        rows = grid[grid[:, 0] == drug]
        rows, axes = rows[np.lexsort(rows[:, 3:0:-1].T)], [np.unique(rows[:, j]) for j in (1, 2, 3)]
        table = RegularGridInterpolator(axes, rows[:, 4].reshape(list(map(len, axes))))
        columns.append(table(patients[:, [0, 1, 1 + drug]]))
    return np.column_stack(columns)


def cancer_rows() -> Iterator[list[Any]]:
    """Yield the results at each size."""
    if (grid := read_data("cancer_true_mean_grid.csv")) is not None:
        patients = uq.design(cancer.inputs, 5000, rng=0)
        for runs, designs in ((10_000, 100), (100_000, 6)):
            right, correct = repeat(
                cancer_trial, designs, runs, patients, true_means(grid, patients)
            ).T
            yield [runs, f"{right.sum():.0f} of {designs}", f"{correct.mean():.4f}"]


def run() -> None:
    """Print the tables."""
    header = [
        "Emulator",
        "Design",
        *bank.outputs,
        "Worst correlation",
        "1e4 draws, over 5e4 uniforms",
    ]
    print_table("The bank from 10,000 runs: errors of the standard deviations", header, bank_rows())
    header = ["Runs", "Right drug first at x*", "Probability of correct selection"]
    print_table("The cancer treatment, by QRGMM", header, cancer_rows())
