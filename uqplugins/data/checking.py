"""Check a table of simulator runs. Every estimator's training data pass through here."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Categories, Label
from uqplugins.checks import check_choice, check_weights
from uqplugins.data.fill_values import warn_of_fill_values
from uqplugins.data.labels import coded, find_categories
from uqplugins.data.runs import Runs
from uqplugins.data.tables import check_names, read_columns
from uqplugins.errors import DroppedRunsWarning, UQWarning, warn
from uqplugins.names import default_names
from uqplugins.row_labels import aligned

# A column of text is taken for names of the runs, not of levels, if it has more labels than this
# and most of them come once.
_FEW_LEVELS = 10


class InputDomain(Protocol):
    """What a table is checked against; an input law is one."""

    @property
    def dimension(self) -> int:
        """The number of inputs."""

    @property
    def names(self) -> tuple[str, ...] | None:
        """The inputs' names, if the user gave any."""

    @property
    def labels(self) -> tuple[str, ...] | None:
        """Those names, or else any that the law's library gives by default."""

    @property
    def categories(self) -> Categories:
        """The inputs that are categories."""

    def check_support(self, X: Floats, names: Sequence[str]) -> None:
        """Report rows of ``X`` that the inputs cannot take."""


def check_runs(
    X: Any,
    y: Any,
    law: InputDomain | None,
    weights: Any = None,
    missing: str = "raise",
    least: int = 1,
) -> Runs:
    """Return clean runs, or raise a ``ValueError`` that names the cause and the remedy.

    Parameters
    ----------
    X, y : array, frame or ot.Sample
        The user's inputs and outputs, one run a row.
    law : InputDomain or None
        The law of the inputs. If it names them, those columns of ``X`` are picked. It says
        which inputs are categories. Without it, those are the columns of labels.
    weights : array_like, optional
        One for each run. Runs of weight zero are left out.
    missing : {"raise", "drop"}
        What to do with runs that hold NaN or infinity.
    least : int
        The fewest runs that must remain.
    """
    check_choice(missing, "missing", ("raise", "drop"))
    runs = _read_runs(X, y, law, weights)
    runs = _without_missing(runs, missing)
    runs = runs.take(runs.weights > 0)
    if law is not None:
        law.check_support(runs.X, runs.input_names)
    for name, outputs in zip(runs.output_names, runs.Y.T, strict=True):
        warn_of_fill_values(outputs, name)  # Codes for a failed run, such as -9999.
    if len(runs) < least:
        raise ValueError(
            f"Too few runs: {len(runs)} count, and at least {least} are needed. Run more."
        )
    return runs


def _read_runs(X: Any, y: Any, law: InputDomain | None, weights: Any) -> Runs:
    """Read the user's tables as runs of the right shapes, which may still hold NaN.

    Rows pair by position, or by label if the tables have the same labels in different orders.
    """
    law_names = None if law is None else law.names
    inputs = read_columns(X, "X", wanted=None if law is None else law.labels, keep_text=True)
    outputs = read_columns(y, "y")
    if law_names is not None:
        # Columns of other names count by position; one of the law's, out of place, is refused.
        check_names(inputs, law_names, binding=False)
    points = _one_run_a_row(inputs.values)
    values = aligned(_one_run_a_row(outputs.values), y, X, "y")
    _check_shapes(points, values, law)

    users_input_names = inputs.names or law_names
    input_names = users_input_names or default_names("x", points.shape[1])
    categories = find_categories(points) if law is None else law.categories
    points = coded(points, categories, input_names, inputs.may_be_codes)
    filled_rows = _count_filled_rows(points, values)
    runs = Runs(
        X=points,
        Y=values,
        weights=_read_weights(weights, X, len(points), filled_rows),
        input_names=input_names,
        output_names=outputs.names or default_names("y", values.shape[1]),
        named=users_input_names is not None,
        categories=categories,
    )
    if law is None:
        _refuse_identifiers(runs)
        _warn_of_stray_spaces(runs)
    return runs.take(slice(filled_rows))


def _refuse_identifiers(runs: Runs) -> None:
    """Refuse a column of text that was not declared, if its labels seldom come again."""
    for category in runs.categories:
        codes = runs.X[:, category.position]
        _, counts = np.unique(codes[np.isfinite(codes)], return_counts=True)
        if len(counts) > _FEW_LEVELS and 2 * np.sum(counts == 1) > counts.sum():
            raise ValueError(
                f"Column {runs.input_names[category.position]!r} of X holds text, such as "
                f"{category.labels[0]!r:.40}, with {len(counts)} labels in {counts.sum()} runs. "
                "Convert or remove it. If it is a category, declare it with uq.Categorical."
            )


def _warn_of_stray_spaces(runs: Runs) -> None:
    """Warn of labels that were not declared, and that only the spaces about them tell apart."""
    for category in runs.categories:
        by_bare_text: dict[str, Label] = {}
        for label in category.labels:
            twin = by_bare_text.setdefault(str(label).strip(), label)
            if twin != label:
                name = runs.input_names[category.position]
                warn(f"{name} has {twin!r} and {label!r}, which count as two levels.", UQWarning)
                break


def _one_run_a_row(values: Floats) -> Floats:
    """Take a flat array, or a lone number, as one column."""
    return values.reshape(-1, 1) if values.ndim < 2 else values


def _count_filled_rows(X: Floats, Y: Floats) -> int:
    """Return the number of rows, without the wholly empty last ones that spreadsheets leave."""
    is_empty = np.isnan(X).all(axis=1) & np.isnan(Y).all(axis=1)
    filled = np.flatnonzero(~is_empty)
    return int(filled[-1]) + 1 if filled.size else 0


def _read_weights(weights: Any, X: Any, rows: int, filled_rows: int) -> Floats:
    """Return one checked weight for each row of ``X``; by default, ones."""
    if weights is None:
        return np.ones(rows)
    values = aligned(read_columns(weights, "weights").values, weights, X, "weights").copy()
    if values.ndim > 0 and len(values) == rows:
        values[filled_rows:] = 0.0  # An empty last row has no weight either, which is no error.
    return check_weights(values, rows)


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


def _without_missing(runs: Runs, missing: str) -> Runs:
    """Refuse runs that hold NaN or infinity; or, if ``missing`` is "drop", warn and omit them."""
    is_finite = np.isfinite(runs.X).all(axis=1) & np.isfinite(runs.Y).all(axis=1)
    if is_finite.all():
        return runs
    bad = np.flatnonzero(~is_finite)
    account = f"{bad.size} of {len(runs)} runs hold NaN or infinity; the first is row {bad[0]}."
    if missing == "raise":
        raise ValueError(f'{account} Run them again, or pass missing="drop" to leave them out.')
    warn(
        f"{account} They are left out, which biases a tail if they crashed there.",
        DroppedRunsWarning,
    )
    return runs.take(np.flatnonzero(is_finite))
