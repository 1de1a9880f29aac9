"""Emulate an epidemic from 1,000 runs: how large can it get, and what drives it?"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot

import uqplugins as uq
import uqplugins.openturns as otuq
from uqplugins.problems import sir

inputs = ot.JointDistribution([ot.Uniform(1200, 1800), ot.Uniform(20, 200)])
inputs.setDescription(["susceptible", "infected"])

X = uq.design(inputs, 1000, rule="lhs", rng=0)
y = {"infections": uq.run(sir, X, rng=1)}  # One random epidemic at each point.
model = uq.QRGMM(inputs, bounds=(0, None)).fit(X, y)
print(model.summary())

point, levels, threshold = [1600, 100], [0.05, 0.25, 0.5, 0.75, 0.95], 400
replications = sir(np.tile(point, (20_000, 1)), rng=2)
print(f"\nAt {point}, against {len(replications):,} fresh runs:")
print(f"  {'':14}{'emulated':>10}{'simulated':>11}")
for level, emulated in zip(levels, model.quantile(point, levels), strict=True):
    print(f"  quantile {level:<5}{emulated:10.0f}{np.quantile(replications, level):11.0f}")
law = otuq.EmulatorResult(model).getConditionalDistribution(point)  # An ot.Distribution.
exceedance = law.computeComplementaryCDF(threshold)
print(f"  P(y > {threshold})    {exceedance:10.3f}{np.mean(replications > threshold):11.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.6), layout="constrained")
uq.plot_quantiles(model, along="infected", ax=left)
uq.plot_density(model, point, replications, ax=right)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/quickstart.png", dpi=100)
print("\nSaved output/quickstart.png\n")

print(uq.failure_probability(model, threshold=650, above=True, refits=50, rng=3), end="\n\n")
print(uq.sobol_indices(model, of="output", refits=30, rng=4))
