"""The class that users call for stochastic kriging."""

from typing import Any

from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.support import SupportRecipe
from uqplugins.emulators.kriging.recipe import KrigingRecipe
from uqplugins.supports.declared import AUTO, check_support


class StochasticKriging(Emulator):
    """A local emulator: a Gaussian process for the location, under a noise that varies with x.

    It suits responses with bumps, knees or plateaus that a polynomial follows badly, and designs
    with replications, which cost it no more than their distinct points. The noise need not be
    normal: its law is learnt from the runs, with its skew and its atoms. The fit draws no random
    numbers.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs.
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

    Warns
    -----
    MisfitWarning
        If a few giant outputs leave it too few digits for the others; use `QRGMM` then.

    Examples
    --------
    A narrow bump of height 5, under a little noise:

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 200)
    >>> y = 1 + 5 * np.exp(-50 * x**2) + 0.2 * rng.normal(size=200)
    >>> uq.StochasticKriging().fit(x, y).predict([-0.5, 0.0, 0.5]).round()
    array([1., 6., 1.])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        bounds: Any = None,
        support: Any = AUTO,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        bounds = check_bounds(bounds)
        recipe = SupportRecipe(KrigingRecipe(bounds), check_support(support), bounds)
        super().__init__(inputs, independent, progress, recipe=recipe)
