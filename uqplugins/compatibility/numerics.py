"""Changes to the classes of laws, bases and solvers since release 0.1.0.

For old pickles, `MOVED` maps a class's former path to the class. `UPGRADES` maps a class to the
function that turns its former attributes into the present ones.
"""

from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import JointExpansions
from uqplugins.compatibility.changes import Moved, Upgrades, renamed
from uqplugins.laws.pointwise import PointwiseLambda, PointwisePolyline, PointwiseWarped
from uqplugins.solvers.networks.ensemble import Ensemble

MOVED: Moved = {
    "uqplugins.chaos.expansions.Together": JointExpansions,
    "uqplugins.laws.pointwise._OfLambda": PointwiseLambda,
    "uqplugins.laws.pointwise._OfPolyline": PointwisePolyline,
    "uqplugins.laws.pointwise._OfWarped": PointwiseWarped,
    "uqplugins.solvers.network.Ensemble": Ensemble,
}

UPGRADES: Upgrades = {ChaosBasis: renamed(chart="input_map")}
