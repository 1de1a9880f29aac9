"""Ranking and selection with covariates: the best alternative at each input."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Ints
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.report import Printable, Report, Table, report
from uqplugins.studies.quantities import read_quantity


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Printable):
    """The alternatives, ranked at n points; for a lone point, that axis is dropped.

    Attributes
    ----------
    names : tuple of str
        The alternatives.
    best, runner_up : (n,) ndarray of int
        Positions in ``names``.
    margin : (n,) ndarray
        By how much the best leads.
    values : (n, alternatives) ndarray
        The criterion.
    """

    criterion: str
    names: tuple[str, ...]
    best: Ints
    runner_up: Ints
    margin: Floats
    values: Floats

    def summary(self) -> Report:
        """Return how often each alternative wins, and by how much."""
        rows = []
        for position, name in enumerate(self.names):
            leads = np.ravel(self.margin)[np.ravel(self.best) == position]
            rows.append(
                [
                    name,
                    f"{leads.size} of {np.size(self.best)}",
                    np.median(leads) if leads.size else "",
                ]
            )
        return report(
            f"Selection by {self.criterion}", [Table(rows, ["", "best at", "median margin"])]
        )


def select_best(models: Any, X: ArrayLike, maximize: bool = True, by: Any = "mean") -> Selection:
    """Return the best alternative at each row of ``X``.

    Parameters
    ----------
    models : list or dict of emulators, or one emulator with several outputs
        The alternatives. A dict names them.
    X : (n, d) array_like
        The covariates.
    maximize : bool
        Whether more is better.
    by : str, pair or function
        ``"mean"``, ``("quantile", level)``, ``("superquantile", level)``, or any other quantity
        of `sobol_indices`. A superquantile is the mean of the upper tail.
    """
    alternatives, quantity, columns = _alternatives(models), read_quantity(by), []
    named = {model.input_names for _, model, _ in alternatives if model.fitted.runs.named}
    if len(named) > 1 and not (hasattr(X, "columns") or isinstance(X, Mapping)):
        raise ValueError(
            f"The models name their inputs differently, {sorted(named)}: give X as a frame."
        )
    for _, model, output in alternatives:
        points, single = model.fitted.read_points(X)
        columns.append(quantity(model.fitted.marginal(output), points))
    values = np.column_stack(columns)
    ranking = np.argsort(-values if maximize else values, axis=1, kind="stable")[:, :2]
    margin = np.ptp(np.take_along_axis(values, ranking, axis=1), axis=1)
    rows: Any = 0 if single else slice(None)
    criterion = f"the {'greatest' if maximize else 'least'} {quantity.label}"
    names = tuple(name for name, _, _ in alternatives)
    return Selection(
        criterion, names, ranking[rows, 0], ranking[rows, 1], margin[rows], values[rows]
    )


def _alternatives(models: Any) -> list[tuple[str, Emulator, int | None]]:
    found: list[tuple[str, Emulator, int | None]]
    if isinstance(models, Mapping):
        found = [(str(name), check_emulator(model), None) for name, model in models.items()]
    elif isinstance(models, list | tuple):
        found = [
            (f"alternative {k}", check_emulator(model), None) for k, model in enumerate(models)
        ]
    else:
        model = check_emulator(models)
        found = [(name, model, output) for output, name in enumerate(model.output_names)]
    if len(found) < 2:
        raise ValueError("A selection needs at least two alternatives.")
    return found
