import chaospy as cp
import pytest

import uqplugins.chaospy as cpuq


def test_qrgmm_in_chaospy():
    dist = cp.J(cp.Uniform(0, 1), cp.Normal(0, 1))
    samples = dist.sample(2000, rule="latin_hypercube", seed=0)
    evals = 3 * samples[0] + samples[1] + cp.Normal(0, 0.5).sample(2000, seed=1)
    law = cpuq.fit_qrgmm(dist, samples, evals, cp.generate_expansion(2, dist)).at([0.5, 1.0])
    assert cp.E(law) == pytest.approx(2.5, abs=0.05)
    assert cp.Std(law) == pytest.approx(0.5, rel=0.06)
    assert law.sample(4096, rule="sobol").std() == pytest.approx(0.5, rel=0.06)
