"""Pictures of an emulator beside its runs.

Each shows one output's law given the inputs alone, which is ``fitted.marginal(position)``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats
from uqplugins.categories import category_at
from uqplugins.checks import check_levels, check_sample
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.figures import axes
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.law import Law
from uqplugins.report import plain_text
from uqplugins.studies.slices import Line, label_axis, line_along

_MOST_RUNS_DRAWN = 3000
_NEARBY_SHARE = 0.25  # Of the runs: those nearest to the line are drawn dark.
_DENSITY_LEVELS = (0.001, 0.999)  # The density is drawn at least between these quantiles.
_DENSITY_STEPS = 200
_DENSITY_MARGIN = 0.01  # Of the range, on each side, so that an atom at an end shows.
_LEAST_LABELLED_MASS = 0.02
_HEADROOM = 1.5  # The top of the axes, over the highest density beside an atom.
_FEWEST_BINS = 5
_MOST_BINS = 60  # Also the most values of a discrete law that are drawn one by one.
_BAR_WIDTH = 0.8  # Of the least distance between two values.
_INPUTS_IN_TITLE = 4
_BOX_WIDTH = 0.7  # Of a level's box, over the distance between two levels.


def plot_quantiles(
    model: Any,
    along: int | str | None = None,
    levels: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
    *,
    at: Any = None,
    output: int | str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a fan of quantiles along one input, over the runs.

    The quarter of the runs whose other inputs are nearest to ``at`` is drawn dark. The rest are
    faint, since the fan is not about them. Of a large table, about 3,000 runs are drawn.
    Along a category, each level has a box of quantiles over its label.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    along : int or str, optional
        The input that varies, if there are several.
    levels : sequence of float
        They are paired from the outside in, as bands. One that is left over is drawn as a line.
    at : array_like, optional
        A point at which the other inputs stay; by default, at their medians, and a category at
        its commonest level.
    output : int or str, optional
        Which output, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(200)
    >>> model = uq.QRGMM().fit(x, rng.normal(3 * x, 0.1))
    >>> ax = uq.plot_quantiles(model, levels=[0.05, 0.5, 0.95], ax=Figure().subplots())
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['runs nearby', 'levels 0.05 to 0.95', 'level 0.5']
    """
    fitted = check_emulator(model).fitted_model
    sorted_levels = np.sort(np.ravel(check_levels(levels)))
    position = fitted.output_position(output)
    line = line_along(fitted, along, at)
    quantiles = fitted.marginal(position).quantile(line.points, sorted_levels)

    ax = axes(ax, line.name, fitted.output_names[position])
    _draw_runs(ax, fitted.runs.thinned(_MOST_RUNS_DRAWN), position, line)
    if line.category is None:
        _draw_fan(ax, line.values, sorted_levels, quantiles)
    else:
        _draw_boxes(ax, sorted_levels, quantiles)
        label_axis(ax, line.shown_values)
    fixed = [each.position for each in fitted.runs.categories if each is not line.category]
    if fixed:
        ax.set_title(_settings(fitted.runs, line.points[0], fixed))
    ax.legend(fontsize="small", markerscale=2)
    return ax


def _draw_runs(ax: Any, runs: Runs, output: int, line: Line) -> None:
    """Draw the runs as dots: dark if their other inputs are near the line's, else faint.

    ``line`` holds the fan's points, which differ only in the input at ``line.position``.
    """
    deviations = runs.X.std(axis=0) + 1e-300  # A constant input must not divide by zero.
    offsets = (runs.X - line.points[0]) / deviations
    squared_distances = np.sum(np.delete(offsets, line.position, axis=1) ** 2, axis=1)
    fixed = [each.position for each in runs.categories if each.position != line.position]
    near = np.all(offsets[:, fixed] == 0, axis=1)  # No other level is near.
    if near.any():
        near &= squared_distances <= np.quantile(squared_distances[near], _NEARBY_SHARE)

    x = runs.X[:, line.position]
    if line.category is not None:  # The runs are scattered across their level's box.
        places = np.argmax(x[:, None] == line.values, axis=1)
        x = places + _BOX_WIDTH * (golden_sequence(len(x)) - 0.5)
    y = runs.Y[:, output]
    for rows, grey, label in ((~near, "0.85", "other runs"), (near, "0.25", "runs nearby")):
        if rows.any():
            ax.plot(x[rows], y[rows], ".", markersize=2.5, color=grey, label=label, zorder=0)


def _draw_fan(ax: Any, x: Floats, levels: Floats, quantiles: Floats) -> None:
    """Draw quantiles (points, levels) as bands that darken inwards, and a middle one as a line."""
    bands = len(levels) // 2
    for lower in range(bands):
        upper = len(levels) - 1 - lower
        label = f"levels {levels[lower]:g} to {levels[upper]:g}"
        style = {"color": "C0", "alpha": 0.2 + 0.12 * lower, "linewidth": 0}
        ax.fill_between(x, quantiles[:, lower], quantiles[:, upper], label=label, **style)
    if len(levels) % 2 == 1:
        middle = bands
        ax.plot(x, quantiles[:, middle], "C0", label=f"level {levels[middle]:g}")


def _draw_boxes(ax: Any, levels: Floats, quantiles: Floats) -> None:
    """Draw a short, flat fan for each row of ``quantiles``. A NaN parts it from the next."""
    edges = np.arange(len(quantiles))[:, None] + _BOX_WIDTH * np.array([-0.5, 0.5, np.nan])
    _draw_fan(ax, edges.ravel(), levels, np.repeat(quantiles, edges.shape[1], axis=0))


