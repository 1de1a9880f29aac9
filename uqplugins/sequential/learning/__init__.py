"""An emulator of the whole law, from a simulator and a budget of runs.

| Module      | Its job                                                        |
|-------------|----------------------------------------------------------------|
| `learn`     | The user's call, and its rounds                                |
| `placement` | Choose a round's runs among candidates                         |
| `errors`    | The posterior errors of a location and a scale, as runs arrive |

See ``docs/methods/sequential.md``.
"""

from uqplugins.sequential.learning.learn import learn

__all__ = ["learn"]
