"""The law of what a location and a scale leave: the second stage of QRGMM and of kriging.

| Module                 | Its job                                                         |
|------------------------|-----------------------------------------------------------------|
| `model`                | The fitted law, from a location, a scale and a residual process |
| `residual_process`     | The quantiles of the standardised residual, given some features |
| `features`             | Those features                                                  |
| `residual_regressions` | Quantile regressions on them                                    |
| `residual_fitting`     | Choose how far to follow these regressions                      |
| `imputation`           | Give the runs on an atom a value that can be regressed          |
| `codecs`               | The stored form                                                 |
"""
