"""Which input drives an epidemic, and which its uncertainty? A chaospy workflow."""

from pathlib import Path

import chaospy
import matplotlib.pyplot as plt

import uqplugins.chaospy as cpuq
from uqplugins.problems import sir

dist = chaospy.J(chaospy.Uniform(1200, 1800), chaospy.Uniform(20, 200))  # Susceptible, infected.
samples = dist.sample(1500, rule="latin_hypercube", seed=0)
emulator = cpuq.fit_glam(dist, samples, sir(samples.T, rng=1))
validation = emulator.validate(seed=0)
print(validation)
of_the_mean = chaospy.Sens_m(emulator.polynomial("mean"), dist)
print("\nchaospy's indices of the mean:", of_the_mean.round(2))

figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
for of, ax in zip(("output", "std"), axes, strict=False):
    indices = emulator.sobol_indices(of, refits=40, seed=2)
    print(f"\n{indices}")
    indices.plot(ax)
validation.plot(axes[2])
Path("output").mkdir(exist_ok=True)
figure.savefig("output/epidemic_sensitivity.png", dpi=90)
