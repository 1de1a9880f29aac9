"""The output's support: the values that it can take. See ``docs/methods/support.md``.

| Module         | Its job                                                        |
|----------------|----------------------------------------------------------------|
| `record`       | The support, and the map of any law onto it                    |
| `declared`     | Read the user's ``support``                                    |
| `finding`      | Find it in the runs: counts, few values, and atoms at the ends |
| `moving`       | Find a bound that moves with the inputs                        |
| `signs`        | Tell whether the runs show a positive output, or a share       |
| `continuation` | Spread an atom's runs past its bound, for a smooth family      |
| `trends`       | The terms of the last two's regressions                        |
"""
