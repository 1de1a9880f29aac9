"""Where the output lies and how widely it spreads: the first stage of the default recipes.

The model is ``y = warp(location(x) + scale(x) * e)``, with ``e`` from Student's law, so that
heavy tails and outliers do no harm. ``docs/methods/location-scale.md`` derives each step.

| Module           | Its job                                                              |
|------------------|----------------------------------------------------------------------|
| `search`         | The entry point: choose the polynomials, the warp and the link       |
| `sharing`        | Make a search once for all the candidates of `uq.fit`                |
| `first_evidence` | Judge a task's inputs by that search                                 |
| `strengths`      | Search for the warp of any fit, among the shifted logarithms         |
| `box_cox`        | Propose a warp from a plane alone                                    |
| `forms`          | Carry a fit over to another warp, another link or fewer terms        |
| `steps`          | Fit one form: update the location and the scale in turn              |
| `evidence`       | Judge a fit                                                          |
| `state`          | What a fit knows between two steps                                   |
| `student`        | Student's law: its derivatives, its information, its own parameters  |
| `rounding`       | Tell noise from rounding                                             |
| `scale`          | The fitted scale as a function, and its links                        |
| `damping`        | Fall back on a quadratic and a constant scale where runs are thin    |
| `refit`          | Update the coefficients of a chosen form, on all runs or on others   |
| `codecs`         | The stored form                                                      |
"""
