"""Other libraries' emulators, behind our ``quantile(X, levels)``."""

import contextlib
import io
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats

_MOST_SITES = 1000  # Of the Gaussian process, whose cost is cubic.


def _normal(moments: Any) -> SimpleNamespace:
    def quantile(X: Floats, levels: Floats) -> Floats:
        mean, std = moments(X)
        return mean[:, None] + std[:, None] * special.ndtri(levels)

    return SimpleNamespace(quantile=quantile)


def boosting(inputs: Any, X: Floats, y: Floats) -> SimpleNamespace:
    """Fit NGBoost: a normal law, 600 trees, early stopping."""
    from ngboost import NGBRegressor

    with contextlib.redirect_stdout(io.StringIO()):
        model = NGBRegressor(n_estimators=600, early_stopping_rounds=20, random_state=0).fit(X, y)
    return _normal(lambda X: model.pred_dist(X, model.best_val_loss_itr).params.values())


def forest(inputs: Any, X: Floats, y: Floats, **options: Any) -> SimpleNamespace:
    """Fit a quantile forest of 100 trees; by default, a leaf has half the root of the runs."""
    from quantile_forest import RandomForestQuantileRegressor

    options = {"min_samples_leaf": int(len(y) ** 0.5 / 2)} | options
    model = RandomForestQuantileRegressor(max_samples_leaf=None, random_state=0, **options)
    model.fit(X, y)
    return SimpleNamespace(quantile=lambda X, levels: model.predict(X, levels.tolist()))


def heteroskedastic_process(inputs: Any, X: Floats, y: Floats) -> SimpleNamespace:
    """Fit hetGPy, Matérn 5/2 on the unit cube. Its law includes the variance of its mean."""
    from hetgpy import hetGP

    low, width = X.min(axis=0), np.ptp(X, axis=0)
    model = hetGP()
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        model.mleHetGP((X - low) / width, y, covtype="Matern5_2")

    def moments(points: Floats) -> tuple[Floats, Floats]:
        found = model.predict((points - low) / width)
        return found["mean"], np.sqrt(found["sd2"] + found["nugs"])

    return _normal(moments)


def process(inputs: Any, X: Floats, y: Floats) -> SimpleNamespace:
    """Fit scikit-learn's Gaussian process, Matérn 5/2 with even noise, to at most 1,000 sites."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    rows = np.random.default_rng(0).permutation(np.unique(X, axis=0, return_index=True)[1])[
        :_MOST_SITES
    ]
    kernel = 1.0 * kernels.Matern(np.full(X.shape[1], 2.0), nu=2.5) + kernels.WhiteKernel(0.1)
    with warnings.catch_warnings(action="ignore"):
        model = GaussianProcessRegressor(kernel, normalize_y=True).fit(
            X[rows] / X.std(axis=0), y[rows]
        )
    return _normal(lambda points: model.predict(points / X.std(axis=0), return_std=True))


PEERS = {"NGBoost": boosting, "Quantile forest": forest, "Gaussian process": process}
