"""Pictures of a fitted emulator, as ``ot.Graph``s."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from uqplugins.aliases import Floats
from uqplugins.checks import check_levels
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.report import plain_text
from uqplugins.studies.slices import Line

_MOST_RUNS_SHOWN = 2000  # More dots would hide the curves, and be slow to draw.
_UNDRAWN_TAIL = 1e-3  # The probability left out at each end of a density's graph.


def quantile_graph(model: Emulator, line: Line, levels: Sequence[float], output: int) -> ot.Graph:
    """Draw one output's runs against one input, and then its quantile at each level.

    The quantiles are taken at the points of ``line``, along which only that input varies.
    """
    conditional = model.fitted_model.marginal(output)  # This output's law, given the inputs alone.
    quantiles = conditional.quantile(line.points, np.ravel(check_levels(levels)))
    axis_name = line.name if line.category is None else f"{line.name} (code)"
    graph = _empty_graph("Emulated quantiles", axis_name, model.output_names[output])

    shown = model.fitted_model.runs.thinned(_MOST_RUNS_SHOWN)
    cloud = ot.Cloud(_pairs(shown.X[:, line.position], shown.Y[:, output]))
    cloud.setColor("grey")
    cloud.setPointStyle("dot")
    cloud.setLegend("runs")
    graph.add(cloud)

    colours = ot.Drawable.BuildDefaultPalette(quantiles.shape[1])
    for level, quantile, colour in zip(np.ravel(levels), quantiles.T, colours, strict=True):
        # Nothing lies between the codes of two levels, so no curve joins them.
        kind = ot.Curve if line.category is None else ot.Cloud
        curve = kind(_pairs(line.values, quantile))
        curve.setColor(colour)
        curve.setLegend(f"level {level:g}")
        graph.add(curve)
    return graph


def density_graph(model: Emulator, point: Floats, output: int, size: int) -> ot.Graph:
    """Draw one output's density through ``size`` values, at a ``point`` of shape (1, inputs)."""
    law = model.distribution(point, output)[0]  # The only law of a batch of one.
    low, high = law.ppf([_UNDRAWN_TAIL, 1 - _UNDRAWN_TAIL])
    y = np.linspace(low, high, size)
    graph = _empty_graph(f"Emulated density at {point[0]}", model.output_names[output], "PDF")
    graph.add(ot.Curve(_pairs(y, law.pdf(y))))
    return graph


def _pairs(horizontal: Floats, vertical: Floats) -> ot.Sample:
    """Return the points to draw, one a row."""
    return to_sample(np.c_[horizontal, vertical])


def _empty_graph(title: str, horizontal_name: str, vertical_name: str) -> ot.Graph:
    """Return a graph with axes alone, whose names matplotlib will not read as formulas."""
    graph = ot.Graph(title)
    graph.setXTitle(plain_text(horizontal_name))
    graph.setYTitle(plain_text(vertical_name))
    graph.setAxes(True)
    graph.setLegendPosition("upper left")
    return graph
