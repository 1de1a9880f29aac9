"""Spend a budget of runs on a goal: a failure probability, an emulator, or a safe design.

| Module      | Its job                                                        |
|-------------|----------------------------------------------------------------|
| `failure`   | `estimate_failure_probability`                                 |
| `learning`  | `learn`                                                        |
| `design`    | `optimize_design`                                              |
| `advice`    | `next_runs`: the same choices, for users who run by hand       |
| `request`   | Read the arguments that they share, and spend the budget       |
| `rounds`    | Put a planner of rounds on the loop that runs a simulator      |
| `places`    | Wide designs, and distances between points                     |
| `crossing`  | Where a Gaussian process crosses a threshold                   |
| `spreading` | Choose a few points that stand for many                        |
"""

from uqplugins.sequential.advice import next_runs
from uqplugins.sequential.design import optimize_design
from uqplugins.sequential.failure import FailureEstimate, estimate_failure_probability
from uqplugins.sequential.learning import learn

__all__ = [
    "FailureEstimate",
    "estimate_failure_probability",
    "learn",
    "next_runs",
    "optimize_design",
]
