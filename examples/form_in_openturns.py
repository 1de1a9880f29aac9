"""Where does a stochastic structure fail? FORM and subset sampling in OpenTURNS."""

from pathlib import Path

import openturns as ot
from openturns.viewer import View

import uqplugins.openturns as otuq
from uqplugins.problems import resistance_load

ot.RandomGenerator.SetSeed(0)
marginals = [ot.LogNormalMuSigma(*moments).getDistribution() for moments in ((5, 0.8), (2, 0.6))]
inputs = ot.JointDistribution(marginals)
inputs.setDescription(["resistance", "load"])
X = ot.LHSExperiment(inputs, 2000).generate()
Y = ot.Sample(resistance_load(X, rng=0)[:, None])
Y.setDescription(["margin"])

algo = otuq.GLaMAlgorithm(X, Y, inputs)
algo.run()
result = algo.getResult()
event = ot.ThresholdEvent(result.getRandomVector(), ot.Less(), 0.0)

solver = ot.AbdoRackwitz()
solver.setStartingPoint(result.getLatentDistribution().getMean())
form = ot.FORM(solver, event)
form.run()
print(f"FORM             {form.getResult().getEventProbability():.2e}")

subset = ot.SubsetSampling(event)
subset.setBlockSize(2000)
subset.setMaximumOuterSampling(10)
subset.run()
print(f"subset sampling  {subset.getResult().getProbabilityEstimate():.2e}")
print(f"exact            {resistance_load.failure_probability:.2e}")
print("importance factors", form.getResult().getImportanceFactors())

Path("output").mkdir(exist_ok=True)
graph = result.drawQuantiles("load", [0.01, 0.5, 0.99])
View(graph, figure_kw={"figsize": (6.4, 4.2)}).save("output/form_in_openturns.png", dpi=110)
