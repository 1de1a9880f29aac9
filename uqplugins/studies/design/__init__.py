"""The cheapest design whose margins meet their targets, given a model of those margins.

| Module         | Its job                                                              |
|----------------|----------------------------------------------------------------------|
| `space`        | Read the cost, the bounds, the cheap constraints and the targets     |
| `margins`      | What the search asks of a model; and an emulator as such a model     |
| `search`       | Minimise over a box of designs, from several starts                  |
| `decision`     | Choose a design for a confidence, and bound its probabilities        |
| `result`       | `SafeDesign` and `CostCurve`                                         |
| `verdict`      | Whether a design may be called safe, and why not                     |
| `unseen_tail`  | The warning that a claim rests on a tail that no run has seen        |
| `rare_regimes` | The check for a second regime, far below a margin's usual one        |
| `steps`        | The warning that a margin moves by steps, which an emulator smooths  |
| `plot`         | The picture of the safe region                                       |
| `emulated`     | The study on a fitted emulator                                       |
"""
