"""Where do the runs go? A noisy margin, and a system of four branches without noise."""

from pathlib import Path

import matplotlib.pyplot as plt

import uqplugins as uq
from uqplugins.problems import four_branch, resistance_load

figure, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
for problem, budget, (top, bottom) in zip(
    [resistance_load, four_branch], [250, 80], axes.T, strict=True
):
    found = uq.estimate_failure_probability(problem, problem.inputs, budget, rng=0)
    print(found, f"Exact: {problem.failure_probability:.3g}", sep="\n", end="\n\n")

    likely = uq.design(problem.inputs, 2000, rng=0)
    failed = found.y < 0
    top.plot(*likely.T, ".", color="0.8", markersize=2, label="the inputs' law")
    top.plot(*found.X[~failed].T, "o", markersize=3, label="safe runs")
    top.plot(*found.X[failed].T, "x", markersize=4, color="C3", label="failed runs")
    first, second = problem.inputs
    top.set(xlabel=first, ylabel=second, title=problem.name)

    bottom.axhline(problem.failure_probability, color="k", linestyle=":", label="exact")
    found.plot(bottom)

axes[0, 0].legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/runs_from_a_budget.png", dpi=100)
