"""The choice of the best alternative."""

import numpy as np

import uqplugins as uq


def test_selection():
    rng = np.random.default_rng(0)
    x = rng.random(3000)
    Y = np.c_[x + 0.05 * rng.normal(size=3000), 0.5 + 0.5 * rng.normal(size=3000)]
    named = {"steady": uq.GLaM().fit(x, Y[:, 0]), "risky": uq.GLaM().fit(x, Y[:, 1])}
    for models in (named, list(named.values()), uq.GLaM(independent=True).fit(x, Y)):
        found = uq.select_best(models, [0.2, 0.9])
        assert found.best.tolist() == [1, 0]
        np.testing.assert_allclose(found.margin, [0.3, 0.4], atol=0.05)
    assert uq.select_best(named, [0.2, 0.9], by=("quantile", 0.05)).best.tolist() == [0, 0]
    assert uq.select_best(named, 0.9, maximize=False, by=("superquantile", 0.9)).best == 0
    assert "steady" in str(uq.select_best(named, x))
