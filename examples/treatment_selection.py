"""Which drug suits which patient? A benchmark simulator, and no medical advice."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import uqplugins as uq
from uqplugins.problems import cancer

X = uq.design(cancer.inputs, 50_000, rng=0)
years = dict(zip(cancer.outputs, cancer(X, rng=1).T, strict=True))
model = uq.QRGMM(cancer.inputs, independent=True).fit(X, years)

choice = uq.select_best(model, [70, 0.05, 0.2, 0.8])
print(f"Best for this patient: {choice.names[choice.best]}, by {choice.margin:.2f} years")

effects = np.linspace(0, 1, 41)
aspirin, statin = np.meshgrid(effects, effects)
patients = np.column_stack(
    [np.tile([60, 0.05], (aspirin.size, 1)), aspirin.ravel(), statin.ravel()]
)
print(selection := uq.select_best(model, patients))

lead = np.where(selection.best == 1, selection.margin, -selection.margin).reshape(aspirin.shape)
figure, ax = plt.subplots(figsize=(5.6, 4), layout="constrained")
filled = ax.contourf(
    aspirin, statin, lead, 14, cmap="RdBu", vmin=-abs(lead).max(), vmax=abs(lead).max()
)
ax.contour(aspirin, statin, lead, [0], colors="k")
ax.set(xlabel="effect of aspirin", ylabel="effect of the statin", title="age 60, yearly risk 5%")
figure.colorbar(filled, label="the statin's lead, in years")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/treatment_selection.png", dpi=100)
