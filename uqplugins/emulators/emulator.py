"""What every emulator offers once it is fitted."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.chaos.bases import chunks
from uqplugins.checks import check_count, check_levels, check_memory, check_position
from uqplugins.emulators.chain import Chain, chain_of
from uqplugins.emulators.conditional import Conditional
from uqplugins.errors import ExtrapolationWarning, NotFittedError, warn
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.inputs.runs import Runs, check_runs
from uqplugins.inputs.tables import read_points
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, tabulate
from uqplugins.progress import progress_bar
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas

_LEAST_RUNS = 5
_CHUNK = 2048  # Laws held at once; each is a few hundred numbers.


@dataclass(frozen=True, eq=False)
class Fitted:
    """All that a fit leaves behind."""

    runs: Runs
    chain: Chain
    notes: tuple[str, ...]
    fences: Floats  # (2, d): beyond these, a prediction is far from the runs.


class Emulator(Printable, ABC):
    """An emulator of the law of a simulator's output given its inputs.

    With several outputs, every result gains a last axis that runs over them.
    """

    def __init__(self, inputs: Any, independent: bool, progress: bool) -> None:
        self._law = None if inputs is None else read_law(inputs)
        self._independent, self._progress = bool(independent), progress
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
        y : (n,) or (n, k) array, series, data frame or ot.Sample
            Their outputs. Each is fitted given the inputs and the outputs before it.
        weights : (n,) array_like, optional
            How much each run counts beside the others.
        missing : {"raise", "drop"}
            What to do with runs that hold NaN or infinity.
        """
        runs = check_runs(X, y, self._law, weights, missing, _LEAST_RUNS).in_canonical_order()
        with progress_bar(f"Fitting {type(self).__name__}", self._progress):
            self._state = self._fit_runs(runs)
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
        return all(link.converged for link in self._fitted.chain.links)

    def distribution(self, X: ArrayLike, output: int | str | None = None) -> Law:
        """Return the laws of the output at the rows of ``X``, as a batch of shape (n,).

        With several outputs, ``output`` names or numbers one; otherwise the shape is (n, k).
        """
        points, single = self._points(X)
        marginals = self._marginals() if output is None else [self._marginal(output)]
        check_memory("The laws", len(points), len(marginals), 256, copies=4)
        laws = [marginal.law(points) for marginal in marginals]
        law = laws[0]
        if len(laws) > 1:
            law = ScorePolyline(SCORES, np.stack(list(map(tabulate, laws)), 1))
        return law[0] if single else law

    def predict(self, X: ArrayLike) -> Floats:
        """Return the output's means at the rows of ``X``, of shape (n,)."""
        return self._map(X, (), lambda points: [m.mean(points) for m in self._marginals()])

    def quantile(self, X: ArrayLike, levels: ArrayLike) -> Floats:
        """Return the output's quantiles, of shape (n, k), or (n,) for a lone level."""
        levels, marginals = check_levels(levels), self._marginals()
        return self._map(
            X, levels.shape, lambda points: [m.quantile(points, levels.ravel()) for m in marginals]
        )

    def sample(self, X: ArrayLike, size: int = 1, rng: Seed = None) -> Floats:
        """Return ``size`` independent draws of the output at each row of ``X``: (n, size)."""
        size, generator = check_count(size, "size", least=0), np.random.default_rng(rng)
        chain = self._fitted.chain

        def draw(points: Floats) -> Sequence[Floats]:
            if not chain.dependent:
                return [link.law(points).sample(size, generator).T for link in chain.links]
            with serial_blas():
                return list(chain.sample(points, size, generator).T)

        return self._map(X, (size,), draw)

    def summary(self) -> Report:
        """Return an account of what was fitted, to print."""
        if self._state is None:
            return report(f"{type(self).__name__}, not fitted yet", [])
        runs, chain = self._state.runs, self._state.chain
        rows = [("runs", f"{len(runs):,}")]
        for j, (name, link) in enumerate(zip(runs.output_names, chain.links, strict=True)):
            earlier = runs.output_names[: j * chain.dependent]
            if len(chain.links) > 1:
                rows.append(("output", name + f", given also {', '.join(earlier)}" * bool(earlier)))
            rows += link.describe(runs.input_names + earlier, name)
        rows.append(("converged", "yes" if self.converged else "NO"))
        title = f"{self._title()} of {', '.join(runs.output_names)}"
        return report(
            f"{title} given {', '.join(runs.input_names)}", [Table(rows), *self._state.notes]
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the emulator to a file that `uqplugins.load` reads; the file holds no code."""
        from uqplugins.emulators.storage import save

        save(self, path)

    @abstractmethod
    def _fit_conditional(self, runs: Runs, output: int, notes: list[str]) -> Conditional:
        """Fit the runs of one output, and add to ``notes`` what the summary should say."""

    @abstractmethod
    def _options(self) -> dict[str, Any]:
        """Return the constructor's keyword arguments."""

    @serial_blas()
    def _fit_runs(self, runs: Runs) -> Fitted:
        links, notes = [], list[str]()
        for output in range(runs.Y.shape[1]):
            part = runs.of_output(output, not self._independent)
            links.append(self._fit_conditional(part, output, notes))
        chain = chain_of(links, runs, not self._independent)
        return Fitted(runs, chain, tuple(dict.fromkeys(notes)), _fences(runs.X, self._law))

    def _reformed(self, runs: Runs, output: int, rng: np.random.Generator) -> Conditional:
        """Choose one output's form anew, on resampled runs."""
        return self._fit_conditional(runs, output, [])

    def _with_state(self, state: Fitted) -> Self:
        twin = copy.copy(self)
        twin._state, twin._progress = state, False
        return twin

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

    def _input_law(self, inputs: Any = None) -> InputLaw:
        """Return the law to study the model under: ``inputs`` if given, else that of the fit."""
        law, names = self._law if inputs is None else read_law(inputs), self.input_names
        if law is None:
            raise ValueError(
                "The model was fitted without an input law, and this needs one: give it."
            )
        if law.dimension != len(names):
            raise ValueError(
                f"The input law has {law.dimension} inputs; the model has {len(names)}."
            )
        if inputs is None or law.names in (None, names) or not set(law.names or ()) & set(names):
            return law
        if law.names is None or law.marginals is None or set(law.names) != set(names):
            raise ValueError(f"The input law names {law.names}; the model needs {names}, in order.")
        marginals = tuple(law.marginals[law.names.index(name)] for name in names)
        return replace(law, names=names, marginals=marginals, host=None)

    def _marginals(self) -> list[Conditional]:
        return [self._marginal(output) for output in range(len(self.output_names))]

    def _marginal(self, output: int | str | None) -> Conditional:
        """Return the law, given the inputs alone, of the output that a user means."""
        return self._fitted.chain.marginal(check_position(output, "output", self.output_names))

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
        self, X: ArrayLike, shape: tuple[int, ...], answer: Callable[[Floats], Sequence[Floats]]
    ) -> Floats:
        """Answer for the points a chunk at a time, so that memory grows with the result alone."""
        (points, single), outputs = self._points(X), len(self.output_names)
        check_memory("The result", len(points), *shape, copies=2 * outputs)
        if outputs == 1 and 0 < len(points) <= _CHUNK:
            result = answer(points)[0].reshape(len(points), *shape)
            return result[0] if single else result
        result = np.empty((len(points), *shape, outputs))
        with progress_bar("Predicting", self._progress, len(points), "point") as bar:
            for rows in chunks(len(points), _CHUNK // outputs) if len(points) else ():
                result[rows] = np.stack(answer(points[rows]), -1).reshape(result[rows].shape)
                bar.update(len(result[rows]))
        result = result if outputs > 1 else result[..., 0]
        return result[0] if single else result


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
