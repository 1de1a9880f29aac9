"""The CRPS on other people's simulators and measurements, beside that of two peers.

No input law is given. All are fitted to the same runs.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy import FITTERS
from benchmarks.measuring import print_table, read_data
from benchmarks.peers import forest, heteroskedastic_process
from uqplugins.aliases import Floats, Ints
from uqplugins.laws.scoring_rules import pinball

LEVELS = (np.arange(200) + 0.5) / 200

_SIMOPT_RUNS = 200
_SIMOPT_REPLICATIONS = 30  # Consecutive rows of a test file.
_SIMOPT_OUTPUTS = {
    "inventory": ("backorder cost", "on-time rate", "holding cost"),
    "queue": ("mean wait",),
    "network13": ("longest path",),
    "newsvendor": ("profit",),
    "revenue": ("revenue",),
}
_SIMOPT_FITTERS = {
    "uq.fit": FITTERS["uq.fit"],
    "Quantile forest": partial(forest, min_samples_leaf=5, max_features=0.7),
    "hetGPy": heteroskedastic_process,
}

_TABLES = ("bfs", "concrete", "mcycle", "power", "seismic", "wine_red", "yacht")
_FOLDS = 3
_CENTRAL_LEVELS = np.array([0.05, 0.95])


def mean_crps(quantiles: Floats, y: Floats) -> float:
    """Return twice the mean pinball loss, of quantiles at `LEVELS` against the runs ``y``."""
    return float(2 * pinball(y[:, None] - quantiles, LEVELS).mean())


def true_laws_crps(replications: Floats) -> float:
    """Return half the mean absolute difference of two distinct runs at a site, one site a row."""
    sites, count = replications.shape
    differences = np.abs(replications[:, :, None] - replications[:, None, :])
    return float(differences.sum() / (sites * count * (count - 1)) / 2)


def excess_crps(fit: Any, train: Floats, test: Floats, inputs: int, column: int) -> float:
    """Return the percentage by which the CRPS exceeds the true law's, over two sets of runs."""
    y = test[:, column]
    sites = test[::_SIMOPT_REPLICATIONS, :inputs]
    scores = []
    for runs in (train[:_SIMOPT_RUNS], train[_SIMOPT_RUNS : 2 * _SIMOPT_RUNS]):
        quantiles = fit(None, runs[:, :inputs], runs[:, column]).quantile(sites, LEVELS)
        scores.append(mean_crps(np.repeat(quantiles, _SIMOPT_REPLICATIONS, axis=0), y))
    least = true_laws_crps(y.reshape(-1, _SIMOPT_REPLICATIONS))
    return 100 * (np.mean(scores) / least - 1)


def simopt_rows() -> Iterator[list[Any]]:
    """Yield each output's excess CRPS, for each fitter."""
    for name, outputs in _SIMOPT_OUTPUTS.items():
        train = read_data(f"simopt/{name}_train.csv")
        test = read_data(f"simopt/{name}_test.csv")
        if train is None or test is None:
            continue
        inputs = train.shape[1] - len(outputs)
        for column, output in enumerate(outputs, start=inputs):
            scores = [excess_crps(f, train, test, inputs, column) for f in _SIMOPT_FITTERS.values()]
            yield [f"{name}: {output}", *scores]


class CrossValidated(NamedTuple):
    """Scores on held-out runs."""

    crps: float
    coverage: float  # Of the central 90% interval.


def cross_validate(fit: Any, X: Floats, y: Floats, folds: Ints) -> CrossValidated:
    """Predict each fold from the others."""
    quantiles = np.empty((len(y), len(LEVELS)))
    central = np.empty((len(y), 2))
    for fold in range(_FOLDS):
        held = folds == fold
        model = fit(None, X[~held], y[~held])
        quantiles[held] = model.quantile(X[held], LEVELS)
        central[held] = model.quantile(X[held], _CENTRAL_LEVELS)
    low, high = central.T
    return CrossValidated(mean_crps(quantiles, y), float(np.mean((low <= y) & (y <= high))))


def folds_of(table: Floats) -> Ints:
    """Deal the rows into folds. Copies of a row stay together, lest memorising them pay."""
    _, first, copy_of = np.unique(table, axis=0, return_index=True, return_inverse=True)
    if len(first) < len(table) / 2:  # Few distinct outputs, and no copies: these are replications.
        first = copy_of = np.arange(len(table))
    dealt = np.random.default_rng(0).permutation(len(table)) % _FOLDS
    return dealt[first][copy_of.ravel()]


def table_rows() -> Iterator[list[Any]]:
    """Yield the cross-validated scores on each table, whose last column is the output."""
    for name in _TABLES:
        table = read_data(f"real/{name}.csv")
        if table is None:
            continue
        if name == "seismic":  # One input, and three outputs.
            table = table[:, [0, -1]]
        runs = table[:, :-1], table[:, -1], folds_of(table)
        ours = cross_validate(FITTERS["uq.fit"], *runs)
        peer = cross_validate(partial(forest, min_samples_leaf=5), *runs)
        yield [name, ours.crps, peer.crps, ours.crps / peer.crps, ours.coverage, peer.coverage]


def run() -> None:
    """Print the tables."""
    header = ["Output", *_SIMOPT_FITTERS]
    print_table(f"Excess CRPS on SimOpt at {_SIMOPT_RUNS} runs, in %", header, simopt_rows())
    header = ["Table", "uq.fit", "Quantile forest", "Ratio", "Our 90% holds", "The forest's"]
    print_table("Cross-validated CRPS on real tables", header, table_rows())
