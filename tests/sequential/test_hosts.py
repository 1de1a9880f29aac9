"""The estimator of a failure probability in each host's idiom."""

import pickle

import chaospy as cp
import numpy as np
import openturns as ot
import pytest
from scipy import stats

import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq


def event_of(function, threshold):
    inputs = ot.Normal(2)
    inputs.setDescription(["wind", "snow"])
    output = ot.CompositeRandomVector(function, ot.RandomVector(inputs))
    return ot.ThresholdEvent(output, ot.Greater(), threshold)


def result_of(event, budget):
    ot.RandomGenerator.SetSeed(0)
    algorithm = otuq.FailureProbabilityAlgorithm(event, budget)
    algorithm.run()
    return algorithm.getResult()


def test_the_result_reads_like_one_of_openturns():
    function = ot.SymbolicFunction(["wind", "snow"], ["0.6 * wind + 0.8 * snow"])
    function.setOutputDescription(["load"])
    event = event_of(function, 3.0)
    result = result_of(event, 16)
    assert isinstance(result, ot.ProbabilitySimulationResult)
    assert result.getProbabilityEstimate() == pytest.approx(stats.norm.sf(3), rel=0.02)
    length = result.getConfidenceInterval().getVolume()
    assert result.getConfidenceLength(0.9) == pytest.approx(length)
    assert result.getOuterSampling() * result.getBlockSize() == function.getCallsNumber() == 16
    assert result.getOutputSample() == function(result.getInputSample())
    assert list(result.getInputSample().getDescription()) == ["wind", "snow"]
    assert result.getEmulatorResult().getMetaModel()([1, 1])[0] == pytest.approx(1.4)
    assert "load > 3" in str(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result) == str(result_of(event, 16))


def test_a_function_that_draws_from_openturns_is_seen_to_be_noisy():
    function = ot.PythonFunction(2, 1, lambda x: [0.8 * x[0] + 0.6 * ot.DistFunc.rNormal()])
    result = result_of(event_of(function, 2.0), 80)
    assert "importance sampling" in str(result)
    assert result.getConfidenceInterval().contains([stats.norm.sf(2)])


@pytest.mark.parametrize("event", [ot.Normal(), ot.RandomVector(ot.Normal())])
def test_what_is_no_event_is_refused(event):
    with pytest.raises(ValueError, match="ThresholdEvent"):
        otuq.FailureProbabilityAlgorithm(event, 50)


def test_chaospy_takes_and_gives_columns():
    dist = cp.J(cp.Normal(5, 1), cp.Normal(1, 0.75))
    q0, q1 = cp.variable(2)
    samples = dist.sample(5, seed=0)
    evals = samples[0] - samples[1]
    found = cpuq.estimate_failure_probability(
        q0 - q1, dist, 16, seed=0, samples=samples, evals=evals
    )
    assert found.value == pytest.approx(stats.norm.cdf(-4 / 1.25), rel=0.02)
    assert np.allclose(found.y, found.X[0] - found.X[1])
    assert found.X.shape == (2, 21)
