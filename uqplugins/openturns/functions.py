"""Functions of arrays as ``ot.Function``s, which survive ``ot.Study`` and pickle."""

import copy
import itertools
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.solvers.threads import serial_blas


class ArrayFunction(ot.OpenTURNSPythonFunction):
    """A function from rows to rows."""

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
        return np.ravel(self.of_rows(np.array([point], dtype=float))).tolist()

    def _exec_sample(self, rows: Any) -> Floats:
        shape = len(rows), self.getInputDimension()
        if isinstance(rows, tuple):  # Three times as fast as np.array on nested tuples.
            rows = np.frombuffer(
                b"".join(itertools.starmap(struct.Struct(f"{shape[1]}d").pack, rows))
            )
        with serial_blas():
            values = self.of_rows(np.reshape(rows, shape))
        return np.ascontiguousarray(np.reshape(values, (shape[0], self.getOutputDimension())))


class _OfLatent:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    def __call__(self, rows: Floats) -> Floats:
        return self.chain.from_scores(*np.hsplit(rows, [-len(self.chain.links)]))

    def jacobian(self, rows: Floats) -> Floats:
        return self.chain.jacobian(*np.hsplit(rows, [-len(self.chain.links)]))


class LatentFunction(ArrayFunction):
    """The outputs as a function of the inputs and of one standard normal for each."""

    of_rows: _OfLatent

    def __init__(self, chain: Chain, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        super().__init__(_OfLatent(chain), inputs, outputs)
        # A quantile function may be a polyline: its curvature shows only across several knots.
        widths = np.diff(chain.ranges, axis=0)[0, : -len(outputs)]
        self.steps = np.r_[1e-3 * np.where(widths > 0, widths, 1.0), np.full(len(outputs), 0.25)]

    def _gradient(self, point: Sequence[float]) -> list[list[float]]:
        return self.of_rows.jacobian(np.array([point], dtype=float))[0].T.tolist()

    def _hessian(self, point: Sequence[float]) -> list[Any]:
        shifts = np.diag(self.steps)
        ahead, behind = np.split(self.of_rows.jacobian(np.r_[shifts, -shifts] + point), 2)
        slopes = np.moveaxis((ahead - behind) / (2 * self.steps[:, None, None]), 1, 2)
        lower = np.tri(len(shifts), dtype=bool)[..., None]  # Keeps the wide steps along scores.
        return np.where(lower, slopes, slopes.transpose(1, 0, 2)).tolist()
