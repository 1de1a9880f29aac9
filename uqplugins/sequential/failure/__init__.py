"""The probability of failure, from a simulator and a budget of runs.

| Module          | Its job                                                           |
|-----------------|-------------------------------------------------------------------|
| `estimate`      | The user's call                                                   |
| `result`        | What it returns                                                   |
| `planner`       | Make a wide first round, and tell whether the simulator is noisy  |
| `findings`      | What either method below concludes                                |
| `pool`          | Weighted points that stand for the inputs, dense near failure     |
| `stochastic`    | The rounds of a noisy simulator, and their conclusion             |
| `committee`     | The emulators that guide those rounds                             |
| `density`       | The law from which such a round is drawn                          |
| `importance`    | The estimate that holds whatever the emulators' form              |
| `deterministic` | The rounds of a simulator without noise, and their conclusion     |
| `surrogate`     | The Gaussian process that guides those rounds                     |
| `refinement`    | The runs that sharpen it most                                     |
| `crashes`       | What crashed runs mean for the answer                             |

See ``docs/methods/sequential.md``.
"""

from uqplugins.sequential.failure.estimate import estimate_failure_probability
from uqplugins.sequential.failure.result import FailureEstimate

__all__ = ["FailureEstimate", "estimate_failure_probability"]
