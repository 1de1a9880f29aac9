"""Quantile regression by an ensemble of small networks."""

from typing import Any

import numpy as np

from uqplugins.aliases import Seed
from uqplugins.checks import check_count, fixed_seed
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.neural.recipe import NetworkRecipe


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
        widths = tuple(check_count(width, "A hidden width") for width in np.ravel(hidden).tolist())
        if not widths:
            raise ValueError("hidden must give the width of at least one layer.")
        members = check_count(ensemble, "ensemble", least=2)
        recipe = NetworkRecipe(fixed_seed(rng), check_bounds(bounds), widths, members)
        super().__init__(inputs, independent, progress, recipe=recipe)
