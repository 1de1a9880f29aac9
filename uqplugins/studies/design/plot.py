"""The picture of a design: the region that the model finds safe, and the runs."""

from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.checks import check_position
from uqplugins.figures import axes
from uqplugins.studies.design.decision import DesignStudy
from uqplugins.studies.design.space import Box

_GRID = 21
_REACH = 0.25  # Of the bounds. A model is judged near the design, and is rough far from it.
_SAFE = {"colors": "tab:green", "alpha": 0.2}
_RUNS = {"color": "tab:blue", "s": 8, "alpha": 0.4, "linewidths": 0, "label": "runs"}


def plot_designs(
    study: DesignStudy,
    targets: Floats,
    design: Floats,
    is_safe: bool,
    runs: Floats,
    along: Any,
    ax: Any,
) -> Any:
    """Draw the designs around one, ``along`` one or two of their variables."""
    names = study.space.names
    shown = _read_variables(along, names)
    window = study.box.around(design, _REACH * study.space.bounds.widths)
    ticks = np.linspace(window.low[shown], window.high[shown], _GRID).T
    grid = np.meshgrid(*ticks)
    designs = np.tile(design, (grid[0].size, 1))
    designs[:, shown] = np.column_stack([axis.ravel() for axis in grid])
    quantiles = study.margins.values(designs, special.ndtri(targets))
    slacks = study.space.slacks(designs)
    mark = {"color": "tab:red", "label": "design" if is_safe else "safest design found"}

    if len(shown) == 1:
        ax = axes(ax, names[shown[0]], "margin's quantile at its target")
        _draw_line(ax, ticks[0], quantiles, slacks)
        ax.scatter(runs[:, shown[0]], np.zeros(len(runs)), **_RUNS)
        ax.axvline(design[shown[0]], **mark)
    else:
        ax = axes(ax, *(names[position] for position in shown))
        _draw_plane(ax, grid, quantiles, slacks)
        ax.scatter(*runs[:, shown].T, **_RUNS)
        ax.scatter(
            *design[shown], marker="*", s=180, edgecolors="white", zorder=3, clip_on=False, **mark
        )
    _frame(ax, Box(window.low[shown], window.high[shown]))
    return ax


def _read_variables(along: Any, names: tuple[str, ...]) -> list[int]:
    if along is None:
        return list(range(min(len(names), 2)))
    listed = along if isinstance(along, list | tuple) else [along]
    shown = [check_position(each, "design variable", names) for each in listed]
    if len(shown) not in (1, 2) or len(set(shown)) < len(shown):
        raise ValueError(f"along must name one design variable, or two, but got {along!r}.")
    return shown


def _draw_line(ax: Any, ticks: Floats, quantiles: Floats, slacks: Floats) -> None:
    ax.plot(ticks, quantiles, color="black", linewidth=1)
    fine = np.linspace(ticks[0], ticks[-1], _GRID**2)
    is_safe = np.interp(fine, ticks, _least_of(np.c_[quantiles, slacks])) >= 0
    whole_height = {"y1": 0, "y2": 1, "transform": ax.get_xaxis_transform()}
    ax.fill_between(fine, where=is_safe, **whole_height, color=_SAFE["colors"], alpha=0.2)


def _draw_plane(ax: Any, grid: Any, quantiles: Floats, slacks: Floats) -> None:
    shape = grid[0].shape
    least = _least_of(np.c_[quantiles, slacks]).reshape(shape)
    if least.max() > 0:
        ax.contourf(*grid, least, levels=[0, least.max()], **_SAFE)
    for table, style in ((quantiles, "solid"), (slacks, "dashed")):
        for column in table.T:
            if column.min() < 0 < column.max():
                edge = {"colors": "black", "linewidths": 1, "linestyles": style}
                ax.contour(*grid, column.reshape(shape), levels=[0], **edge)


def _least_of(conditions: Floats) -> Floats:
    """Return the least condition at each design, with each scaled by its typical size."""
    typical = np.median(np.abs(conditions), axis=0)
    return np.min(conditions / np.where(typical > 0, typical, 1), axis=1)


def _frame(ax: Any, window: Box) -> None:
    for set_limits, low, high in zip((ax.set_xlim, ax.set_ylim), *window, strict=False):
        set_limits(low, high)
    ax.fill_between([], [], color=_SAFE["colors"], alpha=_SAFE["alpha"], label="safe, nominally")
    ax.legend()
