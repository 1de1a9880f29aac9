"""GLaM's fit and its law, beside their peers."""

from functools import partial

import numpy as np
from scipy import stats

import uqplugins as uq
from benchmarks.accuracy_measure import training_runs
from benchmarks.harness import cells
from benchmarks.harness.clocks import timings
from benchmarks.harness.sizes import sized
from benchmarks.harness.tables import Rows, table
from benchmarks.peers.emulators import boosting
from uqplugins.problems import heteroskedastic5

ROUNDS = 5


@table("Job; the other", "Ours, s", "The other, s", "Ratio", over=f"{ROUNDS} rounds")
def against_peers() -> Rows:
    """Yield each timing beside its peer's."""
    fit = uq.GLaM(heteroskedastic5.inputs).fit
    small, large = (training_runs("heteroskedastic5", sized(n, 50), 0) for n in (4000, 40_000))
    y = stats.tukeylambda(0.14).rvs(sized(10**6, 10), random_state=0)
    pairs = {
        "Fit of heteroskedastic5 at 4,000 runs; NGBoost": (
            partial(fit, *small),
            partial(boosting, None, *small),
        ),
        "The same fit; ours at 40,000 runs": (partial(fit, *small), partial(fit, *large)),
        "CDF at 1e6 points; scipy's tukeylambda": (
            partial(uq.GeneralizedLambda(0, 1, 0.14, 0.14).cdf, y),
            partial(stats.tukeylambda.cdf, y, 0.14),
        ),
    }
    for label, jobs in pairs.items():
        ours, other = timings(*jobs, rounds=ROUNDS)
        yield [label, np.median(ours), np.median(other), cells.median(other / ours)]
