"""Conditional Monte Carlo with an emulator, whose conditional density stands in for the true one.

The density of the output is ``f(q) = E[f(q | X)]``, over the law of the inputs. It sets the width
of a quantile's confidence interval. This package may not import the emulators, so the protocols
here say what it asks of one.
"""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.data.tables import Points
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import Law

_INTEGRATION_POINTS = 4096  # Sobol' points of the input law, if the user gives no points.
_ROWS_AT_ONCE = 2048  # A bound on memory.


class ConditionalLaw(Protocol):
    """The law of one output given the inputs."""

    def law(self, X: Floats) -> Law:
        """Return a batch of laws, one for each row of ``X``."""


class Fit(Protocol):
    """What an emulator has learnt."""

    def input_law(self, inputs: Any) -> InputLaw:
        """Return the law ``inputs``; if that is None, the law that the fit was given."""

    def read_points(self, X: ArrayLike) -> Points:
        """Read a user's input points."""

    def marginal(self, output: int) -> ConditionalLaw:
        """Return the law of one output given the inputs."""


class Emulator(Protocol):
    """A fitted emulator."""

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of the outputs."""

    @property
    def fitted_model(self) -> Fit:
        """Its fit."""


def as_emulator(thing: Any) -> Emulator | None:
    """Return the emulator that ``thing`` is, or wraps for OpenTURNS or chaospy; else None."""
    unwrapped = getattr(thing, "model", thing)
    return unwrapped if hasattr(unwrapped, "distribution") else None


def emulated_densities(model: Emulator, inputs: Any, X: Any, quantiles: Floats) -> Floats:
    """Return the emulator's ``f(q | x)``, of shape (quantiles, points).

    The points are the rows of ``X``. If that is None, they are spread evenly over the law
    ``inputs``, which by default is the emulator's own.
    """
    if len(model.output_names) > 1:
        raise ValueError("The emulator must have one output: that of the sample.")
    if X is None:
        law = model.fitted_model.input_law(inputs)
        X = law.from_scores(normal_points(_INTEGRATION_POINTS, law.dimension, rng=0))
    points = model.fitted_model.read_points(X).rows
    conditional = model.fitted_model.marginal(0)
    blocks = []
    for rows in chunks(len(points), _ROWS_AT_ONCE):
        laws = conditional.law(points[rows])
        blocks.append(laws[:, None].pdf(quantiles))  # (rows, quantiles)
    return np.concatenate(blocks).T
