"""The cheapest design that is safe, from a budget of runs.

| Module          | Its job                                                            |
|-----------------|--------------------------------------------------------------------|
| `optimize`      | `optimize_design`: read the arguments, and spend the budget        |
| `planning`      | What both planners share                                           |
| `hidden`        | The rounds of a simulator that hides its randomness                |
| `exposed`       | The rounds of one that takes its random inputs                     |
| `random_inputs` | The law of those inputs, which may depend on the design            |
| `surrogates`    | A Gaussian process of each margin, over designs and random inputs  |
| `integrals`     | The margins' quantiles under those processes                       |
| `crashes`       | Whether crashed runs count as failures                             |
"""

from uqplugins.sequential.design.optimize import optimize_design

__all__ = ["optimize_design"]
