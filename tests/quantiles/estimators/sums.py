"""Laws of two inputs whose sum has a known law."""

import chaospy as cp
import openturns as ot
from scipy import stats

NORMALS = [stats.norm(), stats.norm(0, 2)]
CORRELATED = ot.Normal([0, 0], ot.CovarianceMatrix([[1, 0.5], [0.5, 3]]))
LAWS = {  # Each with the law of the sum of its two inputs.
    "scipy": (NORMALS, stats.norm(0, 5**0.5)),
    "bounded": (cp.J(cp.Uniform(0, 1), cp.Uniform(0, 1)), stats.triang(0.5, 0, 2)),
    "dependent": (CORRELATED, stats.norm(0, 5**0.5)),
}
