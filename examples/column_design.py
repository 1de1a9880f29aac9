"""How thick must a column be, to buckle once in twenty at most? In OpenTURNS."""

from pathlib import Path

import matplotlib.pyplot as plt
import openturns as ot

import uqplugins.openturns as otuq

ot.RandomGenerator.SetSeed(0)
means_and_deviations = [(0.6, 0.06), (1e4, 500), (3000, 30)]  # Of k, E and L.
hidden = ot.JointDistribution(
    [ot.LogNormalMuSigma(*pair).getDistribution() for pair in means_and_deviations]
)
buckling = ot.SymbolicFunction(
    ["b", "h", "k", "E", "L"], ["k * pi_^2 * E * b * h^3 / (12 * L^2) - 1.4622e6"]
)
simulator = ot.PythonFunction(2, 1, lambda design: buckling([*design, *hidden.getRealization()]))

algorithm = otuq.DesignOptimizationAlgorithm(
    ot.SymbolicFunction(["b", "h"], ["b * h"]),
    simulator,
    ot.Interval([150, 150], [350, 350]),
    targets=0.05,
    budget=250,
    constraints=ot.SymbolicFunction(["b", "h"], ["b - h"]),
)
algorithm.run()
found = algorithm.getResult().found
print("Design:", found.design.round(), "Exact optimum: 238.45 for both")
print(f"Safe with 90% confidence: {found.feasible}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
found.plot(left)
found.cost_curve([0.2, 0.05, 0.01]).plot(right)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/column_design.png", dpi=100)
