"""Functions of arrays, in the form that ``ot.Function`` wraps.

A *chain* is a fitted law of the outputs, with one *link* for each: its law given the inputs and the
outputs before it. A normal *score* z stands for the quantile at the level Φ(z).

``ot.Study`` stores pickles of these classes, so their names and attributes are a stored format.
"""

import copy
import itertools
import struct
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.aliases import Floats
from uqplugins.categories import Categories
from uqplugins.emulators.core.chain import Chain
from uqplugins.solvers.differences import hessian_by_differences, jacobian_by_differences
from uqplugins.solvers.threads import serial_blas

# The steps of the Hessian's differences. Both are empirical: a longer step adds truncation error.
_INPUT_STEP = 1e-3  # As a share of the input's range in the runs.
# A quantile function may be a polyline in the score, and its curvature then shows only across
# several knots.
_SCORE_STEP = 0.25

_LANDMARK_LEVELS = np.linspace(0, 1, 9)
_SLOPE_STEP = 1e-4  # Over the gap between two landmarks, as is the next.
_CURVATURE_STEP = 1e-2
_ROUNDING = 1e-6  # Values that differ by less, for their size and their range, are one level.
_LEAST_STEP = 16  # In units of an input's last place.


class ArrayFunction(ot.OpenTURNSPythonFunction):
    """A function from an (n, inputs) array to n rows of outputs, with the names of both.

    OpenTURNS calls ``_exec`` for one point, and ``_exec_sample`` for several.
    """

    def __init__(
        self, of_rows: Callable[[Floats], Any], inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        super().__init__(len(inputs), len(outputs))
        self.setInputDescription(list(inputs))
        self.setOutputDescription(list(outputs))
        self.of_rows = of_rows

    def __deepcopy__(self, memo: Any) -> "ArrayFunction":
        return copy.copy(self)  # OpenTURNS copies often, and a fitted model never changes.

    def _exec(self, point: Sequence[float]) -> list[float]:
        values = self.of_rows(np.array([point], dtype=float))
        return np.ravel(values).tolist()

    def _exec_sample(self, rows: Any) -> Floats:
        X = _to_array(rows, columns=self.getInputDimension())
        with serial_blas():  # Threads would only slow down our small matrices.
            values = self.of_rows(X)
        table = np.reshape(values, (len(X), self.getOutputDimension()))
        return np.ascontiguousarray(table)  # OpenTURNS reads any other order far more slowly.


class FunctionOfInputs(ArrayFunction):
    """A function of the inputs, with derivatives that are right in any units.

    OpenTURNS' own differences take a step of 1e-5, which is lost in a modulus of 2e11 Pa, and
    leaps over a length of 1e-6 m. Ours are shares of the local spacing of the runs ``X``. In
    any of the ``categories`` the derivative is zero.
    """

    categories: Categories = ()  # The default serves the pickles of earlier releases.

    def __init__(
        self,
        of_rows: Callable[[Floats], Any],
        inputs: Sequence[str],
        outputs: Sequence[str],
        X: Floats,
        categories: Categories = (),
    ) -> None:
        super().__init__(of_rows, inputs, outputs)
        self.landmarks = [_landmarks(column) for column in X.T]
        self.categories = categories

    def _gradient(self, point: Sequence[float]) -> list[list[float]]:
        """Return the derivatives in OpenTURNS' shape, (inputs, outputs)."""
        x = np.array(point, dtype=float)
        near_x = partial(self._at_levels_of, x)
        (jacobian,) = jacobian_by_differences(near_x, x[None], self._steps(x, _SLOPE_STEP))
        return jacobian.T.tolist()

    def _hessian(self, point: Sequence[float]) -> list[Any]:
        """Return the second derivatives in OpenTURNS' shape, (inputs, inputs, outputs)."""
        x = np.array(point, dtype=float)
        steps = self._steps(x, _CURVATURE_STEP)
        jacobian = partial(jacobian_by_differences, partial(self._at_levels_of, x), steps=steps)
        return hessian_by_differences(jacobian, x, steps).tolist()

    def _at_levels_of(self, x: Floats, rows: Floats) -> Any:
        """Return the values at ``rows``, with each category put back to its level in ``x``."""
        positions = [category.position for category in self.categories]
        points = rows.copy()
        points[:, positions] = x[positions]
        return self.of_rows(points)

    def _steps(self, x: Floats, share: float) -> Floats:
        """Return that share of the gap between the landmarks around each input's value."""
        gaps = [
            np.diff(marks)[np.searchsorted(marks[1:-1], value)]
            for marks, value in zip(self.landmarks, x, strict=True)
        ]
        return np.maximum(share * np.array(gaps), _LEAST_STEP * np.spacing(np.abs(x)))


def _landmarks(values: Floats) -> Floats:
    """Return at least two increasing values that cut one input's distinct values into eighths.

    Their gaps measure the local spacing of the runs. A constant input gets one gap, of its own
    magnitude, or of one if it is zero.
    """
    distinct = np.unique(values)
    rounding = _ROUNDING * np.minimum(np.abs(distinct[1:]), np.ptp(distinct))
    distinct = distinct[np.r_[True, np.diff(distinct) > rounding]]
    if len(distinct) == 1:
        return distinct + np.array([0.0, abs(distinct[0]) or 1.0])
    return np.quantile(distinct, _LANDMARK_LEVELS)


def _to_array(rows: Any, columns: int) -> Floats:
    """Return the points that OpenTURNS passes, often as nested tuples, as an (n, columns) array."""
    shape = (len(rows), columns)
    if not isinstance(rows, tuple):
        return np.reshape(rows, shape)
    # Packing each row into doubles is three times as fast as np.array on nested tuples.
    pack_row = struct.Struct(f"{columns}d").pack
    doubles = b"".join(itertools.starmap(pack_row, rows))
    return np.frombuffer(doubles).reshape(shape)


class _OfLatent:
    """A chain of outputs as a function of rows ``(x, z)``, with one normal score z an output."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    def __call__(self, rows: Floats) -> Floats:
        """Return the outputs, of shape (rows, outputs)."""
        outputs = len(self.chain.links)
        return self.chain.from_scores(rows[:, :-outputs], rows[:, -outputs:])

    def jacobian(self, rows: Floats) -> Floats:
        """Return the derivatives, of shape (rows, outputs, inputs + scores)."""
        outputs = len(self.chain.links)
        return self.chain.jacobian(rows[:, :-outputs], rows[:, -outputs:])


class LatentFunction(ArrayFunction):
    """The emulator made deterministic: ``y = Q(Φ(z) | x)``, with its gradient and Hessian.

    ``Q`` is the conditional quantile function, so that a standard normal ``z`` gives ``y`` its
    law at ``x``. Several outputs have one ``z`` each. ``inputs`` names both ``x`` and ``z``.
    """

    of_rows: _OfLatent

    def __init__(self, chain: Chain, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        super().__init__(_OfLatent(chain), inputs, outputs)
        low, high = chain.ranges[:, : -len(outputs)]  # Of each input, in the runs.
        input_steps = _INPUT_STEP * np.where(high > low, high - low, 1.0)
        score_steps = np.full(len(outputs), _SCORE_STEP)
        self.steps = np.r_[input_steps, score_steps]

    def _gradient(self, point: Sequence[float]) -> list[list[float]]:
        """Return the derivatives in OpenTURNS' shape, (variables, outputs)."""
        (jacobian,) = self.of_rows.jacobian(np.array([point], dtype=float))
        return jacobian.T.tolist()

    def _hessian(self, point: Sequence[float]) -> list[Any]:
        """Return the second derivatives in OpenTURNS' shape, (variables, variables, outputs)."""
        hessian = hessian_by_differences(self.of_rows.jacobian, np.array(point), self.steps)
        return hessian.tolist()
