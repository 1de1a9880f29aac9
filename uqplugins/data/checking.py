"""Check a table of simulator runs. Every estimator's training data pass through here."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_choice, check_weights
from uqplugins.data.runs import Runs
from uqplugins.data.tables import check_names, read_columns
from uqplugins.errors import DroppedRunsWarning, warn
from uqplugins.names import default_names


class InputDomain(Protocol):
    """What a table is checked against; an input law is one."""

    @property
    def dimension(self) -> int:
        """The number of inputs."""

    @property
    def names(self) -> tuple[str, ...] | None:
        """The inputs' names, if the user gave any."""

    def check_support(self, X: Floats, names: Sequence[str]) -> None:
        """Refuse rows of ``X`` that the inputs cannot take."""


def check_runs(
    X: Any,
    y: Any,
    law: InputDomain | None,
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
    if law is not None:
        law.check_support(runs.X, runs.input_names)
    runs = runs.take(runs.weights > 0)
    if len(runs) < least:
        raise ValueError(
            f"Too few runs: {len(runs)} count, and at least {least} are needed. Run more."
        )
    return runs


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


def _check_shapes(X: Floats, Y: Floats, law: InputDomain | None) -> None:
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
