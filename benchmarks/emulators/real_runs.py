"""The CRPS on other people's simulators and measurements, beside that of two peers.

No input law is given. All are fitted to the same runs. Ours answer with the predictive law.
"""

import warnings
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.places import read_data
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from benchmarks.peers.emulators import forest, heteroskedastic_process
from uqplugins.aliases import Floats, Ints
from uqplugins.laws.scoring_rules import pinball

LEVELS = (np.arange(200) + 0.5) / 200

_SIMOPT_RUNS = sized(200, 30)
_SIMOPT_SETS = 10  # Consecutive rows of a training file.
SIMOPT_REPLICATIONS = 30  # Consecutive rows of a test file.
_SIMOPT_OUTPUTS = {
    "inventory": ("backorder cost", "on-time rate", "holding cost"),
    "queue": ("mean wait",),
    "network13": ("longest path",),
    "newsvendor": ("profit",),
    "revenue": ("revenue",),
}


def predictive(emulator: str, inputs: Any, X: Floats, y: Floats) -> SimpleNamespace:
    """Fit one of our emulators, and return its predictive law behind the peers' interface."""
    model = FITTERS[emulator](inputs, X, y)
    return SimpleNamespace(
        quantile=partial(model.quantile, predictive=True),
        distribution=partial(model.distribution, predictive=True),
    )


_EMULATORS = ("uq.fit", "QRGMM", "GLaM", "StochasticKriging")
SIMOPT_FITTERS = {
    **{emulator: partial(predictive, emulator) for emulator in _EMULATORS},
    "Quantile forest": partial(forest, min_samples_leaf=5, max_features=0.7),
    "hetGPy": heteroskedastic_process,
}

_CONTINUOUS_TABLES = ("bfs", "concrete", "mcycle", "power", "yacht")
_SEISMIC_OUTPUTS = ("collapsed", "damage state", "loss ratio")  # They follow its one input.
_ATO_INPUTS = slice(1, 9)  # The first column labels the sites, and the last is the output.
_ATO_SETS = ("ato", "ato, one run a site")
_FOLDS = 3
_CENTRAL_LEVELS = np.array([0.05, 0.95])


def crps_of_runs(quantiles: Floats, y: Floats, levels: Floats = LEVELS) -> Floats:
    """Return twice each run's mean pinball loss, against its quantiles at the ``levels``."""
    return 2 * pinball(y[:, None] - quantiles, levels).mean(axis=1)


def mean_crps(quantiles: Floats, y: Floats) -> float:
    """Return the mean of `crps_of_runs`."""
    return float(crps_of_runs(quantiles, y).mean())


def true_laws_crps(replications: Floats) -> float:
    """Return half the mean absolute difference of two distinct runs at a site, one site a row."""
    sites, count = replications.shape
    differences = np.abs(replications[:, :, None] - replications[:, None, :])
    return float(differences.sum() / (sites * count * (count - 1)) / 2)


class SimOptOutput(NamedTuple):
    """The tables of a simulator, the number of their inputs, and the column of one output."""

    train: Floats
    test: Floats
    inputs: int
    column: int


@cache
def simopt_outputs() -> dict[str, SimOptOutput]:
    """Return each output, by its name."""
    found = {}
    for name, outputs in _SIMOPT_OUTPUTS.items():
        train = read_data(f"simopt/{name}_train.csv")
        test = read_data(f"simopt/{name}_test.csv")[: sized(None, 3 * SIMOPT_REPLICATIONS)]
        inputs = train.shape[1] - len(outputs)
        for column, output in enumerate(outputs, start=inputs):
            found[f"{name}: {output}"] = SimOptOutput(train, test, inputs, column)
    return found


def excess_crps(fitter: str, output: str, number: int) -> float:
    """Fit one set of runs. Return the percentage by which the CRPS exceeds the true law's."""
    train, test, inputs, column = simopt_outputs()[output]
    runs = train[number * _SIMOPT_RUNS :][:_SIMOPT_RUNS]
    model = SIMOPT_FITTERS[fitter](None, runs[:, :inputs], runs[:, column])
    with warnings.catch_warnings(action="ignore", category=uq.ExtrapolationWarning):
        quantiles = model.quantile(test[::SIMOPT_REPLICATIONS, :inputs], LEVELS)
    y = test[:, column]
    crps = mean_crps(np.repeat(quantiles, SIMOPT_REPLICATIONS, axis=0), y)
    return 100 * (crps / true_laws_crps(y.reshape(-1, SIMOPT_REPLICATIONS)) - 1)


@table("Output", *SIMOPT_FITTERS, over=f"{_SIMOPT_SETS} sets of {_SIMOPT_RUNS} runs")
def simopt() -> Rows:
    """Yield each output's excess CRPS, for each fitter, and then their geometric means."""
    scores = []
    for output in sized(list(simopt_outputs()), ["network13: longest path"]):
        scores.append([repeat(excess_crps, _SIMOPT_SETS, each, output) for each in SIMOPT_FITTERS])
        yield [output, *map(_mean_of_finished, scores[-1])]
    by_fitter = np.transpose(scores, (1, 2, 0))  # (fitters, sets, outputs)
    yield ["Geometric mean", *(cells.estimate(_of_means, each) for each in by_fitter)]