def _settings(runs: Runs, point: Floats, positions: Sequence[int]) -> str:
    """Return a title with the values of the first few of these inputs at a point."""
    settings = []
    for j in positions[:_INPUTS_IN_TITLE]:
        category = category_at(runs.categories, j)
        value = f"{point[j]:g}" if category is None else category.label_of(point[j])
        settings.append(f"{runs.input_names[j]} = {value}")
    return plain_text(", ".join(settings))


def plot_density(
    model: Any,
    x: Any,
    replications: ArrayLike | None = None,
    *,
    output: int | str | None = None,
    ax: Any = None,
) -> Any:
    """Draw the output's density at one input point, over a histogram of any runs made there.

    A count with few values, or another discrete output, is drawn by its probabilities. An atom
    beside a density is a spike, labelled with its probability.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    x : array_like
        The point.
    replications : (n,) array_like, optional
        Outputs of the simulator at that point.
    output : int or str, optional
        Which output, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(200)
    >>> model = uq.QRGMM().fit(x, rng.normal(3 * x, 0.1))
    >>> ax = uq.plot_density(model, 0.5, rng.normal(1.5, 0.1, 100), ax=Figure().subplots())
    >>> y, density = ax.lines[0].get_data()
    >>> print(f"area {np.trapezoid(density, y):.1f}, mean {np.trapezoid(y * density, y):.1f}")
    area 1.0, mean 1.5
    """
    fitted = check_emulator(model).fitted_model
    position = fitted.output_position(output)
    one_row = fitted.read_one_point(x)
    law = fitted.marginal(position).law(one_row)[0]
    ax = axes(ax, fitted.output_names[position], "density")

    low, high = law.ppf(_DENSITY_LEVELS)
    y = None
    if replications is not None:
        y = check_sample(replications, least=2, name="replications")
        low = min(low, y.min())
        high = max(high, y.max())
    ends = np.array([low, high])
    if isinstance(law, DiscreteLaw) and np.ptp(law.grid.nearest(ends)) < _MOST_BINS:
        _draw_masses(ax, law, law.grid.between(low, high), y)
    else:
        if y is not None:
            ax.hist(y, _bin_edges(y), density=True, color="0.8", label=_label_of(y))
        _draw_density(ax, law, low, high)
        if not isinstance(law, DiscreteLaw):
            _label_atoms(ax, law)

    ax.set_title(_settings(fitted.runs, one_row[0], range(len(fitted.input_names))))
    ax.margins(y=0.25)
    ax.legend(fontsize="small")
    return ax


def _label_of(replications: Floats) -> str:
    return f"{len(replications):,} runs at this point"


def _draw_masses(ax: Any, law: Law, values: Floats, replications: Floats | None) -> None:
    """Draw each value's probability as a dot, over a bar for its share of any replications."""
    if replications is not None:
        seen, counts = np.unique(replications, return_counts=True)
        width = _BAR_WIDTH * np.diff(np.union1d(values, seen)).min(initial=1.0)
        ax.bar(seen, counts / counts.sum(), width, color="0.8", label=_label_of(replications))
    ax.plot(values, law.pmf(values), "o", markersize=4, label="emulator")
    ax.vlines(values, 0, law.pmf(values), linewidth=1)
    ax.set_ylabel("probability")


def _bin_edges(y: Floats) -> Floats:
    """Return the edges of equal bins: about sqrt(n), the usual rule of thumb, within limits."""
    bins = int(np.clip(np.sqrt(len(y)), _FEWEST_BINS, _MOST_BINS))
    edges = np.histogram_bin_edges(y, bins)
    if np.all(y % 1 == 0):  # Equal bins must hold equally many whole numbers.
        width = np.ceil(edges[1] - edges[0])
        return np.arange(y.min() - 0.5, y.max() + width, width)
    return edges


def _draw_density(ax: Any, law: Law, low: float, high: float) -> None:
    """Draw the CDF's slope over short steps, which shows atoms too, unlike the density itself."""
    span = high - low if high > low else 1.0
    margins = span * np.linspace(-_DENSITY_MARGIN, _DENSITY_MARGIN, _DENSITY_STEPS + 1)
    edges = np.linspace(low, high, _DENSITY_STEPS + 1) + margins
    if isinstance(law, DiscreteLaw):  # Each step must hold whole cells.
        edges = np.unique(law.grid.cut_above(law.grid.nearest(edges)))
    middles = (edges[1:] + edges[:-1]) / 2
    ax.plot(middles, np.diff(law.cdf(edges)) / np.diff(edges), label="emulator")


def _label_atoms(ax: Any, law: Law) -> None:
    """Write each atom's probability, and cut its spike off, lest it flatten the density."""
    values = np.unique(law.ppf((np.arange(_DENSITY_STEPS) + 0.5) / _DENSITY_STEPS))
    masses = law.pmf(values)
    is_atom = masses >= _LEAST_LABELLED_MASS
    for atom, mass in zip(values[is_atom], masses[is_atom], strict=True):
        ax.text(atom, 0.9, f" P = {mass:.2f}", transform=ax.get_xaxis_transform())
    if is_atom.any() and not masses.all():
        steps = np.linspace(values[0], values[-1], _DENSITY_STEPS)[1:-1]
        ax.set_ylim(0, _HEADROOM * law.pdf(steps).max() or None)
