"""Changes to the classes of laws, bases and solvers since release 0.1.0."""

from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.expansions import JointExpansions
from uqplugins.compatibility.changes import Moved, Upgrades, renamed
from uqplugins.solvers.networks.ensemble import Ensemble

MOVED: Moved = {
    "uqplugins.chaos.expansions.Together": JointExpansions,
    "uqplugins.solvers.network.Ensemble": Ensemble,
}

UPGRADES: Upgrades = {ChaosBasis: renamed(chart="input_map")}
