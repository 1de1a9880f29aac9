"""Quantile regression by an ensemble of small networks."""

from dataclasses import replace
from typing import Any

import numpy as np

from uqplugins.aliases import Seed
from uqplugins.checks import check_count, check_memory, fixed_seed
from uqplugins.emulators.basis_choice import usable_families
from uqplugins.emulators.bounds import Bounds, bounds_of, check_bounds
from uqplugins.emulators.emulator import Emulator
from uqplugins.emulators.neural_model import NeuralQuantiles, fit_networks
from uqplugins.inputs.runs import Runs


class NeuralQRGMM(Emulator):
    """An emulator in which small networks give all the quantiles of Y given x at once.

    It suits simulators with kinks, plateaus or oscillations, given some hundreds of runs or more.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs.
    rng : int or numpy.random.Generator, optional
        The only source of randomness in the fit.
    hidden : sequence of ints
        The widths of the hidden layers.
    ensemble : int
        The number of networks. Each holds out its own share of the sites, to stop early on.
    bounds : (float or None, float or None), optional
        What the output cannot go beyond. Several outputs take one pair, or a list of pairs.
    independent : bool
        Whether several outputs are fitted apart, and not as a chain.
    progress : bool
        Whether long work shows a bar.
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        rng: Seed = None,
        hidden: Any = (20, 20, 20),
        ensemble: int = 5,
        bounds: Any = None,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        super().__init__(inputs, independent, progress)
        self._seed, self._bounds = fixed_seed(rng), check_bounds(bounds)
        self._hidden = tuple(
            check_count(width, "A hidden width") for width in np.ravel(hidden).tolist()
        )
        self._members = check_count(ensemble, "ensemble", least=2)
        if not self._hidden:
            raise ValueError("hidden must give the width of at least one layer.")

    def _options(self) -> dict[str, Any]:
        return {
            "rng": self._seed,
            "hidden": self._hidden,
            "ensemble": self._members,
            "bounds": self._bounds,
        }

    def _fit_conditional(self, runs: Runs, output: int, notes: list[str]) -> NeuralQuantiles:
        if len(runs) < self._members:
            raise ValueError(f"Too few runs: {len(runs)} for {self._members} networks to share.")
        width = max(self._hidden)
        check_memory(
            "The networks", self._members, width, width + 2000, copies=4 * len(self._hidden)
        )
        bounds = _with_extreme_atoms(runs, bounds_of(runs, output, self._bounds))
        chaos = usable_families(runs, self._law, notes)
        linear = np.eye(len(chaos.families), dtype=np.int64)[[f.degree > 0 for f in chaos.families]]
        basis, rng = (
            replace(chaos, indices=np.r_[chaos.indices, linear]),
            np.random.default_rng([self._seed, output]),
        )
        return fit_networks(runs, basis, self._hidden, self._members, bounds, rng)


def _with_extreme_atoms(runs: Runs, bounds: Bounds) -> Bounds:
    """Take a frequent least or greatest output, such as a zero, for a bound."""
    low, high = (
        float(end) if np.sum(runs.y == end) >= max(0.02 * len(runs), 10) else bound
        for end, bound in zip((runs.y.min(), runs.y.max()), bounds, strict=True)
    )
    return low, high
