"""Five simulators of SimOpt (Eckman, Henderson and Shashaani), as functions of their factors.

They need simoptlib, which is among the peers' requirements.
"""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from uqplugins.aliases import Floats
from uqplugins.problems.problem import uniform

_SEED_WORDS = 6
_SEED_LIMIT = 2**31


class SimOptModel(NamedTuple):
    """A class of ``simopt.models``, the ``factors`` that a point sets, and the responses kept."""

    module: str
    kind: str
    inputs: list[Any]
    factors: Callable[[list[float]], dict[str, Any]]
    responses: tuple[str, ...]

    def __call__(self, X: Floats, rng: np.random.Generator) -> Floats:
        return np.concatenate([self.replicate(x, 1, rng) for x in X])

    def replicate(self, x: Floats, runs: int, rng: np.random.Generator) -> Floats:
        """Return the responses (runs, k) at one point."""
        from mrg32k3a.mrg32k3a import MRG32k3a

        kind = getattr(importlib.import_module(f"simopt.models.{self.module}"), self.kind)
        model = kind(self.factors(x.tolist()))
        seeds = rng.integers(1, _SEED_LIMIT, (model.n_rngs, _SEED_WORDS)).tolist()
        model.before_replicate([MRG32k3a(tuple(seed)) for seed in seeds])
        outcomes = (model.replicate()[0] for _ in range(runs))
        return np.array([[outcome[name] for name in self.responses] for outcome in outcomes])


MODELS = {
    "inventory": SimOptModel(
        "sscont",
        "SSCont",
        [uniform(200, 1500), uniform(50, 1500), uniform(60, 140), uniform(2, 9)],
        lambda x: {"s": x[0], "S": x[0] + x[1], "demand_mean": x[2], "lead_mean": x[3]},
        ("avg_backorder_costs", "on_time_rate", "avg_holding_costs"),
    ),
    "queue": SimOptModel(
        "mm1queue",
        "MM1Queue",
        [uniform(0.5, 2.9), uniform(2, 4)],
        lambda x: {"lambda": x[0], "mu": x[1]},
        ("avg_waiting_time",),
    ),
    "network13": SimOptModel(
        "san",
        "SAN",
        [uniform(0.1, 5)] * 13,
        lambda x: {"arc_means": tuple(x)},
        ("longest_path_length",),
    ),
    "newsvendor": SimOptModel(
        "cntnv",
        "CntNV",
        [uniform(0.02, 0.6), uniform(6, 12), uniform(10, 30)],
        lambda x: {"order_quantity": x[0], "sales_price": x[1], "Burr_k": x[2]},
        ("profit",),
    ),
    "revenue": SimOptModel(
        "rmitd",
        "RMITD",
        [stats.randint(60, 201), stats.randint(30, 60), stats.randint(5, 30)],
        lambda x: {"initial_inventory": int(x[0]), "reservation_qtys": [int(x[1]), int(x[2])]},
        ("revenue",),
    ),
}
