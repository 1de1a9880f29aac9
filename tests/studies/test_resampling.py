"""The bootstrap: the spread of its refits, and where they run."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from tests.studies.simulators import line
from uqplugins.studies import refits

RUNS = 400
REFITS = 40
FALSE_ALARM = 0.002  # For each of five emulators, and so 1% in all.
# The variance of the refits is a chi-square estimate of the bootstrap's own, and that in turn
# estimates the true one from the runs. The two relative variances, 2 / degrees, add up.
DEGREES = 1 / (1 / (REFITS - 1) + 1 / (RUNS - 1))
NETWORK_DESIGNS = 30

PARAMETRIC = {
    "QRGMM": uq.QRGMM,
    "GLaM": uq.GLaM,
    "published QRGMM": partial(uq.QRGMM, recipe="published", degree=1),
    "published GLaM": partial(uq.GLaM, recipe="published", degree=(1, 0, 0, 0)),
}
networks = partial(uq.NeuralQRGMM, rng=0, hidden=(4,), ensemble=2)


def at_zero(model):
    return model.predict(0.0)


def bootstrap_at_zero(make):
    return uq.bootstrap(make().fit(*line(RUNS, 0)), at_zero, refits=REFITS, rng=0)


def is_least_squares_variance(replicates):
    """Test against 1 / runs: the ratio is chi-square over its degrees of freedom."""
    low, high = stats.chi2(DEGREES, scale=1 / DEGREES).interval(1 - FALSE_ALARM)
    return low < replicates.var(ddof=1) * RUNS < high


def without_resampling(sites, rng):
    return np.ones(len(sites))


def with_squared_weights(sites, rng):
    """Return factors of variance 5, where the bootstrap needs 1."""
    return rng.exponential(size=len(sites)) ** 2 / 2


@pytest.mark.parametrize("kind", PARAMETRIC)
def test_the_spread_of_refits_is_the_standard_error(kind):
    found = bootstrap_at_zero(PARAMETRIC[kind])
    assert is_least_squares_variance(found.replicates)
    assert found.low < found.value < found.high


@pytest.mark.parametrize("wrong_factors", [without_resampling, with_squared_weights])
def test_wrong_weights_give_another_spread(wrong_factors, monkeypatch):
    monkeypatch.setattr(refits, "_weight_factors", wrong_factors)
    found = bootstrap_at_zero(PARAMETRIC["published QRGMM"])
    assert not is_least_squares_variance(found.replicates)


@pytest.mark.long
def test_the_spread_of_the_networks_refits_is_their_own_standard_error(monkeypatch):
    """Small networks err more than least squares, so their variance is measured on fresh designs.

    The true value is zero, and the ratio of the two estimates has Fisher's law.
    """
    errors = [at_zero(networks().fit(*line(RUNS, 1 + k))) for k in range(NETWORK_DESIGNS)]
    variance = np.mean(np.square(errors))
    low, high = stats.f(DEGREES, NETWORK_DESIGNS).interval(1 - FALSE_ALARM)

    found = bootstrap_at_zero(networks)
    assert low < found.replicates.var(ddof=1) / variance < high
    assert found.low < found.value < found.high

    # The randomness of training does not give that spread by itself.
    monkeypatch.setattr(refits, "_weight_factors", without_resampling)
    assert bootstrap_at_zero(networks).replicates.var(ddof=1) / variance < low


def test_whole_sites_are_resampled():
    x, y = line(100, 0)  # Copies add no information.
    model = uq.QRGMM(recipe="published", degree=1).fit(np.repeat(x, 16), np.repeat(y, 16))
    assert uq.bootstrap(model, at_zero, refits=60, rng=0).replicates.std() > 0.07


def test_any_executor_and_both_adapters_give_the_same():
    model = uq.GLaM().fit(*line(200, 0))
    alone = uq.bootstrap(model, at_zero, refits=20, rng=0).replicates
    with ThreadPoolExecutor(2) as pool:
        result, options = otuq.EmulatorResult(model), {"refits": 20, "executor": pool}
        first = result.computeBootstrap(lambda r: r.getMetaModel()([0])[0], rng=0, **options)
        second = cpuq.Emulator(model).bootstrap(lambda e: at_zero(e.model), seed=0, **options)
    np.testing.assert_allclose([first.replicates, second.replicates], [alone] * 2, rtol=1e-12)
