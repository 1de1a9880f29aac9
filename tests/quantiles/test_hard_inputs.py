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
def test_constant_outputs(method):
    assert estimate(method, shape=lambda t: 0 * t + 7) == pytest.approx(7)


def exact_cdf(log_y, values):
    """Return the CDF of ``Z / 2 + B / 9``, where B is uniform on the first whole numbers."""
    return stats.norm.cdf(2 * (log_y - np.arange(values) / 9)).mean()


@pytest.mark.parametrize("values", [1, 2])
@pytest.mark.parametrize("method", [method for method in METHODS if method != "partition"])
def test_discrete_inputs(method, values):
    # The level of the 96th of 120 random runs is Beta(96, 25). No method should do worse than
    # that order statistic, whose false-alarm rate here is 0.001.
    low, high = stats.beta(96, 25).interval(0.999)
    found = estimate(method, other=stats.randint(0, values))
    assert low <= exact_cdf(np.log(found), values) <= high


@pytest.mark.parametrize("values", [1, 2])
def test_discrete_inputs_in_a_partition(values):
    # 600 runs start with 17 cells along [-5, 5], and a cell takes the value at its centre. So
    # Z / 2, and with it the log of a quantile, is off by at most a quarter of the cell's width.
    rounding = 10 / 17 / 4
    # B is wrong in half of the middle row of cells, which moves the CDF by at most this.
    straddling = (values - 1) / 34 * 2 / 9 * stats.norm.pdf(0)
    # The binomial error of a level among 2^16 points, at a false-alarm rate of 1e-6.
    sampling = stats.binom.isf(1e-6 / 2, 2**16, 0.8) / 2**16 - 0.8
    slack = straddling + sampling

    def is_within_bound(shape):
        log_y = np.log(estimate("partition", shape=shape, other=stats.randint(0, values)))
        lowest_level = exact_cdf(log_y - rounding, values)
        highest_level = exact_cdf(log_y + rounding, values)
        return lowest_level - slack <= 0.8 <= highest_level + slack

    assert is_within_bound(np.exp)
    # A partition that ran the lower edge of these cells, and not their centre, would fail.
    assert not is_within_bound(lambda t: np.exp(t - rounding))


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
