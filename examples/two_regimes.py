"""Does the frame stand or collapse? Two regimes of its drift, and the chance of each."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import uqplugins as uq
from uqplugins.problems import collapse

inputs = dict(zip(["intensity", "softness"], collapse.inputs.values(), strict=True))
X = uq.design(inputs, 500, rng=0)
drifts = collapse(X, rng=1)
model = uq.Mixture(inputs, rng=2).fit(X, {"drift": drifts})
print(model.summary())

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
intensities = np.linspace(-1.5, 1.8, 200)
line = np.c_[intensities, np.zeros(200)]
heights = np.geomspace(0.002, 0.3, 300)
densities = model.distribution(line).pdf(heights[:, None]) * heights[:, None]  # Of the logarithm.
left.pcolormesh(intensities, heights, np.sqrt(densities), cmap="Blues")
left.plot(X[:, 0], drifts, ".", color="0.25", markersize=2)
left.set(xlabel="intensity", ylabel="drift", yscale="log", title="The runs, and the emulated law")
left.set(xlim=intensities[[0, -1]], ylim=heights[[0, -1]])

right.plot(intensities, model.regime_probabilities(line), label=["stands", "collapses"])
right.plot(intensities, stats.norm.cdf(intensities, 0.8, 0.5), "k:", label="collapses, exactly")
right.set(xlabel="intensity", ylabel="probability", title="The chance of each regime")
right.legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/two_regimes.png", dpi=100)
