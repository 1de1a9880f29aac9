"""The class that users call for quantile networks: its options, and their checks."""

from typing import Any

import numpy as np

from uqplugins.aliases import Seed
from uqplugins.checks import check_count, fixed_seed
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.support import SupportRecipe
from uqplugins.emulators.neural.recipe import DEFAULT_HIDDEN, DEFAULT_MEMBERS, NetworkRecipe
from uqplugins.supports.declared import AUTO, check_support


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
        The number of networks. Each holds out its own share of the points, to stop early on.
    bounds : (float or None, float or None), optional
        What the output cannot go beyond. Several outputs take one pair, or a list of pairs.
    support : str, list of values or dict, optional
        The values that the output can take, by default as the runs show them: ``"real"``,
        ``"positive"``, ``"share"``, ``"counts"``, ``"integers"``, or a list of them all. A dict
        gives one for each output that it names.
    independent : bool
        Whether several outputs are fitted apart, and not each given those before it.
    progress : bool
        Whether long work shows a bar.

    Examples
    --------
    The median is ``4 |x|``, which has a kink at zero. Two small networks are enough for it.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 200)
    >>> y = 4 * np.abs(x) + 0.3 * rng.normal(size=200)
    >>> model = uq.NeuralQRGMM(hidden=(12, 12), ensemble=2, rng=0).fit(x, y)
    >>> model.quantile([-0.75, 0.25, 0.5], 0.5).round()
    array([3., 1., 2.])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        rng: Seed = None,
        hidden: Any = DEFAULT_HIDDEN,
        ensemble: int = DEFAULT_MEMBERS,
        bounds: Any = None,
        support: Any = AUTO,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        widths = tuple(check_count(width, "A hidden width") for width in np.ravel(hidden).tolist())
        if not widths:
            raise ValueError("hidden must give the width of at least one layer.")
        members = check_count(ensemble, "ensemble", least=2)
        networks = NetworkRecipe(fixed_seed(rng), check_bounds(bounds), widths, members)
        recipe = SupportRecipe(networks, check_support(support), networks.bounds)
        super().__init__(inputs, independent, progress, recipe=recipe)
