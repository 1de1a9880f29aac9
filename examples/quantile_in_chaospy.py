"""Which estimator needs the fewest runs? Three of them on Ishigami's function, in chaospy."""

from pathlib import Path

import chaospy
import matplotlib.pyplot as plt
import numpy as np

import uqplugins.chaospy as cpuq


def ishigami(q: np.ndarray) -> np.ndarray:
    return np.sin(q[0]) * (1 + 0.1 * q[2] ** 4) + 7 * np.sin(q[1]) ** 2


dist = chaospy.Iid(chaospy.Uniform(-np.pi, np.pi), 3)
figure, ax = plt.subplots(figsize=(6.4, 3), layout="constrained")
ax.axvline(np.quantile(ishigami(dist.sample(10**6, seed=0)), 0.95), color="0.6", label="1e6 runs")
for method in ("order", "surrogate", "active"):
    found = cpuq.estimate_quantile(ishigami, dist, 0.95, 150, method, seed=1)
    interval = "none" if np.isnan(found.low) else f"{found.low:.1f} to {found.high:.1f}"
    print(f"{method:<10} quantile {found.value:.1f}, 90% interval {interval}")
    ax.plot([found.low, found.high], [method] * 2, "C0|-", [found.value], [method], "C0o")
ax.set(xlabel="95% quantile from 150 runs, with its 90% interval where there is one")
ax.margins(y=0.3)
ax.legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/quantile_in_chaospy.png", dpi=100)
