"""Each host's own seed governs the emulators that draw at random."""

import chaospy as cp
import numpy as np
import openturns as ot
import pytest

import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.emulators.accuracy import runs
from uqplugins.problems import black_scholes


@pytest.mark.parametrize("kind", [otuq.EmulatorAlgorithm, otuq.NeuralQRGMMAlgorithm])
def test_openturns_seed_governs(kind):
    (X, y), means = runs(black_scholes, 120), []
    algorithm = kind(ot.Sample(X), ot.Sample(y[:, None]))
    for _ in range(2):
        ot.RandomGenerator.SetSeed(3)
        algorithm.run()
        means.append(algorithm.getResult().getMetaModel()([0.05, 0.2])[0])
    assert means[0] == means[1] == pytest.approx(np.exp(0.05), abs=0.08)


@pytest.mark.parametrize("fit", [cpuq.fit_emulator, cpuq.fit_neural_qrgmm])
def test_chaospy_seed_governs(fit):
    X, y = runs(black_scholes, 120)
    means = [cp.E(fit(None, X.T, y, seed=3).at([0.05, 0.2])) for _ in range(2)]
    assert means[0] == means[1] == pytest.approx(np.exp(0.05), abs=0.08)
