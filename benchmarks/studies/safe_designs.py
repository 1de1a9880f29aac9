"""`optimize_design`: how often its design is truly safe, and what it costs over the optimum."""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import uqplugins as uq
from benchmarks.harness import cells
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from uqplugins import problems
from uqplugins.aliases import Floats
from uqplugins.errors import holding_warnings
from uqplugins.inputs.scores import normal_points
from uqplugins.problems.designs import DesignProblem

SEEDS = 100
BUDGET_WITH_INPUTS = sized(100, 30)
_CHECKING_POINTS = sized(2**19, 2**8)
_CHECKING_WIDTH = 1.4

_LOADS = {"snow": stats.gumbel_r(10, 2), "wind": stats.t(5, 8, 1), "crowd": stats.uniform(4, 6)}
_THREE_LOADS = DesignProblem(
    "three loads",
    "this benchmark",
    cost=lambda design: design @ [1.0, 2.0, 3.0],
    bounds={"roof": (5, 40), "wall": (5, 25), "floor": (2, 20)},
    targets=(0.01, 0.01, 0.01),
    inputs=_LOADS,
    margins=np.subtract,
    optimum=tuple(law.isf(0.01) for law in _LOADS.values()),
)


def _cheapest_stock() -> tuple[float, float]:
    """For each whole stock, the least upkeep is that whose rate of breakdowns it just covers."""
    stocks = np.arange(15.0, 40.0)
    rates = special.gammaincinv(stocks + 1, 0.05)
    upkeeps = np.maximum(2 - rates / 10, 0)
    best = np.argmin(stocks + 12 * upkeeps**2)
    return stocks[best], upkeeps[best]


_SPARE_PARTS = DesignProblem(
    "spare parts",
    "this benchmark",
    cost=lambda design: design[0] + 12 * design[1] ** 2,
    bounds={"stock": (5, 45), "upkeep": (0, 1)},
    targets=(0.05,),
    inputs=lambda design: {"breakdowns": stats.poisson(20 - 10 * design[1])},
    margins=lambda designs, X: np.floor(designs[:, 0]) - X[:, 0],
    optimum=_cheapest_stock(),
)

# A higher dyke is overtopped less, but its ground slips more. It fails at least 3% of the time.
_DYKE = DesignProblem(
    "dyke, with no safe design",
    "this benchmark",
    cost=lambda design: design[0] * (1 + design[1]),
    bounds={"height": (2, 10), "berm": (0, 1)},
    targets=(0.01,),
    inputs={"water": stats.gumbel_r(3, 0.6), "ground": stats.norm(6.5, 1)},
    margins=lambda designs, X: np.minimum(
        designs[:, 0] - X[:, 0], X[:, 1] + designs[:, 1] - designs[:, 0]
    ),
    optimum=(np.nan, np.nan),
)

# Each with its budget when the noise is hidden.
PUBLISHED = [
    (problems.column_buckling, 250),
    (problems.three_constraints, 1000),
    (problems.short_column, 1000),
]
OF_OTHER_KINDS = [(_THREE_LOADS, 1000), (_SPARE_PARTS, 500), (_DYKE, 500)]
PROBLEMS = {problem.name: problem for problem, _ in PUBLISHED + OF_OTHER_KINDS}


def true_probabilities(problem: DesignProblem, design: Floats) -> Floats:
    """Return each margin's probability of failure, by Sobol' points wider than the inputs' law."""
    laws = problem.inputs(design) if callable(problem.inputs) else problem.inputs
    scores = _CHECKING_WIDTH * normal_points(_CHECKING_POINTS, len(laws), rng=0)
    weights = special.softmax(-np.sum(scores**2, axis=1) * (1 - _CHECKING_WIDTH**-2) / 2)
    levels = special.ndtr(scores.clip(-8, 8))
    X = np.column_stack([law.ppf(u) for law, u in zip(laws.values(), levels.T, strict=True)])
    margins = problem.margins(np.tile(design, (len(X), 1)), X)
    return weights @ (margins.reshape(len(X), -1) < 0)


class Trial(NamedTuple):
    """What one study gave. Costs are shares of the optimum's."""

    is_claimed: float
    is_safe: float
    nominal_is_safe: float
    is_warned_of: float
    excess_cost: float
    price: float
    seconds: float


def trial(name: str, budget: int, noise: str, seed: int) -> Trial:
    """Make one study, whose ``noise`` is "hidden" or "inputs", and check it on the simulator."""
    problem = PROBLEMS[name]
    start = time.process_time()
    with holding_warnings() as warned:
        found = uq.optimize_design(
            problem.cost,
            problem if noise == "hidden" else problem.margins,
            problem.bounds,
            problem.targets,
            budget,
            rng=seed,
            constraints=problem.constraints,
            inputs=None if noise == "hidden" else problem.inputs,
        )
    seconds = time.process_time() - start

    def is_safe(design: Floats) -> bool:
        return not np.isnan(design).any() and all(
            true_probabilities(problem, design) <= problem.targets
        )

    least = problem.cost(np.array(problem.optimum))
    safeties = map(is_safe, (found.design, found.nominal_design))
    costs = (found.cost / least - 1, found.price / least)
    return Trial(found.feasible, *safeties, len(warned) > 0, *costs, seconds)


def _row(name: str, budget: int, noise: str) -> list[Any]:
    """Sum up the trials. The costs are medians over the designs that were called safe."""
    trials = repeat(trial, SEEDS, name, budget, noise)
    is_claimed, is_safe, nominal_is_safe, is_warned_of, *costs, seconds = trials.T
    claimed = is_claimed == 1
    counted = (claimed, is_safe[claimed], nominal_is_safe, is_warned_of)
    counts = [int(each.sum()) for each in counted]
    medians = [cells.median(100 * cost[claimed]) if claimed.any() else "" for cost in costs]
    return [name, noise, budget, *counts, *medians, f"{np.median(seconds):.2g}"]


def _rows(cases: list[tuple[DesignProblem, int]], in_quick_mode: str) -> Rows:
    """Yield each problem's row with its noise hidden, and then with its inputs exposed."""
    for problem, of_hidden in some(cases):
        budgets = {"hidden": sized(of_hidden, 60), "inputs": BUDGET_WITH_INPUTS}
        for noise in sized(list(budgets), [in_quick_mode]):
            yield _row(problem.name, budgets[noise], noise)


_COUNTS = ("Called safe", "And truly so", "Nominal design safe", "With a warning")
_HEADER = ("Problem", "Noise", "Runs", *_COUNTS, "Cost over the optimum, %", "Price, %", "s")


@table(*_HEADER, over=f"{SEEDS} seeds")
def published() -> Rows:
    """Yield the rows of the published problems."""
    yield from _rows(PUBLISHED, in_quick_mode="inputs")


@table(*_HEADER, over=f"{SEEDS} seeds")
def other_kinds() -> Rows:
    """Yield the rows of this module's problems."""
    yield from _rows(OF_OTHER_KINDS, in_quick_mode="hidden")
