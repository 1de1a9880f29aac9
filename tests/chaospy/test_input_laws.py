"""Input laws of other libraries, as distributions of chaospy."""

import numpy as np
from scipy import stats

from uqplugins.chaospy.input_laws import export_inputs
from uqplugins.inputs.law import read_law


def test_exported_marginals_keep_their_quantiles():
    laws = [stats.binom(4, 0.3), stats.lognorm(0.5, loc=1, scale=2), stats.uniform(1, 3)]
    levels = np.linspace(0.005, 0.995, 100)
    exported = export_inputs(read_law(laws)).inv([levels] * len(laws))
    np.testing.assert_allclose(exported, [law.ppf(levels) for law in laws], rtol=1e-9, atol=1e-12)
