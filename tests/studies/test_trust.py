"""The bootstrap, validation and plots."""

import io
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from openturns.viewer import View
from scipy import stats

import uqplugins as uq
import uqplugins.chaospy as cpuq
import uqplugins.openturns as otuq
from uqplugins.errors import holding_warnings

KINDS = {
    "QRGMM": uq.QRGMM,
    "GLaM": uq.GLaM,
    "published QRGMM": partial(uq.QRGMM, recipe="published", degree=1),
    "published GLaM": partial(uq.GLaM, recipe="published", degree=(1, 0, 0, 0)),
    "networks": partial(uq.NeuralQRGMM, rng=0, hidden=(4,), ensemble=2),
}


def line(size, seed, noise=None):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, size)
    return x, 3 * x + (rng.normal(size=size) if noise is None else noise(x, rng))


def at_zero(model):
    return model.predict(0.0)


@pytest.mark.parametrize("kind", KINDS)
def test_the_spread_of_refits_is_the_standard_error(kind):
    found = uq.bootstrap(KINDS[kind]().fit(*line(400, 0)), at_zero, refits=40, rng=0)
    assert 0.6 < found.replicates.std() / 400**-0.5 < 2
    assert found.low < found.value < found.high


def test_whole_sites_are_resampled():
    x, y = line(100, 0)  # Copies add no information.
    model = uq.QRGMM(recipe="published", degree=1).fit(np.repeat(x, 16), np.repeat(y, 16))
    assert uq.bootstrap(model, at_zero, refits=60, rng=0).replicates.std() > 0.07


def test_any_executor_and_both_adapters_give_the_same():
    model = uq.GLaM().fit(*line(200, 0))
    alone = uq.bootstrap(model, at_zero, refits=20, rng=0).replicates
    with ThreadPoolExecutor(2) as pool:
        result, options = otuq.EmulatorResult(model), {"refits": 20, "executor": pool}
        first = result.computeBootstrap(lambda r: r.getMetaModel()([0])[0], rng=0, **options)
        second = cpuq.Emulator(model).bootstrap(lambda e: at_zero(e.model), seed=0, **options)
    np.testing.assert_allclose([first.replicates, second.replicates], [alone] * 2, rtol=1e-12)


def test_cross_validation_passes_a_right_model():
    assert sum(uq.validate(uq.QRGMM().fit(*line(200, k))).passed for k in range(6)) >= 5


def test_a_right_model_passes_at_about_the_stated_rate():
    with holding_warnings():
        verdicts = [
            uq.validate(uq.QRGMM().fit(*line(300, k)), *line(300, 999 + k), significance=0.2).passed
            for k in range(40)
        ]
    assert 0.7 <= np.mean(verdicts) <= 0.975


@pytest.mark.parametrize("held_out", [True, False])
@pytest.mark.parametrize(
    ("make", "noise", "fault"),
    [
        (
            uq.GLaM,
            lambda x, rng: rng.choice([-2, 2], len(x)) + 0.5 * rng.normal(size=len(x)),
            "shape",
        ),
        (KINDS["published QRGMM"], lambda x, rng: x**2 + rng.normal(size=len(x)), "location"),
        (
            partial(uq.GLaM, degree=(1, 0, 0, 0)),
            lambda x, rng: np.exp(x / 2) * rng.normal(size=len(x)),
            "spread",
        ),
    ],
)
def test_a_wrong_model_fails(make, noise, fault, held_out):
    with holding_warnings():
        model = make().fit(*line(1500, 0, noise))
    found = uq.validate(model, *line(1500, 1, noise) if held_out else ())
    assert not found.passed
    assert fault in found.verdict


def test_scores_are_those_of_a_normal_law():
    model, x = uq.GLaM().fit(*line(4000, 0)), np.repeat(np.linspace(-1, 1, 20), 400)
    found = uq.validate(model, x, 3 * x + np.random.default_rng(1).normal(size=len(x)))
    assert (found.crps, found.pinball[0.5]) == pytest.approx(
        [np.pi**-0.5, (2 * np.pi) ** -0.5], rel=0.03
    )
    assert found.coverage[0.9] == pytest.approx(0.9, abs=0.02)
    assert found.exceedances[0.95] == pytest.approx((400, 400), rel=0.2)
    assert 0.05 < found.wasserstein < 0.15
    with pytest.warns(uq.SampleWarning, match="flatter"):
        uq.validate(model, *line(4000, 0))


def test_whole_numbers_and_no_noise_pass():
    x, y = line(600, 0)
    assert uq.validate(uq.QRGMM().fit(x, np.round(y))).passed
    assert uq.validate(uq.GLaM().fit(x, 3 * x)).passed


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
