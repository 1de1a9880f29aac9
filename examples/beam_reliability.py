"""How likely is a beam to sag too far? An OpenTURNS study of a stochastic simulator."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot

import uqplugins.openturns as otuq
from uqplugins.problems import beam

ot.RandomGenerator.SetSeed(0)
moments = {"load": (1e4, 2e3), "length": (5, 0.05), "width": (0.15, 0.0075), "height": (0.3, 0.015)}
inputs = ot.JointDistribution([ot.LogNormalMuSigma(*m).getDistribution() for m in moments.values()])
inputs.setDescription(list(moments))

rng = np.random.default_rng(0)  # The simulator draws its own Young's modulus.
simulator = ot.PythonFunction(4, 1, func_sample=lambda X: beam(X, rng)[:, None])
simulator.setOutputDescription(["margin"])

algo = otuq.GLaMAlgorithm(ot.LHSExperiment(inputs, 3000), simulator)
algo.run()
result = algo.getResult()
validation = result.computeValidation()
print(result, validation, result.computeFailureProbability(0.0), sep="\n\n")

subset = ot.SubsetSampling(ot.ThresholdEvent(result.getRandomVector(), ot.Less(), 0.0))
subset.setBlockSize(5000)
subset.setMaximumOuterSampling(10)
subset.run()
print(f"\nSubset sampling on the emulator: {subset.getResult().getProbabilityEstimate():.3g}")
print(f"Exact: {beam.failure_probability:.3g}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.6), layout="constrained")
result.computeFragilityCurve("load", 0.0).plot(left)
validation.plot_qq(right)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/beam_reliability.png", dpi=100)
