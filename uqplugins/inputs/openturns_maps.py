"""Tell whether OpenTURNS can map independent normals to a dependent law.

It offers such a map for any law. But the generic one assumes a density, and without one it gives
points that the law cannot take, in silence. So the map is tried before it is trusted.
"""

import numpy as np
import openturns as ot

from uqplugins.aliases import Floats
from uqplugins.inputs.host import JointMap
from uqplugins.inputs.openturns_input import MOST_ATOMS, OPENTURNS_ERRORS, class_name

# Laws on spheres and the like, for which even one trial point takes minutes.
_ON_MANIFOLDS = {
    *("Bingham", "Kent", "ManifoldMappedDistribution", "MatrixFisher", "PushForwardDistribution"),
    *("PushForwardOverMesh", "RiemannianGaussian", "VonMisesFisher", "WrappedNormal"),
}
_ROUND_TRIP_POINTS = 3
_ROUND_TRIP_TOLERANCE = 1e-3  # On the scores.
_DISCRETE_POINTS = 256
_MOST_STANDARD_ERRORS = 5


def joint_map_of(law: ot.Distribution) -> JointMap:
    """Return the best way to reach the inputs of a law together.

    `SMOOTH` is OpenTURNS' map, with an inverse. `STEPPED` is that map where atoms leave it none.
    Without a map, `LISTED` chooses among the law's atoms, and `SAMPLED` among many of its draws.
    """
    if law.isContinuous():
        return JointMap.SMOOTH if _inverts(law) else JointMap.SAMPLED
    if _is_built_of_mapped_parts(law) or (law.isDiscrete() and _keeps_to_atoms(law)):
        return JointMap.STEPPED
    return JointMap.LISTED if _lists_atoms(law) else JointMap.SAMPLED


def _inverts(law: ot.Distribution) -> bool:
    """Tell whether a few scores come back from the way to the inputs and back."""
    if class_name(law) in _ON_MANIFOLDS:
        return False
    scores = _trial_scores(_ROUND_TRIP_POINTS, law)
    try:
        to_normal = ot.DistributionTransformation(law, ot.Normal(law.getDimension()))
        back = np.array(to_normal(to_normal.inverse()(scores)))
    except OPENTURNS_ERRORS:
        return False
    return np.allclose(back, scores, rtol=0, atol=_ROUND_TRIP_TOLERANCE)


def _is_built_of_mapped_parts(law: ot.Distribution) -> bool:
    """Tell whether the law joins any marginals by a smooth copula, or is of independent blocks."""
    if class_name(law) == "JointDistribution":
        return _inverts(law.getImplementation().getCore())
    if class_name(law) == "BlockIndependentDistribution":
        blocks = law.getImplementation().getDistributionCollection()
        return all(
            block.getDimension() == 1 or joint_map_of(block) in (JointMap.SMOOTH, JointMap.STEPPED)
            for block in blocks
        )
    return False


def _keeps_to_atoms(law: ot.Distribution) -> bool:
    """Tell whether the map gives only atoms of a discrete law, and these with the right mean."""
    try:
        to_law = ot.DistributionTransformation(law, ot.Normal(law.getDimension())).inverse()
        points = to_law(_trial_scores(_DISCRETE_POINTS, law))
        are_atoms = np.all(np.array(law.computePDF(points)) > 0)
        offsets = np.abs(np.array(points.computeMean() - law.getMean()))
        standard_errors = np.array(law.getStandardDeviation()) / np.sqrt(_DISCRETE_POINTS)
    except OPENTURNS_ERRORS:
        return False
    return bool(are_atoms and np.all(offsets <= _MOST_STANDARD_ERRORS * standard_errors))


def _lists_atoms(law: ot.Distribution) -> bool:
    """Tell whether OpenTURNS can list the law's atoms: a table of them, or a small enough range."""
    is_finite = class_name(law) in ("FiniteDiscreteDistribution", "UserDefined")
    if not (is_finite or (law.isDiscrete() and law.getRange().getVolume() <= MOST_ATOMS)):
        return False
    try:
        return law.getSupport().getSize() > 0
    except OPENTURNS_ERRORS:
        return False


def _trial_scores(count: int, law: ot.Distribution) -> Floats:
    return np.random.default_rng(0).normal(size=(count, law.getDimension()))
