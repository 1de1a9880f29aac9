"""Runs of a test problem, and an emulator's distance from its exact law."""

import numpy as np

import uqplugins as uq

LEVELS = (np.arange(200) + 0.5) / 200


def runs(problem, size):
    X = uq.design(problem.inputs, size, rng=0)
    return X, problem(X, rng=1)


def error(model, problem):
    points = uq.design(problem.inputs, 300, rng=9)
    truth = problem.quantile(points, LEVELS)
    return np.mean(
        np.sqrt(np.mean((model.quantile(points, LEVELS) - truth) ** 2, axis=1)) / truth.std(axis=1)
    )
