"""The emulators' errors on the test problems, beside those of their peers."""

import time
from typing import Any

import numpy as np

from benchmarks.accuracy_measure import LEVELS, design_error, reference, sir_file_errors
from benchmarks.emulators.real_runs import crps_of_runs
from benchmarks.fitters import FITTERS
from benchmarks.harness import cells
from benchmarks.harness.places import read_data
from benchmarks.harness.repeating import repeat
from benchmarks.harness.sizes import sized, some
from benchmarks.harness.tables import Rows, table
from benchmarks.peers.emulators import PEERS
from uqplugins.aliases import Floats

DESIGNS = 20
CASES = [
    *((name, runs) for name in ("black_scholes", "heteroskedastic5") for runs in (250, 1000, 4000)),
    ("normal_linear", 10_000),
    ("laplace_wave", 10_000),
]
_QUICK_CASES = [("black_scholes", 40)]
_FAMILIES = ("QRGMM", "GLaM", "NeuralQRGMM", "StochasticKriging")  # Among uq.fit's candidates.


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


def _outcomes(emulator: str, name: str, runs: int) -> Floats:
    """Return the errors and the seconds, (2, designs)."""
    reference(name)  # Once, before the workers are forked.
    return repeat(timed_error, DESIGNS, emulator, name, runs).T


@table("Problem", "Runs", *FITTERS, "Its time over the slowest one's", over=f"{DESIGNS} designs")
def ours() -> Rows:
    """Yield each problem's mean errors, and the cost of choosing."""
    for name, runs in sized(CASES, _QUICK_CASES):
        errors, seconds = {}, {}
        for emulator in FITTERS:
            errors[emulator], seconds[emulator] = _outcomes(emulator, name, runs)
        slowest = max((seconds[family] for family in _FAMILIES), key=np.mean)
        cost = cells.ratio_of_means(seconds["uq.fit"], slowest)
        yield [name, runs, *map(cells.mean, errors.values()), cost]


@table("Problem", "Runs", *PEERS, "uq.fit over the best", over=f"The same {DESIGNS} designs")
def peers() -> Rows:
    """Yield the peers' mean errors, and ours as a share of the least of them."""
    for name, runs in sized(CASES, _QUICK_CASES):
        errors = [_outcomes(peer, name, runs)[0] for peer in PEERS]
        of_ours, _ = _outcomes("uq.fit", name, runs)
        ratio = cells.ratio_of_means(of_ours, min(errors, key=np.mean))
        yield [name, runs, *map(cells.mean, errors), ratio]


def ato_scores(fitter: Any) -> Floats:
    """Return the CRPS at each test site of hetGP's assemble-to-order runs."""
    train = read_data("ato_train.csv")[: sized(None, 100)]
    test = read_data("ato_test.csv")[: sized(None, 20)]
    sites, site_of = np.unique(test[:, 1:9], axis=0, return_inverse=True)
    site_of = site_of.ravel()
    quantiles = fitter(None, train[:, 1:9], train[:, 9]).quantile(sites, LEVELS)
    of_runs = crps_of_runs(quantiles[site_of], test[:, 9], LEVELS)
    return np.bincount(site_of, of_runs) / np.bincount(site_of)


@table("Emulator", "sir_train.csv", "ato_train.csv", over="One fit; errors are over the test sites")
def files() -> Rows:
    """Yield each emulator's and each peer's error on two sets of other people's runs."""
    for name, fitter in some((FITTERS | PEERS).items()):
        # The published GLaM takes many minutes on these 8 inputs.
        on_ato = "" if name == "Published GLaM" else cells.mean(ato_scores(fitter))
        yield [name, cells.mean(sir_file_errors(fitter)), on_ato]
