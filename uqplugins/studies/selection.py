"""Ranking and selection with covariates: the best alternative at each input point.

An alternative is one output of an emulator. They are ranked by one property of their predicted
laws, such as the mean, with no allowance for the emulators' own errors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Ints
from uqplugins.checks import check_flag
from uqplugins.data.frames import as_frame
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.report import Printable, Report, Table, report
from uqplugins.studies.quantities import read_quantity


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Printable):
    """The alternatives ranked at n points, as `uqplugins.select_best` returns them.

    For a lone point, the axis of length n is dropped.

    Attributes
    ----------
    criterion : str
        What makes an alternative the best, in words.
    names : tuple of str
        The alternatives.
    best, runner_up : (n,) ndarray of int
        Positions in ``names``.
    margin : (n,) ndarray
        By how much the best leads the runner-up.
    values : (n, alternatives) ndarray
        The quantity by which they are ranked.

    Examples
    --------
    At ``x = 0.9``, a mean of x leads a mean of 1 - x by 0.8.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(200)
    >>> rising = uq.QRGMM().fit(x, rng.normal(x, 0.05))
    >>> falling = uq.QRGMM().fit(x, rng.normal(1 - x, 0.05))
    >>> selection = uq.select_best({"rising": rising, "falling": falling}, 0.9)
    >>> print(selection.names[selection.best], selection.margin.round(1))
    rising 0.8
    """

    criterion: str
    names: tuple[str, ...]
    best: Ints
    runner_up: Ints
    margin: Floats
    values: Floats

    def summary(self) -> Report:
        """Return how often each alternative wins, and by how much."""
        best = np.ravel(self.best)
        rows = []
        for position, name in enumerate(self.names):
            margins = np.ravel(self.margin)[best == position]
            median = np.median(margins) if len(margins) else ""
            rows.append([name, f"{len(margins)} of {len(best)}", median])
        table = Table(rows, header=["", "best at", "median margin"])
        return report(f"Selection by {self.criterion}", [table])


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
        of `sobol_indices`, such as a function from a batch of laws to as many numbers. A
        superquantile is the mean above the quantile at its level: of the top 5%, at 0.95.

    Returns
    -------
    Selection
        The position of the ``best`` at each point, and its ``margin``. A tie goes to the first.

    Examples
    --------
    The risky alternative has the greater mean at ``x = 0.2``, but never the better bad case.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(300)
    >>> steady = uq.QRGMM().fit(x, rng.normal(x, 0.05))
    >>> risky = uq.QRGMM().fit(x, rng.normal(0.5, 0.5, 300))
    >>> uq.select_best([steady, risky], [0.2, 0.9]).best
    array([1, 0])
    >>> uq.select_best([steady, risky], [0.2, 0.9], by=("quantile", 0.05)).best
    array([0, 0])
    """
    maximize = check_flag(maximize, "maximize")
    alternatives = _read_alternatives(models)
    quantity = read_quantity(by)
    _check_columns_can_be_matched(alternatives, X)

    columns = []
    for alternative in alternatives:
        points = alternative.fitted.read_points(X)
        # The output's law given the inputs alone, whatever the other outputs are.
        conditional = alternative.fitted.marginal(alternative.output)
        columns.append(quantity(conditional, points.rows))
    values = np.column_stack(columns)

    ranking = np.argsort(-values if maximize else values, axis=1, kind="stable")
    ranked_values = np.take_along_axis(values, ranking, axis=1)
    margin = np.abs(ranked_values[:, 0] - ranked_values[:, 1])

    rows: Any = 0 if points.single else slice(None)  # A lone point loses its axis.
    return Selection(
        criterion=f"the {'greatest' if maximize else 'least'} {quantity.label}",
        names=tuple(alternative.name for alternative in alternatives),
        best=ranking[rows, 0],
        runner_up=ranking[rows, 1],
        margin=margin[rows],
        values=values[rows],
    )


class _Alternative(NamedTuple):
    """One output of one emulator; None means its only one."""

    name: str
    fitted: FittedModel
    output: int | None = None


def _read_alternatives(models: Any) -> list[_Alternative]:
    """Read a dict or a list of emulators, or the outputs of one."""
    if isinstance(models, list | tuple):
        models = {f"alternative {position}": model for position, model in enumerate(models)}
    if isinstance(models, Mapping):
        alternatives = [
            _Alternative(str(name), check_emulator(model).fitted_model)
            for name, model in models.items()
        ]
    else:
        fitted = check_emulator(models).fitted_model
        alternatives = [
            _Alternative(name, fitted, output) for output, name in enumerate(fitted.output_names)
        ]
    if len(alternatives) < 2:
        raise ValueError("A selection needs at least two alternatives.")
    return alternatives


def _check_columns_can_be_matched(alternatives: list[_Alternative], X: ArrayLike) -> None:
    """Refuse unnamed columns if the models would each read them as different inputs."""
    namings = {each.fitted.input_names for each in alternatives if each.fitted.runs.named}
    has_names = as_frame(X) is not None
    if len(namings) > 1 and not has_names:
        raise ValueError(
            f"The models name their inputs differently, {sorted(namings)}: give X as a frame."
        )
