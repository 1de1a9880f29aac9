import numpy as np
import openturns as ot
import pytest

import uqplugins.openturns as otuq


def test_qrgmm_in_openturns():
    ot.RandomGenerator.SetSeed(0)
    inputs = ot.JointDistribution([ot.Uniform(0, 1), ot.Normal()])
    inputs.setDescription(["load", "wind"])
    X = ot.LHSExperiment(inputs, 2000).generate()
    Y = ot.SymbolicFunction(["load", "wind"], ["3 * load + wind"])(X) + ot.Normal(0, 0.5).getSample(
        2000
    )
    algorithm = otuq.QRGMMAlgorithm(X, Y, inputs)
    algorithm.run()
    result, exact = algorithm.getResult(), ot.Normal(2.5, 0.5)
    law = result.getConditionalDistribution([0.5, 1.0])
    assert law.computeCDF(3.0) == pytest.approx(exact.computeCDF(3.0), abs=0.03)
    assert law.getSample(10_000).computeStandardDeviation()[0] == pytest.approx(0.5, rel=0.06)
    assert result.getMetaModel()([0.5, 1.0])[0] == pytest.approx(2.5, abs=0.05)
    assert list(result.getMetaModel().getInputDescription()) == ["load", "wind"]
    np.testing.assert_allclose(
        result.getQuantileFunction(0.9)([[0.5, 1.0]])[0], exact.computeQuantile(0.9), atol=0.08
    )
