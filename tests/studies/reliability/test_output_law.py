"""The output's law over the inputs, against its closed form."""

import numpy as np
import pytest

import uqplugins as uq
from tests.studies.simulators import PLANE_OUTPUT


def test_the_outputs_law(model):
    law = uq.output_distribution(model)
    assert (law.mean(), law.std(), law.entropy()) == pytest.approx(
        (0, PLANE_OUTPUT.std(), PLANE_OUTPUT.entropy()), abs=0.03
    )
    np.testing.assert_allclose(law.ppf([1e-10, 1e-3]), PLANE_OUTPUT.ppf([1e-10, 1e-3]), rtol=0.02)