def _mean_of_finished(scores: Floats) -> str:
    """Leave out the fits that gave no number, and say how many they are."""
    failed = np.isnan(scores)
    return cells.mean(scores[~failed]) + (f" ({failed.sum()} failed)" if failed.any() else "")


def _of_means(scores: Floats) -> float:
    return float(stats.gmean(np.nanmean(scores, axis=0)))


class Split(NamedTuple):
    """Runs to fit, and runs held out."""

    X: Floats
    y: Floats
    new_X: Floats
    new_y: Floats


class Scores(NamedTuple):
    """How a fitter does on each held-out run."""

    crps: Floats
    inside: Floats  # Whether it is in the central 90% interval, the ends included.
    impossible: Floats  # Whether its log density is infinite. A peer has no density.


def _scores_of(model: Any, X: Floats, y: Floats) -> Scores:
    crps = crps_of_runs(model.quantile(X, LEVELS), y)
    low, high = model.quantile(X, _CENTRAL_LEVELS).T
    has_density = hasattr(model, "distribution")
    log_densities = model.distribution(X).logpdf(y) if has_density else np.zeros(len(y))
    return Scores(crps, (low <= y) & (y <= high), ~np.isfinite(log_densities))


@cache
def score(fitter: str, name: str) -> Scores:
    """Fit each split of a set, and join the scores of the held-out runs."""
    fit = partial(forest, min_samples_leaf=5) if fitter == "forest" else SIMOPT_FITTERS[fitter]
    parts = []
    for X, y, new_X, new_y in some(_sets()[name]):
        # A few held-out runs lie far from all the others.
        with warnings.catch_warnings(action="ignore", category=uq.ExtrapolationWarning):
            parts.append(_scores_of(fit(None, X, y), new_X, new_y))
    return Scores(*np.hstack(parts))


def folds_of(runs: Floats) -> Ints:
    """Deal the rows into folds. Copies of a row stay together, lest memorising them pay."""
    _, first, copy_of = np.unique(runs, axis=0, return_index=True, return_inverse=True)
    if len(first) < len(runs) / 2:  # Few distinct outputs, and no copies: these are replications.
        first = copy_of = np.arange(len(runs))
    dealt = np.random.default_rng(0).permutation(len(runs)) % _FOLDS
    return dealt[first][copy_of.ravel()]


def three_folds(runs: Floats) -> list[Split]:
    """Hold out each fold of a table, whose last column is the output."""
    X = runs[:, :-1]
    y = runs[:, -1]
    folds = folds_of(runs)
    are_held = [folds == fold for fold in range(_FOLDS)]
    return [Split(X[~held], y[~held], X[held], y[held]) for held in are_held]


@cache
def _sets() -> dict[str, list[Split]]:
    """Return the splits of each set. ato has a test file of its own."""
    sets = {name: three_folds(read_data(f"real/{name}.csv")) for name in _CONTINUOUS_TABLES}
    train = read_data("ato_train.csv")
    test = read_data("ato_test.csv")
    _, first_runs = np.unique(train[:, 0], return_index=True)
    for name, runs in zip(_ATO_SETS, (train, train[first_runs]), strict=True):
        sets[name] = [Split(runs[:, _ATO_INPUTS], runs[:, -1], test[:, _ATO_INPUTS], test[:, -1])]
    sets["wine_red"] = three_folds(read_data("real/wine_red.csv"))
    seismic = read_data("real/seismic.csv")
    for column, output in enumerate(_SEISMIC_OUTPUTS, start=1):
        sets[f"seismic: {output}"] = three_folds(seismic[:, [0, column]])
    return sets


_OVER_RUNS = "Errors are over the held-out runs, as if these were independent"
_HEADER = ("Set", "uq.fit", "Quantile forest", "Ratio", "Our 90% holds", "The forest's")


@table(*_HEADER, over=_OVER_RUNS)
def public_tables() -> Rows:
    """Yield the CRPS of `uq.fit` and of the forest, and how their intervals hold."""
    ratios = []
    for name in sized(list(_sets()), ["mcycle"]):
        ours, peer = score("uq.fit", name), score("forest", name)
        if name not in _ATO_SETS:
            ratios.append(ours.crps.mean() / peer.crps.mean())
        of_crps = [*map(cells.mean, (ours.crps, peer.crps))]
        ratio = cells.ratio_of_means(ours.crps, peer.crps)
        yield [name, *of_crps, ratio, cells.mean(ours.inside), cells.mean(peer.inside)]
    yield ["Geometric mean, without ato", "", "", stats.gmean(ratios)]


@table("Set", *_EMULATORS, over=_OVER_RUNS)
def coverage() -> Rows:
    """Yield the share of held-out runs in each emulator's 90% interval, on continuous outputs."""
    names = sized([*_CONTINUOUS_TABLES, *_ATO_SETS], ["mcycle"])
    for name in names:
        yield [name, *(cells.mean(score(emulator, name).inside) for emulator in _EMULATORS)]
    pooled = [Scores(*np.hstack([score(each, name) for name in names])) for each in _EMULATORS]
    yield ["Pooled", *(cells.mean(scores.inside) for scores in pooled)]
    yield ["Runs with an infinite logpdf", *(int(scores.impossible.sum()) for scores in pooled)]
