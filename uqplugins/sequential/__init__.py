"""Spend a budget of runs on a goal: a failure probability, or an emulator.

| Module      | Its job                                                        |
|-------------|----------------------------------------------------------------|
| `failure`   | `estimate_failure_probability`                                 |
| `learning`  | `learn`                                                        |
| `advice`    | `next_runs`: the same choices, for users who run by hand       |
| `request`   | Read the arguments that they share, and spend the budget       |
| `rounds`    | Put a planner of rounds on the loop that runs a simulator      |
| `places`    | Wide designs, and distances between points                     |
| `spreading` | Choose a few points that stand for many                        |
"""

from uqplugins.sequential.advice import next_runs
from uqplugins.sequential.failure import FailureEstimate, estimate_failure_probability
from uqplugins.sequential.learning import learn

__all__ = ["FailureEstimate", "estimate_failure_probability", "learn", "next_runs"]
