"""The networks."""

import numpy as np
import pytest

import uqplugins as uq
from tests.emulators.accuracy import error, runs
from uqplugins.laws.scoring_rules import crps
from uqplugins.problems import black_scholes, laplace_wave


def test_networks_follow_an_oscillating_scale_with_real_tails():
    model = uq.NeuralQRGMM(laplace_wave.inputs, rng=0).fit(*runs(laplace_wave, 6000))
    assert error(model, laplace_wave) < 0.13  # Polynomials give 0.25.
    tail = model.distribution([4, 1]).sf(laplace_wave.quantile([4, 1], 1 - 1e-4))
    assert 1e-5 < tail < 1e-3


def test_networks_are_repeatable():
    X, y = runs(black_scholes, 100)
    first, second, other = (
        uq.NeuralQRGMM(rng=seed, hidden=4).fit(X, y).predict(X) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, second)
    assert not np.array_equal(first, other)


@pytest.mark.long
@pytest.mark.long
def test_networks_on_assemble_to_order(reference_data):
    train, test = reference_data("ato_train.csv"), reference_data("ato_test.csv")
    model = uq.NeuralQRGMM(rng=0).fit(train.iloc[:, 1:9], train["profit"])
    assert crps(model.distribution(test), test["profit"].to_numpy()).mean() < 3.5
