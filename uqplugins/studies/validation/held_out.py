"""Pair runs with laws that were fitted without them: a user's fresh runs, or folds of the fit's."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Ints
from uqplugins.data.checking import check_runs
from uqplugins.data.runs import Runs
from uqplugins.data.tables import Columns, check_names, coded_table, read_columns
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import SampleWarning, holding_warnings, warn
from uqplugins.progress import progress_bar
from uqplugins.row_labels import aligned

_LEAST_FRESH_RUNS = 5
_LEAST_RUNS_TO_FOLD = 10


class Fold(NamedTuple):
    """An output's law given the inputs, and the rows of the runs that it was fitted without."""

    conditional: Conditional
    rows: Ints


class HeldOutRuns(NamedTuple):
    """The runs of one output, and folds that hold each of them once."""

    runs: Runs
    folds: list[Fold]


def cross_validate(fitted: FittedModel, output: int, count: int, progress: bool) -> HeldOutRuns:
    """Fit the model anew without each of ``count`` folds of its own runs, in turn.

    Only the output at position ``output`` is kept, with its law given the inputs alone.
    """
    runs = fitted.runs
    if len(runs) < max(count, _LEAST_RUNS_TO_FOLD):
        raise ValueError(f"Too few runs to cross-validate: {len(runs)}, for {count} folds.")
    fitted.recipe.warn_if_changed()  # A loaded model may have lost the user's own regressor.
    fold_of_run = runs.folds(count)
    folds = []
    with progress_bar("Cross-validating", progress, count, "fold") as bar, holding_warnings():
        for number in range(count):
            held_out = fold_of_run == number
            without_fold = fitted.fitted_to(runs.take(~held_out))
            folds.append(Fold(without_fold.marginal(output), np.flatnonzero(held_out)))
            bar.update()
    return HeldOutRuns(runs.of_output(output, given_earlier=False), folds)


def read_fresh_runs(fitted: FittedModel, output: int, X: Any, y: Any, missing: str) -> HeldOutRuns:
    """Check a user's runs, which make one fold. ``y`` holds every output, or just this one.

    ``missing`` says whether to ``"raise"`` at runs with NaN or infinity, or to ``"drop"`` them.
    """
    if X is None or y is None:
        raise ValueError("Give both X and y, or neither to cross-validate.")
    inputs = read_columns(X, "X", fitted.input_names, keep_text=True)
    if fitted.runs.named:  # The inputs' names are the user's own.
        check_names(inputs, fitted.input_names)
    outputs = read_columns(y, "y", [fitted.output_names[output]])
    _check_output_names(outputs, fitted.output_names, output)
    values = aligned(outputs.values, y, X, "y")  # In the order of X's row labels, if any.
    categories = fitted.runs.categories
    points = coded_table(inputs, fitted.input_names, categories)
    runs = check_runs(points, values, None, missing=missing, least=_LEAST_FRESH_RUNS)
    runs = replace(runs, categories=categories)
    columns = runs.Y.shape[1]
    if columns not in (1, len(fitted.output_names)):
        raise ValueError(f"y has {columns} columns; the model has {fitted.output_names}.")
    fitted.warn_if_extrapolating(runs.X)

    runs = runs.of_output(output if columns > 1 else 0, given_earlier=False)
    if _were_fitted(runs, fitted.runs, output):
        warn(
            "These runs were in the fit, and flatter it. Give none, to cross-validate.",
            SampleWarning,
        )
    return HeldOutRuns(runs, [Fold(fitted.marginal(output), rows=np.arange(len(runs)))])


def _check_output_names(table: Columns, names: tuple[str, ...], output: int) -> None:
    """Refuse a table that lacks the output's name, and has that of another output."""
    given = table.names or ()
    if names[output] not in given and set(given) & set(names):
        raise ValueError(f"y lacks the output {names[output]!r}; it has {list(given)}.")


def _were_fitted(runs: Runs, training: Runs, output: int) -> bool:
    """Guess whether the runs were all in the fit, from their outputs and first inputs alone."""
    seen = np.isin(runs.y, training.Y[:, output]) & np.isin(runs.X[:, 0], training.X[:, 0])
    mostly_distinct = len(np.unique(runs.y)) > len(runs) / 2  # Else they may recur by chance.
    return bool(seen.all() and mostly_distinct)
