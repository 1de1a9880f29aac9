"""How do a bank's waiting times and losses vary together? Five outputs from one emulator."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import uqplugins as uq
from uqplugins.problems import bank

X = uq.design(bank.inputs, 2000, rng=0)
model = uq.QRGMM(bank.inputs).fit(X, dict(zip(bank.outputs, bank(X, rng=1).T, strict=True)))

day = [0.35, 0.15, *[0.07] * 6, 18, 12]  # Arrival rates, service rates, and patiences.
draws = {
    "simulated": bank(np.tile(day, (1500, 1)), rng=2),
    "emulated": model.sample(day, 1500, rng=3),
}
figure, axes = plt.subplots(1, 2, figsize=(8, 3.6), sharex=True, sharey=True, layout="constrained")
for ax, (label, Y) in zip(axes, draws.items(), strict=True):
    print(f"{label:10} means {Y.mean(axis=0).round(2)}, deviations {Y.std(axis=0).round(2)}")
    ax.plot(Y[:, 0], Y[:, 1], ".", markersize=3)
    ax.set(xlabel=bank.outputs[0], title=f"{label}: correlation {np.corrcoef(Y.T)[0, 1]:.2f}")
axes[0].set_ylabel(bank.outputs[1])
print(f"Overtime exceeds an hour with probability {model.distribution(day, 'overtime').sf(60):.2f}")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/bank_outputs.png", dpi=100)
