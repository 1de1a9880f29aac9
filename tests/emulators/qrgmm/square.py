"""Fits to runs on the unit square, of which the first input alone matters."""

import numpy as np
from scipy import stats

import uqplugins as uq

SQUARE = [stats.uniform()] * 2


def fit_square(simulate, runs=4000, **options):
    rng = np.random.default_rng(0)
    X = uq.design(SQUARE, runs, rng=rng)
    return uq.QRGMM(SQUARE, **options).fit(X, simulate(X[:, 0], rng))
