"""How does a random price spread? Its laws as distributions of chaospy."""

from pathlib import Path

import chaospy
import matplotlib.pyplot as plt
import numpy as np

import uqplugins.chaospy as cpuq
from uqplugins.problems import black_scholes

dist = chaospy.J(chaospy.Uniform(0, 0.1), chaospy.Uniform(0.1, 0.4))
samples = dist.sample(2000, rule="latin_hypercube", seed=0)
emulator = cpuq.fit_glam(dist, samples, black_scholes(samples.T, rng=1))

laws = {f"volatility {v}": emulator.at([0.05, v]) for v in (0.15, 0.35)}
laws["over all inputs"] = emulator.output()
figure, ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
prices = np.linspace(0.2, 2.5, 300)
for label, law in laws.items():
    print(f"{label:16} mean {chaospy.E(law):.3f}, deviation {chaospy.Std(law):.3f}")
    ax.plot(prices, law.pdf(prices), label=label)
indices = chaospy.Sens_m(emulator.polynomial(0.95), dist)
print("Sobol' indices of the 95% quantile:", indices.round(2))

ax.set(xlabel="price after a year", ylabel="density")
ax.legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/laws_in_chaospy.png", dpi=110)
