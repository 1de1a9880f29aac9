"""What does an Asian option pay on average? A GLaM from 2,000 price paths."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import uqplugins as uq
from uqplugins.problems import asian_option

X = uq.design(asian_option.inputs, 2000, rng=0)
model = uq.GLaM(asian_option.inputs).fit(X, asian_option(X, rng=1))
print(model.summary())

points, strike = np.column_stack([np.full(7, 0.05), np.linspace(0.1, 0.4, 7)]), 1.0
emulated = model.distribution(points).expected_excess(strike)
simulated = [
    np.maximum(asian_option(np.tile(x, (5000, 1)), rng=2) - strike, 0).mean() for x in points
]

figure, ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
ax.plot(points[:, 1], emulated, label="GLaM, from 2,000 runs in all")
ax.plot(points[:, 1], simulated, "ko", label="5,000 runs at each point")
ax.set(xlabel="volatility", ylabel="expected payoff")
ax.legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/option_payoff.png", dpi=110)
