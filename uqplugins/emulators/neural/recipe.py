"""The options of an ensemble of quantile networks, and what is settled before it is trained."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import check_memory
from uqplugins.emulators.core.basis_choice import law_for_polynomials, usable_families
from uqplugins.emulators.core.bounds import bounds_of
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.emulators.neural.fitting import fit_networks
from uqplugins.emulators.neural.model import NeuralQuantiles
from uqplugins.inputs.law import InputLaw
from uqplugins.supports.continuation import continued_past
from uqplugins.supports.record import Bounds

# Empirical: larger ones follow finer detail and average out more noise, and take longer to train.
DEFAULT_HIDDEN = (20, 20, 20)
DEFAULT_MEMBERS = 5

# For an estimate of memory: the most rows in one pass, and the arrays that training keeps a layer.
_ROWS_IN_A_PASS = 2000
_ARRAYS_PER_LAYER = 4

# Empirical: an extreme output that takes this share and this count of the runs is an atom.
_ATOM_SHARE = 0.02
_ATOM_COUNT = 10


@dataclass(frozen=True)
class NetworkRecipe(Recipe):
    """The options of `NeuralQRGMM`.

    Attributes
    ----------
    seed : int
        With an output's position, it seeds that output's fit.
    bounds : tuple of (low, high)
        The limits at which the laws are clipped: one pair for all the outputs, or one for each.
    hidden : tuple of int
        The widths of the hidden layers.
    members : int
        The number of networks, and so of folds: each network holds out one fold of the runs.
    """

    seed: int
    bounds: tuple[Bounds, ...]
    hidden: tuple[int, ...] = DEFAULT_HIDDEN
    members: int = DEFAULT_MEMBERS

    def fit(self, task: FitTask) -> NeuralQuantiles:
        """Fit one output's quantiles: a plane in the inputs, plus networks for its residuals.

        The networks are trained on the pinball loss, and their levels calibrated on held-out runs.
        """
        runs = task.runs
        if len(runs) < self.members:
            raise ValueError(f"Too few runs: {len(runs)} for {self.members} networks to share.")
        self._check_memory()
        bounds = _with_extreme_atoms(bounds_of(task, self.bounds), runs.y)
        # The constant, then each standardised input that is neither constant nor collinear.
        law = law_for_polynomials(task.law, runs.X)
        basis = usable_families(runs, law, task.notes).linear()
        rng = np.random.default_rng([self.seed, task.output])
        smooth = continued_past(runs, *bounds)
        return fit_networks(smooth, basis, self.hidden, self.members, bounds, rng)

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keywords with which loading a model file builds the emulator again."""
        return {
            "rng": self.seed,
            "hidden": self.hidden,
            "ensemble": self.members,
            "bounds": self.bounds,
        }

    def _check_memory(self) -> None:
        """Refuse layers whose weights (width, width) and activations (rows, width) won't fit."""
        width = max(self.hidden)
        copies = _ARRAYS_PER_LAYER * len(self.hidden)
        check_memory("The networks", self.members, width, width + _ROWS_IN_A_PASS, copies=copies)


def _with_extreme_atoms(bounds: Bounds, y: Floats) -> Bounds:
    """Take a frequent least or greatest output, such as a loss of zero, for a bound.

    The networks' laws are continuous, but clipping them at a bound puts an atom there.
    """
    low, high = bounds
    frequent = max(_ATOM_SHARE * len(y), _ATOM_COUNT)
    if np.count_nonzero(y == y.min()) >= frequent:
        low = float(y.min())
    if np.count_nonzero(y == y.max()) >= frequent:
        high = float(y.max())
    return low, high
