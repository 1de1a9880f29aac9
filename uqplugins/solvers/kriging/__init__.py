"""Gaussian process regression under a noise that varies: the numerics of stochastic kriging.

| Module       | Its job                                                         |
|--------------|-----------------------------------------------------------------|
| `covariance` | The prior of a function: a Matérn process about a plane         |
| `sites`      | Pool the replications at each point                             |
| `likelihood` | The marginal likelihood, with its gradient and its information  |
| `tuning`     | Maximise it over the covariance and the noise                   |
| `centres`    | Choose the few points that carry a sparse approximation         |
| `posterior`  | Condition on the sites, exactly or through those points         |

``docs/methods/kriging.md`` has the formulas.
"""
