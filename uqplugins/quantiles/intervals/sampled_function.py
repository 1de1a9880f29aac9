"""The function, the input law and the input points behind a sample of outputs.

A quantile's interval needs the output's density. Conditional Monte Carlo (``"cmc"``) and the
generalized likelihood ratio (``"glr"``) estimate it by running the function again, at the sample's
points with one input changed.
"""

from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_position
from uqplugins.data.checking import check_runs
from uqplugins.execution.simulator import Simulator
from uqplugins.inputs.law import read_law

# A few runs are made again, to catch an X and a y that don't belong together. The tolerances are
# loose, since y may have been rounded in a file.
_CHECKED_RUNS = 3
_SHARE_OF_VALUE = 1e-4
_SHARE_OF_STD = 1e-3


class SampledFunction:
    """A deterministic function with a sample of its runs. Call it to make further runs.

    Attributes
    ----------
    law : InputLaw
        The law from which the points were drawn.
    simulator : Simulator
        The user's function.
    X : (n, d) ndarray
        The points.
    y : (n,) ndarray
        The function's values at them.
    names : tuple of str
        The names of the inputs.
    calls : int
        The number of further runs so far.
    """

    def __init__(self, function: Any, inputs: Any, X: Any, y: Floats, vectorized: bool) -> None:
        if function is None or inputs is None or X is None:
            raise ValueError(
                "This method needs function=, inputs= and X=, or your own formula: density= for "
                '"cmc", psi= for "glr".'
            )
        self.law = read_law(inputs)
        self.law.warn_if_sampled()  # If the law is dependent, and known only by its draws.
        self.simulator = Simulator(function, vectorized, categories=self.law.categories)
        if self.simulator.stochastic:
            raise ValueError("The function takes rng: it must be deterministic. Pass an emulator.")
        runs = check_runs(X, y, self.law)
        self.X = runs.X
        self.y = runs.y
        self.names = runs.input_names
        self.calls = 0
        self._check_first_runs()

    def __call__(self, X: Floats) -> Floats:
        """Return the function's value at each row of ``X``, and count the calls."""
        self.calls += len(X)
        Y = self.simulator(X)
        if Y.shape[1] > 1:
            raise ValueError(f"The function must have one output, but has {Y.shape[1]}.")
        y = Y[:, 0]
        if not np.isfinite(y).all():
            bad_points = X[~np.isfinite(y)]
            raise ValueError(f"The function is NaN or infinite at x = {bad_points[0]}.")
        return y

    def points_with(self, j: int, values: Floats | float) -> Floats:
        """Return a copy of the sample's points, with input ``j`` set to ``values``."""
        X = self.X.copy()
        X[:, j] = values
        return X

    def positions(self, along: Any) -> list[int]:
        """Return the sorted positions of the input, or inputs, that a user names or numbers."""
        is_several = isinstance(along, list | tuple | np.ndarray | range)
        requested = along if is_several else [along]
        if len(requested) == 0:
            raise ValueError("along names no input. Give at least one, or None to let us choose.")
        return sorted({check_position(one, "along", self.names) for one in requested})

    def _check_first_runs(self) -> None:
        given = self.y[:_CHECKED_RUNS]
        found = self(self.X[:_CHECKED_RUNS])
        if not np.allclose(found, given, rtol=_SHARE_OF_VALUE, atol=_SHARE_OF_STD * np.std(self.y)):
            raise ValueError(f"y is not function(X): its first rows are {given}, against {found}.")
