"""Three measures of what drives the tension in a mooring line, when wind comes with waves."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot

import uqplugins as uq

correlation = ot.CorrelationMatrix(4)
correlation[0, 1] = 0.8
marginals = [ot.Normal(20, 4), ot.LogNormal(1, 0.2), ot.Uniform(0, 2), ot.Uniform(8, 12)]
inputs = ot.JointDistribution(marginals, ot.NormalCopula(correlation))
inputs.setDescription(["wind", "waves", "current", "period"])


def tension(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The wind has no effect of its own. The higher the waves, the more a storm's peak varies."""
    _, waves, current, period = X.T
    return 40 * waves + 12 * current**2 + period + 3 * waves * rng.gumbel(size=len(X))


X = uq.design(inputs, 600, rng=0)
model = uq.GLaM(inputs).fit(X, tension(X, np.random.default_rng(1)))

indices = uq.sobol_indices(model, of=("quantile", 0.95), refits=30, rng=2)
effects = uq.shapley_effects(model, of=("quantile", 0.95), refits=30, rng=2)
print(indices, effects, sep="\n\n")

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
effects.plot(ax, beside=indices)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/correlated_inputs.png", dpi=90)
