"""Changes to the classes of studies since release 0.1.0."""

from uqplugins.compatibility.changes import Moved, Upgrades
from uqplugins.studies.reliability import JointLaw

MOVED: Moved = {
    "uqplugins.studies.joint_law.JointLaw": JointLaw,
}

UPGRADES: Upgrades = {}
