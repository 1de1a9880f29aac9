"""Changes to the classes of input laws and tables since release 0.1.0.

For old pickles, `MOVED` maps a class's former path to the class. `UPGRADES` maps a class to the
function that turns its former attributes into the present ones.
"""

from uqplugins.compatibility.changes import Moved, State, Upgrades, without_categories
from uqplugins.data.runs import Runs
from uqplugins.inputs.input_maps import Compression, InputMap, Transport
from uqplugins.inputs.marginals import Support, Tabulated

MOVED: Moved = {
    "uqplugins.inputs.charts.Chart": InputMap,
    "uqplugins.inputs.charts.Compression": Compression,
    "uqplugins.inputs.charts.Transport": Transport,
    "uqplugins.inputs.runs.Runs": Runs,
}


def _with_endless_support(state: State) -> State:
    """Give a tabulated law the ends ``low = -inf`` and ``high = inf``, if it was saved without."""
    return Support()._asdict() | state


def _of_plain_numbers(state: State) -> State:
    """Say that no column of some runs holds codes or scores, unless the state tells."""
    return {"earlier_are_scores": False} | without_categories(state)


UPGRADES: Upgrades = {Tabulated: _with_endless_support, Runs: _of_plain_numbers}
