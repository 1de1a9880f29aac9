"""The plots of emulators and of results."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from openturns.viewer import View
from scipy import stats

import uqplugins as uq
import uqplugins.openturns as otuq
from tests.studies.simulators import line


def test_plots_take_axes_and_names_stay_text():
    (x, y), name = line(300, 0), r"<b>$\oops{$"
    model = uq.QRGMM().fit(pd.DataFrame({name: x}), pd.Series(y, name="_" + name))
    figure, axes = plt.subplots(1, 5)
    assert uq.plot_quantiles(model, ax=axes[0]) is axes[0]
    np.testing.assert_allclose(
        axes[0].lines[-1].get_ydata(), 3 * axes[0].lines[-1].get_xdata(), atol=0.3
    )
    density = uq.plot_density(model, 0.0, y - 3 * x, ax=axes[1]).lines[0]
    assert np.trapezoid(density.get_ydata(), density.get_xdata()) == pytest.approx(1, abs=0.01)
    validation, indices = (
        uq.validate(model),
        uq.sobol_indices(model, "output", None, inputs=stats.uniform(-1, 2)),
    )
    for draw, ax in zip((validation.plot, validation.plot_qq, indices.plot), axes[2:], strict=True):
        draw(ax)
    for each in (figure, View(otuq.EmulatorResult(model).drawQuantiles()).getFigure()):
        each.savefig(io.BytesIO())  # Would raise, were a name read as a formula.
    for result in (model, validation, indices):
        assert "&lt;b&gt;$" in result._repr_html_()
