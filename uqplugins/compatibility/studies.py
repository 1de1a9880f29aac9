"""Changes to the classes of studies since release 0.1.0.

For old pickles, `MOVED` maps a class's former path to the class. `UPGRADES` maps a class to the
function that turns its former attributes into the present ones.
"""

from uqplugins.compatibility.changes import Moved, Upgrades
from uqplugins.studies.reliability import JointLaw

MOVED: Moved = {
    "uqplugins.studies.joint_law.JointLaw": JointLaw,
}

UPGRADES: Upgrades = {}
