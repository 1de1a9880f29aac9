"""The cost of drawing from an emulator."""

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.measuring import best_times, in_fresh_process, print_table
from uqplugins.problems import normal_linear


def fitted(recipe: str) -> uq.QRGMM:
    """Return an emulator of normal_linear."""
    return uq.QRGMM(normal_linear.inputs, recipe=recipe).fit(
        *training_runs("normal_linear", 10_000, 0)
    )


def at_one_point(recipe: str) -> float:
    """Return the time of 1e5 draws over that of 1e5 uniforms."""
    model, rng = fitted(recipe), np.random.default_rng(0)
    ours, uniforms = best_times(
        lambda: model.sample([6, 1, 2], 10**5, rng), lambda: rng.random(10**5), repeats=300
    )
    return ours / uniforms


def at_many_points(recipe: str) -> float:
    """Return the time of one draw at each of 1e6 points."""
    model, X = fitted(recipe), uq.design(normal_linear.inputs, 10**6, "random", rng=1)
    return best_times(lambda: model.sample(X, 1, rng=0), repeats=1)[0]


def run() -> None:
    """Print the table."""
    header = [
        "QRGMM recipe",
        "1e5 draws at one x, over 1e5 uniforms",
        "One draw at 1e6 x, s",
        "Peak of the process, MB",
    ]
    rows = (
        [r, f"{at_one_point(r):.1f}x", *in_fresh_process(at_many_points, r)]
        for r in ("default", "published")
    )
    print_table("Sampling", header, rows)
