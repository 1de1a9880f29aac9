"""What is a costly model's 99% quantile? From 40 runs, in OpenTURNS."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot

import uqplugins.openturns as otuq

ot.RandomGenerator.SetSeed(0)
function = ot.SymbolicFunction(["a", "b"], ["exp(a / 2) + b^2 / 2 + sin(2 * b)"])
inputs = ot.Normal(2)

algo = otuq.SurrogateQuantileAlgorithm(function, inputs, 0.99, 40)
algo.run()
result = algo.getResult()
print(result)
print(f"From a million runs: {function(inputs.getSample(10**6)).computeQuantile(0.99)[0]:.3f}")

grid = np.stack(np.meshgrid(*[np.linspace(-4.5, 4.5, 120)] * 2), axis=-1)
heights = np.reshape(function(grid.reshape(-1, 2)), (120, 120))
figure, ax = plt.subplots(figsize=(5, 4.2), layout="constrained")
ax.contour(grid[..., 0], grid[..., 1], heights, [result.getQuantile()], colors="0.5")
X = np.array(result.getInputSample())
figure.colorbar(ax.scatter(*X.T, c=np.arange(len(X))), label="order of the runs")
ax.set(xlabel="a", ylabel="b", title="The runs gather on the quantile's contour")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/quantile_in_openturns.png", dpi=100)
