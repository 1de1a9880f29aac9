"""Check a table of simulator runs. Every estimator's training data pass through here."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.checks import check_choice, check_weights
from uqplugins.errors import DroppedRunsWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import LogNormal
from uqplugins.inputs.tables import check_names, read_columns


@dataclass(frozen=True, eq=False)
class Runs:
    """Finite inputs (n, d), outputs (n, k) and positive weights."""

    X: Floats
    Y: Floats
    weights: Floats
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    named: bool  # Whether the user's table named the inputs.
    earlier_outputs: int = 0  # How many of the last inputs are outputs, earlier in a chain.

    def __len__(self) -> int:
        return len(self.X)

    @property
    def y(self) -> Floats:
        """The first output."""
        return self.Y[:, 0]

    def take(self, rows: Ints | Bools | slice) -> "Runs":
        """Return some of the runs."""
        return replace(self, X=self.X[rows], Y=self.Y[rows], weights=self.weights[rows])

    def reweighted(self, factors: Floats) -> "Runs":
        """Return the runs with their weights multiplied."""
        return replace(self, weights=self.weights * factors)

    def of_output(self, number: int, given_earlier: bool) -> "Runs":
        """Return the runs of one output; the outputs before it may join the inputs."""
        earlier = number if given_earlier else 0
        return replace(
            self,
            X=np.c_[self.X, self.Y[:, :earlier]] if earlier else self.X,
            Y=self.Y[:, number : number + 1],
            input_names=self.input_names + self.output_names[:earlier],
            output_names=self.output_names[number : number + 1],
            earlier_outputs=earlier,
        )

    def in_canonical_order(self) -> "Runs":
        """Sort the runs, so that folds and subsamples don't depend on the order given."""
        order = np.argsort(self.X[:, 0])
        if np.any(np.diff(self.X[order, 0]) == 0):
            order = np.lexsort((self.weights, *self.Y.T[::-1], *self.X.T[::-1]))
        return self.take(order)

    def sites(self) -> Ints:
        """Number the distinct inputs; replications share a number."""
        if np.all(np.diff(self.X[:, 0]) > 0):  # As for most designs, once sorted.
            return np.arange(len(self))
        return np.unique(self.X, axis=0, return_inverse=True)[1].ravel()

    def folds(self, count: int) -> Ints:
        """Deal the sites into folds; if they are too few for that, deal the runs."""
        sites = self.sites()
        units = sites if sites.max() + 1 >= count else np.arange(len(self))
        ranks = np.argsort(np.argsort(scatter(units.max() + 1)))
        return (ranks * count // len(ranks))[units]

    def information(self) -> Floats:
        """Return the weights, scaled to sum to the effective number of runs (Kish's)."""
        weights = self.weights / self.weights.max()
        return weights * weights.sum() / (weights @ weights)

    def thinned(self, size: int) -> "Runs":
        """Return at most ``size`` runs, spread over the table."""
        return (
            self
            if len(self) <= size
            else self.take(np.flatnonzero(scatter(len(self)) < size / len(self)))
        )


def scatter(count: int) -> Floats:
    """Return evenly spread numbers in (0, 1), with no period that a design could share."""
    return (0.5 + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1.0


def check_runs(
    X: Any,
    y: Any,
    law: InputLaw | None,
    weights: Any = None,
    missing: str = "raise",
    least: int = 1,
) -> Runs:
    """Return clean runs, or raise a ``ValueError`` that names the cause and the remedy."""
    check_choice(missing, "missing", ("raise", "drop"))
    _check_alignment(X, y)
    inputs, outputs = read_columns(X, "X", law.names if law else None), read_columns(y, "y")
    if law is not None and law.names is not None:
        check_names(inputs, law.names, binding=False)
    points, values = (np.atleast_1d(t.values).T for t in (inputs, outputs))
    points, values = np.atleast_2d(points).T, np.atleast_2d(values).T
    _check_shapes(points, values, law)
    runs = Runs(
        points,
        values,
        np.ones(len(points)) if weights is None else _read_weights(weights, points, values),
        inputs.names or (law and law.names) or default_names("x", points.shape[1]),
        outputs.names or default_names("y", values.shape[1]),
        named=inputs.names is not None or bool(law and law.names),
    )
    runs = _drop_missing(runs.take(slice(_filled_length(points, values))), missing)
    _check_support(runs, law)
    runs = runs.take(runs.weights > 0)
    if len(runs) < least:
        raise ValueError(
            f"Too few runs: {len(runs)} count, and at least {least} are needed. Run more."
        )
    return runs


def default_names(letter: str, count: int) -> tuple[str, ...]:
    """Name variables that the user did not: x1, x2 and so on, or a lone y."""
    return (
        ("y",) if (letter, count) == ("y", 1) else tuple(f"{letter}{j + 1}" for j in range(count))
    )


def _read_weights(weights: Any, X: Floats, Y: Floats) -> Floats:
    values, filled = read_columns(weights, "weights").values.copy(), _filled_length(X, Y)
    if values.ndim and len(values) == len(X):
        values[filled:] = 0.0
    return check_weights(values, len(X))


def _filled_length(X: Floats, Y: Floats) -> int:
    """Return the length without the wholly empty last rows that spreadsheets leave."""
    filled = np.flatnonzero(~(np.isnan(X).all(axis=1) & np.isnan(Y).all(axis=1)))
    return int(filled[-1]) + 1 if filled.size else 0


def _check_alignment(X: Any, y: Any) -> None:
    if not (hasattr(X, "iloc") and hasattr(y, "iloc")) or X.index.equals(y.index):
        return
    if len(X) == len(y) and set(X.index) == set(y.index):
        raise ValueError(
            "X and y have the same row labels in different orders. Align them with "
            "y.loc[X.index], or pass arrays to pair the rows by position."
        )


def _check_shapes(X: Floats, Y: Floats, law: InputLaw | None) -> None:
    if len(X) != len(Y):
        remedy = "Give one row of each for every run."
        if X.shape[1] == len(Y):
            remedy = "X looks transposed: pass X.T, with one run a row."
        elif Y.shape[1] == len(X):
            remedy = "y looks transposed: pass y.T, with one run a row."
        raise ValueError(f"The lengths differ: X has {len(X)} rows and y has {len(Y)}. {remedy}")
    if X.shape[1] == 0 or Y.shape[1] == 0:
        raise ValueError("X and y must each have at least one column.")
    if law is not None and X.shape[1] != law.dimension:
        raise ValueError(
            f"X has {X.shape[1]} columns, but the input law has {law.dimension} inputs. "
            "Give one column for each input, and nothing else."
        )


def _drop_missing(runs: Runs, missing: str) -> Runs:
    finite = np.isfinite(runs.X).all(axis=1) & np.isfinite(runs.Y).all(axis=1)
    if finite.all():
        return runs
    bad = np.flatnonzero(~finite)
    account = f"{bad.size} of {len(runs)} runs hold NaN or infinity; the first is row {bad[0]}."
    if missing == "raise":
        raise ValueError(f'{account} Run them again, or pass missing="drop" to leave them out.')
    warn(
        f"{account} They are left out, which biases a tail if they crashed there.",
        DroppedRunsWarning,
    )
    return runs.take(np.flatnonzero(finite))


def _check_support(runs: Runs, law: InputLaw | None) -> None:
    for name, x, marginal in zip(
        runs.input_names, runs.X.T, (law and law.marginals) or (), strict=False
    ):
        if isinstance(marginal, LogNormal) and np.any(x <= marginal.shift):
            raise ValueError(
                f"Input {name} takes the value {x.min():g}, which its lognormal law cannot. "
                "Check the order of the columns, or pass inputs=None."
            )
