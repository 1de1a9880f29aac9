"""Pictures of an emulator beside its runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.checks import check_levels, check_sample
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.figures import axes
from uqplugins.report import plain_text
from uqplugins.studies.slices import line_along


def plot_quantiles(
    model: Any,
    along: int | str | None = None,
    levels: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    *,
    at: Any = None,
    output: int | str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a fan of quantiles along one input, over the runs, and return the axes.

    The other inputs stay at the point ``at``, by default their medians. Runs made far from
    those values are drawn faintly, since the fan is not about them.
    """
    model, ordered = check_emulator(model), np.sort(np.ravel(check_levels(levels)))
    number, runs = (
        model.fitted.output_position(output),
        model.fitted.runs.thinned(3000),
    )
    line = line_along(model, along, at)
    quantiles = model.fitted.marginal(number).quantile(line.points, ordered).T
    ax = axes(ax, line.name, model.output_names[number])
    offsets = np.delete((runs.X - line.points[0]) / (runs.X.std(axis=0) + 1e-300), line.position, 1)
    distances = np.sum(offsets**2, axis=1)
    near = distances <= np.quantile(distances, 0.25)
    for rows, colour, label in ((~near, "0.85", "other runs"), (near, "0.25", "runs nearby")):
        if rows.any():
            ax.plot(
                runs.X[rows, line.position],
                runs.Y[rows, number],
                ".",
                markersize=2.5,
                color=colour,
                label=label,
                zorder=0,
            )
    for k in range(len(ordered) // 2):
        label = f"levels {ordered[k]:g} to {ordered[-1 - k]:g}"
        ax.fill_between(
            line.values,
            quantiles[k],
            quantiles[-1 - k],
            color="C0",
            alpha=0.2 + 0.12 * k,
            linewidth=0,
            label=label,
        )
    if len(ordered) % 2:
        ax.plot(
            line.values,
            quantiles[len(ordered) // 2],
            "C0",
            label=f"level {ordered[len(ordered) // 2]:g}",
        )
    ax.legend(fontsize="small", markerscale=2)
    return ax


def plot_density(
    model: Any,
    x: Any,
    replications: ArrayLike | None = None,
    *,
    output: int | str | None = None,
    ax: Any = None,
) -> Any:
    """Draw the output's density at the point ``x``, over any ``replications`` made there."""
    model = check_emulator(model)
    number, point = model.fitted.output_position(output), model.fitted.read_one_point(x)
    law, ax = (
        model.fitted.marginal(number).law(point)[0],
        axes(ax, model.output_names[number], "density"),
    )
    ends = law.ppf([0.001, 0.999])
    if replications is not None:
        y = check_sample(replications, 2, "replications")
        edges = np.histogram_bin_edges(y, int(np.clip(np.sqrt(len(y)), 5, 60)))
        if not np.any(y % 1):  # Equal bins must hold equally many whole numbers.
            width = np.ceil(edges[1] - edges[0])
            edges = np.arange(y.min() - 0.5, y.max() + width, width)
        ax.hist(y, edges, density=True, color="0.8", label=f"{len(y):,} runs at this point")
        ends = np.array([min(ends[0], y.min()), max(ends[1], y.max())])
    # Averages over short steps, unlike the density itself, show atoms too.
    edges = np.linspace(ends[0], ends[1], 201) + (np.ptp(ends) or 1.0) * np.linspace(
        -0.01, 0.01, 201
    )
    ax.plot(
        (edges[1:] + edges[:-1]) / 2, np.diff(law.cdf(edges)) / np.diff(edges), label="emulator"
    )
    ax.set_title(plain_text(", ".join(map("{} = {:g}".format, model.input_names[:4], point[0]))))
    ax.margins(y=0.25)
    ax.legend(fontsize="small")
    return ax
