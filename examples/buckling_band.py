"""How well do 1,024 runs pin down a plate's strength? Bands for 19 quantiles at once."""

from pathlib import Path

import numpy as np

import uqplugins as uq
from uqplugins.problems import buckling_plate

X = uq.design(buckling_plate.inputs, 1024, rule="random", rng=0)
y, levels = {"strength": buckling_plate(X)}, np.arange(1, 20) / 20
structure = {"function": buckling_plate, "inputs": buckling_plate.inputs, "X": X}

print(uq.quantile_interval(y, 0.1), end="\n\n")
print(uq.quantile_interval(y, 0.1, method="glr", **structure), end="\n\n")

truth = np.quantile(buckling_plate(uq.design(buckling_plate.inputs, 2**18, "sobol", 1)), levels)
ellipsoid = uq.quantile_region(y, levels, method="cmc", along="residual stress", **structure)
box = uq.quantile_region(y, levels, method="exact")
for region in (ellipsoid, box):
    print(f"{region.method}: volume {region.volume:.1e}, holds the truth: {region.contains(truth)}")

ax = box.plot(ellipsoid.plot())
Path("output").mkdir(exist_ok=True)
ax.figure.savefig("output/buckling_band.png", dpi=100)
