"""What users hand in, through every quantile estimator and both adapters."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq

Y = np.random.default_rng(0).normal(size=4000)
METHODS = ["active", "order", "surrogate", "control_variate", "stratified", "partition"]
UNITS = [(1e-9, 0), (1e9, 0), (1, 1e6)]


def in_openturns(y, level):
    interval = otuq.computeQuantileInterval(y, level)
    return interval.getLowerBound()[0], interval.getUpperBound()[0]


def by(function, **options):
    def bounds(y, level):
        found = function(y, level, **options)
        return found.low, found.high

    return bounds


INTERVALS = {m: by(uq.quantile_interval, method=m) for m in ("sectioning", "batching", "exact")}
INTERVALS |= {
    "region": by(uq.quantile_region),
    "chaospy": by(cpuq.quantile_interval),
    "OpenTURNS": in_openturns,
}
every_interval = pytest.mark.parametrize("bounds", INTERVALS.values(), ids=INTERVALS)


@every_interval
def test_intervals_follow_units_and_containers(bounds):
    expected = np.array(bounds(Y, 0.9))
    for scale, offset in UNITS:
        np.testing.assert_allclose(
            (np.array(bounds(Y * scale + offset, 0.9)) - offset) / scale, expected, 1e-7
        )
    column = pd.read_csv(
        io.StringIO(pd.Series(Y).to_csv() + ",\n,\n"), dtype_backend="numpy_nullable"
    )
    for y in (Y.tolist(), Y.astype(np.float32), Y[:, None], column):
        np.testing.assert_allclose(bounds(y, 0.9), expected, 1e-5)
    assert np.ravel(bounds(np.full(4000, 3), 0.9)).tolist() == [3, 3]


@every_interval
@pytest.mark.parametrize(
    ("y", "level", "message"),
    [
        (np.r_[Y[:7], np.nan, Y], 0.9, "1 of 4008 .* row 7"),
        (["1,5", "2,5"], 0.9, "decimal"),
        (Y.reshape(2, -1), 0.9, "one column"),
        (Y[:1], 0.9, "Too few runs"),
        (Y, 95, "0.95"),
        (Y, 0, "ends"),
        (Y, 1, "ends"),
    ],
)
def test_bad_samples_and_levels(bounds, y, level, message):
    with pytest.raises(ValueError, match=message):
        bounds(y, level)


def estimate(method, scale=1, offset=0, shape=np.exp, other=None):
    inputs = [stats.norm(offset, scale), other or stats.uniform(offset, scale)]
    budget = {"active": 14, "partition": 600}.get(method, 120)

    def function(X):
        return offset + scale * shape(
            (X[:, 0] - offset) / scale / 2 + (X[:, 1] - offset) / scale / 9
        )

    return (
        uq.estimate_quantile(function, inputs, 0.8, budget, method, rng=0).value - offset
    ) / scale


@pytest.mark.parametrize("method", METHODS)
def test_estimates_follow_a_change_of_units(method):
    expected = estimate(method)
    assert [estimate(method, *units) for units in UNITS] == pytest.approx([expected] * 3, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_constant_outputs_and_discrete_inputs(method):
    assert estimate(method, shape=lambda t: 0 * t + 7) == pytest.approx(7)
    for other in (stats.randint(0, 2), stats.randint(0, 1)):
        exact = np.quantile(np.exp(Y / 2 + other.rvs(len(Y), random_state=0) / 9), 0.8)
        assert estimate(method, other=other) == pytest.approx(exact, rel=0.3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"X": np.zeros((2, 9)), "y": np.zeros(9)}, "transposed"),
        ({"X": np.zeros((3, 2)), "y": [1, np.nan, 2]}, "row 1"),
        ({"budget": 10**12, "method": "order"}, "GB"),
        ({"budget": 10**7, "method": "surrogate"}, "GB"),
        ({"level": 1}, "ends"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        uq.estimate_quantile(np.sum, [stats.norm()] * 2, **{"level": 0.9, "budget": 20} | options)
