"""What every emulator offers once it is fitted."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.chaos.bases import chunks
from uqplugins.checks import check_count, check_levels, check_memory
from uqplugins.emulators.conditional import Conditional
from uqplugins.errors import ExtrapolationWarning, NotFittedError, warn
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.inputs.runs import Runs, check_runs
from uqplugins.inputs.tables import read_points
from uqplugins.laws.law import Law
from uqplugins.progress import progress_bar
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas

_LEAST_RUNS = 5
_CHUNK = 2048  # Laws held at once; each is a few hundred numbers.


@dataclass(frozen=True, eq=False)
class Fitted:
    """All that a fit leaves behind."""

    runs: Runs
    conditional: Conditional
    notes: tuple[str, ...]
    fences: Floats  # (2, d): beyond these, a prediction is far from the runs.


class Emulator(Printable, ABC):
    """An emulator of the law of a simulator's output given its inputs."""

    def __init__(self, inputs: Any, progress: bool) -> None:
        self._law = None if inputs is None else read_law(inputs)
        self._progress = progress
        self._state: Fitted | None = None

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        missing: str = "raise",
    ) -> Self:
        """Fit the emulator to runs of the simulator, and return it.

        Parameters
        ----------
        X : (n, d) array, data frame or ot.Sample
            The inputs of the runs, from any design.
        y : (n,) array, series or ot.Sample
            Their outputs.
        weights : (n,) array_like, optional
            How much each run counts beside the others.
        missing : {"raise", "drop"}
            What to do with runs that hold NaN or infinity.
        """
        runs = check_runs(X, y, self._law, weights, missing, _LEAST_RUNS).in_canonical_order()
        if runs.Y.shape[1] > 1:
            raise ValueError(f"y has {runs.Y.shape[1]} columns; fit one emulator to each output.")
        notes: list[str] = []
        with serial_blas(), progress_bar(f"Fitting {type(self).__name__}", self._progress):
            conditional = self._fit_conditional(runs, self._law, notes)
        self._state = Fitted(
            runs, conditional, tuple(dict.fromkeys(notes)), _fences(runs.X, self._law)
        )
        return self

    @property
    def input_names(self) -> tuple[str, ...]:
        """The names of the inputs."""
        return self._fitted.runs.input_names

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of the outputs."""
        return self._fitted.runs.output_names

    @property
    def converged(self) -> bool:
        """Whether every optimiser of the fit converged."""
        return self._fitted.conditional.converged

    def distribution(self, X: ArrayLike) -> Law:
        """Return the laws of the output at the rows of ``X``, as a batch of shape (n,)."""
        points, single = self._points(X)
        check_memory("The laws", len(points), 256, copies=4)
        law = self._fitted.conditional.law(points)
        return law[0] if single else law

    def predict(self, X: ArrayLike) -> Floats:
        """Return the output's means at the rows of ``X``, of shape (n,)."""
        return self._map(X, (), lambda points: self._fitted.conditional.law(points).mean())

    def quantile(self, X: ArrayLike, levels: ArrayLike) -> Floats:
        """Return the output's quantiles, of shape (n, k), or (n,) for a lone level."""
        levels, conditional = check_levels(levels), self._fitted.conditional
        return self._map(
            X, levels.shape, lambda points: conditional.quantile(points, levels.ravel())
        )

    def sample(self, X: ArrayLike, size: int = 1, rng: Seed = None) -> Floats:
        """Return ``size`` independent draws of the output at each row of ``X``: (n, size)."""
        size, generator = check_count(size, "size", least=0), np.random.default_rng(rng)
        conditional = self._fitted.conditional
        return self._map(
            X, (size,), lambda points: conditional.law(points).sample(size, generator).T
        )

    def summary(self) -> Report:
        """Return an account of what was fitted, to print."""
        if self._state is None:
            return report(f"{type(self).__name__}, not fitted yet", [])
        runs, output = self._state.runs, self.output_names[0]
        title = f"{self._title()} of {output} given {', '.join(runs.input_names)}"
        rows = [
            ("runs", f"{len(runs):,}"),
            *self._state.conditional.describe(runs.input_names, output),
        ]
        rows.append(("converged", "yes" if self.converged else "NO"))
        return report(title, [Table(rows), *self._state.notes])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the emulator to a file that `uqplugins.load` reads; the file holds no code."""
        from uqplugins.emulators.storage import save

        save(self, path)

    @abstractmethod
    def _fit_conditional(
        self, runs: Runs, law: InputLaw | None, notes: list[str]
    ) -> Conditional: ...

    @abstractmethod
    def _options(self) -> dict[str, Any]:
        """Return the constructor's keyword arguments."""

    def _title(self) -> str:
        recipe = self._options().get("recipe", "default")
        return type(self).__name__ + ("" if recipe == "default" else f" ({recipe} recipe)")

    @property
    def _fitted(self) -> Fitted:
        if self._state is None:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet: call fit(X, y) first."
            )
        return self._state

    def _points(self, X: ArrayLike) -> tuple[Floats, bool]:
        runs, (lows, highs) = self._fitted.runs, self._fitted.fences
        points, single = read_points(X, runs.input_names, runs.named)
        far = (points < lows) | (points > highs)
        if far.any():
            row, j = np.argwhere(far)[0]
            warn(
                f"{far.any(axis=1).sum()} of {len(points)} points lie far outside the runs: "
                f"{runs.input_names[j]} = {points[row, j]:g}, where they span "
                f"{runs.X[:, j].min():g} to {runs.X[:, j].max():g}. This is an extrapolation.",
                ExtrapolationWarning,
            )
        return points, single

    def _map(
        self, X: ArrayLike, shape: tuple[int, ...], answer: Callable[[Floats], Floats]
    ) -> Floats:
        """Answer for the points a chunk at a time, so that memory grows with the result alone."""
        points, single = self._points(X)
        check_memory("The result", len(points), *shape, copies=2)
        if 0 < len(points) <= _CHUNK:
            result = answer(points).reshape(len(points), *shape)
            return result[0] if single else result
        result = np.empty((len(points), *shape))
        with progress_bar("Predicting", self._progress, len(points), "point") as bar:
            for rows in chunks(len(points), _CHUNK) if len(points) else ():
                result[rows] = answer(points[rows]).reshape(result[rows].shape)
                bar.update(len(result[rows]))
        return result


def _fences(X: Floats, law: InputLaw | None) -> Floats:
    """Widen the runs' range by half on each side, in the inputs and in their normal scores."""

    def widened(ends: Floats) -> Floats:
        return ends + np.array([[-0.5], [0.5]]) * (ends[1] - ends[0] + 1e-9 * np.abs(ends[1]))

    ends = np.array([X.min(axis=0), X.max(axis=0)])
    fences = widened(ends)
    if law is not None and law.marginals is not None:
        by_score = law.from_scores(widened(law.to_scores(ends)))
        fences = np.array([np.minimum(fences[0], by_score[0]), np.maximum(fences[1], by_score[1])])
    return fences
