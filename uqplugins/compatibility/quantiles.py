"""Changes to the classes of the quantile estimators' surrogates since release 0.1.0.

For old pickles, `MOVED` maps a class's former path to the class. `UPGRADES` maps a class to the
function that turns its former attributes into the present ones.
"""

import math

from uqplugins.compatibility.changes import Moved, State, Upgrades, renamed, without_categories
from uqplugins.quantiles.estimators.cells import Cell
from uqplugins.quantiles.estimators.kriging import Kriging
from uqplugins.quantiles.estimators.quasi_interpolation import BoxedSpline
from uqplugins.quantiles.estimators.result import Predictor
from uqplugins.quantiles.estimators.space import Space
from uqplugins.quantiles.estimators.study import Composed, Surrogate
from uqplugins.quantiles.estimators.surrogates import ColumnPicker, UsersSurrogate
from uqplugins.solvers.gaussian_process.kernel import Kernel
from uqplugins.solvers.gaussian_process.process import GaussianProcess

MOVED: Moved = {
    "uqplugins.quantiles.estimation._Predictor": Predictor,
    "uqplugins.quantiles.kriging.Kriging": Kriging,
    "uqplugins.quantiles.partition.Cell": Cell,
    "uqplugins.quantiles.quasi_interpolation._Boxed": BoxedSpline,
    "uqplugins.quantiles.space.Space": Space,
    "uqplugins.quantiles.study.Composed": Composed,
    "uqplugins.quantiles.study.Surrogate": Surrogate,
    "uqplugins.quantiles.surrogates._Columns": ColumnPicker,
    "uqplugins.quantiles.surrogates._UsersSurrogate": UsersSurrogate,
    "uqplugins.solvers.gaussian_process.GaussianProcess": GaussianProcess,
    "uqplugins.solvers.gaussian_process.Kernel": Kernel,
}


def _without_penalty(state: State) -> State:
    return {"penalty": math.nan, "edge_error": 0.0} | state


UPGRADES: Upgrades = {
    Kriging: _without_penalty,
    Predictor: without_categories,
    UsersSurrogate: without_categories,
    GaussianProcess: renamed(lift="offset"),
}
