"""The emulators' errors on the test problems, beside those of their peers."""

import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import uqplugins as uq
from benchmarks.accuracy_measure import LEVELS, design_error, reference, sir_file_error
from benchmarks.measuring import print_table, read_data
from benchmarks.peers import PEERS
from benchmarks.resuming import repeat_and_save
from uqplugins.aliases import Floats
from uqplugins.laws.scoring_rules import pinball

DESIGNS, PEER_DESIGNS = 20, 2
CASES = [
    *((name, runs) for name in ("black_scholes", "heteroskedastic5") for runs in (250, 1000, 4000)),
    ("normal_linear", 10_000),
    ("laplace_wave", 10_000),
]


def fit(kind: Any, inputs: Any, X: Floats, y: Floats, **options: Any) -> uq.Emulator:
    """Fit one emulator, or choose one if ``kind`` is None."""
    with warnings.catch_warnings(action="ignore", category=uq.UQWarning):
        return uq.fit(X, y, inputs, 0) if kind is None else kind(inputs, **options).fit(X, y)


FITTERS = {
    "Published QRGMM": partial(fit, uq.QRGMM, recipe="published"),
    "QRGMM": partial(fit, uq.QRGMM),
    "Published GLaM": partial(fit, uq.GLaM, recipe="published"),
    "GLaM": partial(fit, uq.GLaM),
    "NeuralQRGMM": partial(fit, uq.NeuralQRGMM, rng=0),
    "StochasticKriging": partial(fit, uq.StochasticKriging),
    "uq.fit": partial(fit, None),
}
OF_OTHER_SHAPES = {"Mixture": partial(fit, uq.Mixture, rng=0), "SPCE": partial(fit, uq.SPCE)}
CANDIDATES = ("QRGMM", "GLaM", "NeuralQRGMM", "StochasticKriging")  # Those of uq.fit.


def timed_error(emulator: str, name: str, runs: int, seed: int) -> list[float]:
    """Return an emulator's or a peer's error on one design, and the seconds of its fit."""
    fitter = (FITTERS | PEERS)[emulator]
    seconds = []

    def timed(*arguments: Any) -> Any:
        start = time.process_time()
        model = fitter(*arguments)
        seconds.append(time.process_time() - start)
        return model

    return [design_error(timed, name, runs, seed), *seconds]


def ato_score(fitter: Any) -> float:
    """Return the CRPS on hetGP's assemble-to-order runs."""
    train, test = read_data("ato_train.csv"), read_data("ato_test.csv")
    if train is None:
        return np.nan
    sites, position = np.unique(test[:, 1:9], axis=0, return_inverse=True)
    quantiles = fitter(None, train[:, 1:9], train[:, 9]).quantile(sites, LEVELS)[position.ravel()]
    return float(2 * pinball(test[:, 9:] - quantiles, LEVELS).mean())


def rows(fitters: dict[str, Any], designs: int) -> Iterator[list[Any]]:
    """Yield each problem's mean errors, and for ours the cost of choosing."""
    are_candidates = [name in CANDIDATES for name in fitters]
    for name, runs in CASES:
        reference(name)
        outcomes = [repeat_and_save(timed_error, designs, each, name, runs) for each in fitters]
        errors, times = np.mean(outcomes, axis=1).T
        cost = [f"{times[-1] / times[are_candidates].max():.1f}x"] if fitters is FITTERS else []
        yield [name, runs, *errors, *cost]
    yield ["sir_train.csv", 500, *map(sir_file_error, fitters.values())]
    # The published GLaM takes many minutes on these 8 inputs.
    scores = ("" if name == "Published GLaM" else ato_score(f) for name, f in fitters.items())
    yield ["ato_train.csv, CRPS", 5594, *scores]


def run() -> None:
    """Print the tables."""
    header = ["Problem", "Runs", *FITTERS, "Its time over the slowest one's"]
    print_table("Error of the emulators", header, rows(FITTERS, DESIGNS))
    print_table("Error of their peers", ["Problem", "Runs", *PEERS], rows(PEERS, PEER_DESIGNS))
