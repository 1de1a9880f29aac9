"""The function, input law and input sample behind a sample of outputs."""

from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_position
from uqplugins.data.checking import check_runs
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.law import read_law


class Structure:
    """``y = function(X)``, with ``X`` of the law ``inputs``; it counts its extra calls."""

    def __init__(self, function: Any, inputs: Any, X: Any, y: Floats, vectorized: bool) -> None:
        if function is None or inputs is None or X is None:
            raise ValueError(
                "This method needs function=, inputs= and X=, or your own formula: density= for "
                '"cmc", psi= for "glr".'
            )
        self.law, self.simulator, self.calls = read_law(inputs), Simulator(function, vectorized), 0
        if self.simulator.stochastic:
            raise ValueError("The function takes rng: it must be deterministic. Pass an emulator.")
        runs = check_runs(X, y, self.law)
        self.X, self.y, self.names = runs.X, runs.y, runs.input_names
        found = self(self.X[:3])
        if not np.allclose(found, y[:3], 1e-4, 1e-3 * np.std(y)):
            raise ValueError(f"y is not function(X): its first rows are {y[:3]}, against {found}.")

    def __call__(self, X: Floats) -> Floats:
        self.calls += len(X)
        Y = self.simulator(X)
        if Y.shape[1] > 1:
            raise ValueError(f"The function must have one output, but has {Y.shape[1]}.")
        if not np.isfinite(Y).all():
            raise ValueError(
                f"The function is NaN or infinite at x = {X[~np.isfinite(Y[:, 0])][0]}."
            )
        return Y[:, 0]

    def with_input(self, position: int, values: Floats | float) -> Floats:
        """Return the sample with one input replaced."""
        X = self.X.copy()
        X[:, position] = values
        return X

    def positions(self, along: Any) -> list[int]:
        """Return the positions of the inputs that are named or numbered."""
        several = isinstance(along, list | tuple | np.ndarray | range)
        return sorted(
            {check_position(one, "along", self.names) for one in (along if several else [along])}
        )
