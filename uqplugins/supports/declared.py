"""Read the user's ``support``: what they know of the values that an output can take."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uqplugins.aliases import Bools
from uqplugins.checks import as_floats
from uqplugins.data.runs import Runs
from uqplugins.grids import WholeNumbers
from uqplugins.supports.finding import natural_bound, of_values
from uqplugins.supports.record import Bound, Support

AUTO = "auto"
KINDS = (AUTO, "real", "positive", "share", "counts", "integers")

Kind = str | tuple[float, ...]  # One of `KINDS`, or the output's few values.
# The kind of all the outputs; or pairs of an output's name and its kind, which a file can hold.
Declaration = Kind | tuple[tuple[str, Kind], ...]


def check_support(support: Any) -> Declaration:
    """Read a kind, a list of values, or a mapping from the outputs' names to either."""
    if isinstance(support, Mapping):
        return tuple((str(name), _check_kind(kind)) for name, kind in support.items()) or AUTO
    if _is_by_name(support):
        return tuple((name, _check_kind(kind)) for name, kind in support)
    return _check_kind(support)


def kind_of(declaration: Declaration, output_name: str) -> Kind:
    """Return what was declared of one output."""
    by_name: Any = declaration
    return dict(by_name).get(output_name, AUTO) if _is_by_name(by_name) else by_name


def check_names(declaration: Declaration, output_names: tuple[str, ...]) -> None:
    """Refuse a declaration for an output that the runs do not have."""
    by_name: Any = declaration
    unknown = (
        [name for name, _ in by_name if name not in output_names] if _is_by_name(by_name) else []
    )
    if unknown:
        raise ValueError(f"support names {unknown}, but the outputs are {list(output_names)}.")


def declared_support(kind: Kind, runs: Runs) -> Support:
    """Return the support of a kind other than ``"auto"``, and refuse runs that contradict it."""
    y = runs.y
    if kind == "real":
        return Support()
    if not isinstance(kind, str):
        _refuse(runs, kind, ~np.isin(y, kind))
        return of_values(np.array(kind), declared=True)
    if kind == "integers":
        _refuse(runs, kind, y != np.round(y))
        return Support(grid=WholeNumbers())
    if kind == "counts":
        _refuse(runs, kind, (y != np.round(y)) | (y < 0))
        return Support(low=Bound(0.0, declared=True), grid=WholeNumbers())
    if kind == "positive":
        _refuse(runs, kind, y < 0)
        return Support(low=natural_bound(0.0, y, declared=True))
    _refuse(runs, kind, (y < 0) | (y > 1))
    return Support(natural_bound(0.0, y, declared=True), natural_bound(1.0, y, declared=True))


def _is_by_name(support: Any) -> bool:
    def is_pair(item: Any) -> bool:
        return isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)

    return isinstance(support, tuple) and len(support) > 0 and all(map(is_pair, support))


def _check_kind(kind: Any) -> Kind:
    if isinstance(kind, str) and kind in KINDS:
        return kind
    refusal = (
        f"support must be one of {', '.join(map(repr, KINDS))}, a list of two or more values, or a "
        f"dict of these by the outputs' names; got {kind!r}. For an interval, use bounds=."
    )
    try:
        values = np.unique(as_floats(sorted(kind) if isinstance(kind, set) else kind, "support"))
    except (TypeError, ValueError):
        raise ValueError(refusal) from None
    if isinstance(kind, str) or len(values) < 2 or not np.isfinite(values).all():
        raise ValueError(refusal)
    return tuple(values.tolist())


def _refuse(runs: Runs, kind: Kind, is_outside: Bools) -> None:
    if is_outside.any():
        shown = kind if isinstance(kind, str) else list(kind)
        raise ValueError(
            f"{is_outside.sum()} values of {runs.output_names[0]} lie outside support={shown!r}, "
            f"such as {runs.y[is_outside][0]:.15g}. Correct the runs, or the support: a list "
            "names every value, and bounds= gives an interval."
        )
