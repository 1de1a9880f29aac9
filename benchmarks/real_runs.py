"""The CRPS on other people's simulators and measurements, beside that of two peers.

No input law is given. All are fitted to the same runs. Ours answer with the predictive law.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy import FITTERS
from benchmarks.measuring import print_table, read_data
from benchmarks.peers import forest, heteroskedastic_process
from uqplugins.aliases import Floats, Ints
from uqplugins.laws.scoring_rules import pinball

LEVELS = (np.arange(200) + 0.5) / 200

_SIMOPT_RUNS = 200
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
    sites = test[::SIMOPT_REPLICATIONS, :inputs]
    scores = []
    for runs in (train[:_SIMOPT_RUNS], train[_SIMOPT_RUNS : 2 * _SIMOPT_RUNS]):
        quantiles = fit(None, runs[:, :inputs], runs[:, column]).quantile(sites, LEVELS)
        scores.append(mean_crps(np.repeat(quantiles, SIMOPT_REPLICATIONS, axis=0), y))
    least = true_laws_crps(y.reshape(-1, SIMOPT_REPLICATIONS))
    return 100 * (np.mean(scores) / least - 1)


class SimOptOutput(NamedTuple):
    """The tables of a simulator, the number of their inputs, and the column of one output."""

    train: Floats
    test: Floats
    inputs: int
    column: int


def simopt_outputs() -> Iterator[tuple[str, SimOptOutput]]:
    """Yield each output whose files are present, with its name."""
    for name, outputs in _SIMOPT_OUTPUTS.items():
        train = read_data(f"simopt/{name}_train.csv")
        test = read_data(f"simopt/{name}_test.csv")
        if train is None or test is None:
            continue
        inputs = train.shape[1] - len(outputs)
        for column, output in enumerate(outputs, start=inputs):
            yield f"{name}: {output}", SimOptOutput(train, test, inputs, column)


def simopt_rows() -> Iterator[list[Any]]:
    """Yield each output's excess CRPS, for each fitter, and then their geometric means."""
    all_scores = []
    for name, output in simopt_outputs():
        scores = [excess_crps(fit, *output) for fit in SIMOPT_FITTERS.values()]
        all_scores.append(scores)
        yield [name, *scores]
    if all_scores:
        yield ["Geometric mean", *stats.gmean(all_scores)]


class Split(NamedTuple):
    """Runs to fit, and runs held out."""

    X: Floats
    y: Floats
    new_X: Floats
    new_y: Floats


class Scores(NamedTuple):
    """How a fitter does on some held-out runs."""

    count: int
    crps: float
    inside: int  # The runs in the central 90% interval, its ends included.
    impossible: int  # Those of an infinite log density. A peer has no density, and so none.


def score(fit: Any, splits: list[Split]) -> Scores:
    """Fit each split, and pool the scores of its held-out runs."""
    total_crps = 0.0
    inside = 0
    impossible = 0
    for X, y, new_X, new_y in splits:
        model = fit(None, X, y)
        total_crps += len(new_y) * mean_crps(model.quantile(new_X, LEVELS), new_y)
        low, high = model.quantile(new_X, _CENTRAL_LEVELS).T
        inside += np.sum((low <= new_y) & (new_y <= high))
        if hasattr(model, "distribution"):
            impossible += np.sum(~np.isfinite(model.distribution(new_X).logpdf(new_y)))
    count = sum(len(split.new_y) for split in splits)
    return Scores(count, total_crps / count, inside, impossible)


def folds_of(table: Floats) -> Ints:
    """Deal the rows into folds. Copies of a row stay together, lest memorising them pay."""
    _, first, copy_of = np.unique(table, axis=0, return_index=True, return_inverse=True)
    if len(first) < len(table) / 2:  # Few distinct outputs, and no copies: these are replications.
        first = copy_of = np.arange(len(table))
    dealt = np.random.default_rng(0).permutation(len(table)) % _FOLDS
    return dealt[first][copy_of.ravel()]


def three_folds(table: Floats) -> list[Split]:
    """Hold out each fold of a table, whose last column is the output."""
    X = table[:, :-1]
    y = table[:, -1]
    folds = folds_of(table)
    are_held = [folds == fold for fold in range(_FOLDS)]
    return [Split(X[~held], y[~held], X[held], y[held]) for held in are_held]


def continuous_sets() -> Iterator[tuple[str, list[Split]]]:
    """Yield the splits of each set whose output is continuous. ato has a test file of its own."""
    for name in _CONTINUOUS_TABLES:
        table = read_data(f"real/{name}.csv")
        if table is not None:
            yield name, three_folds(table)

    train = read_data("ato_train.csv")
    test = read_data("ato_test.csv")
    if train is not None and test is not None:
        _, first_runs = np.unique(train[:, 0], return_index=True)
        for name, runs in {"ato": train, "ato, one run a site": train[first_runs]}.items():
            yield (
                name,
                [Split(runs[:, _ATO_INPUTS], runs[:, -1], test[:, _ATO_INPUTS], test[:, -1])],
            )


def discrete_sets() -> Iterator[tuple[str, list[Split]]]:
    """Yield the splits of each set whose output has few values."""
    wines = read_data("real/wine_red.csv")
    if wines is not None:
        yield "wine_red", three_folds(wines)
    seismic = read_data("real/seismic.csv")
    if seismic is not None:
        for column, output in enumerate(_SEISMIC_OUTPUTS, start=1):
            yield f"seismic: {output}", three_folds(seismic[:, [0, column]])


def print_real_tables() -> None:
    """Print the CRPS of uq.fit beside the forest's, and how all our intervals hold."""
    continuous = dict(continuous_sets())
    sets = continuous | dict(discrete_sets())
    if not continuous:
        return
    peer = {name: score(partial(forest, min_samples_leaf=5), sets[name]) for name in sets}
    ours = {name: score(partial(predictive, "uq.fit"), sets[name]) for name in sets}
    rows: list[list[Any]] = []
    for name in sets:
        both = (ours[name], peer[name])
        ratio = ours[name].crps / peer[name].crps
        rows.append([name, *(s.crps for s in both), ratio, *(s.inside / s.count for s in both)])
    of_tables = [ours[name].crps / peer[name].crps for name in sets if not name.startswith("ato")]
    rows.append(["Geometric mean, without ato", "", "", stats.gmean(of_tables)])
    header = ["Set", "uq.fit", "Quantile forest", "Ratio", "Our 90% holds", "The forest's"]
    print_table("CRPS on held-out real runs", header, rows)

    def coverage_row(emulator: str) -> list[Any]:
        fit = partial(predictive, emulator)
        scores = [ours[n] if emulator == "uq.fit" else score(fit, sets[n]) for n in continuous]
        pooled = sum(s.inside for s in scores) / sum(s.count for s in scores)
        impossible = sum(s.impossible for s in scores)
        return [emulator, *(s.inside / s.count for s in scores), pooled, impossible]

    header = ["Emulator", *continuous, "Pooled", "Runs with an infinite logpdf"]
    title = "The share of held-out runs in the 90% interval, on continuous outputs"
    print_table(title, header, map(coverage_row, _EMULATORS))


def run() -> None:
    """Print the tables."""
    # A few held-out runs lie far from all the others.
    with warnings.catch_warnings(action="ignore", category=uq.ExtrapolationWarning):
        header = ["Output", *SIMOPT_FITTERS]
        print_table(f"Excess CRPS on SimOpt at {_SIMOPT_RUNS} runs, in %", header, simopt_rows())
        print_real_tables()
