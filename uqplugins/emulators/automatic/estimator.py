"""The emulator that chooses for its user."""

from typing import Any

from numpy.typing import ArrayLike

from uqplugins.aliases import Seed
from uqplugins.checks import fixed_seed
from uqplugins.emulators.automatic.recipe import BlendRecipe
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.registry import SharedOptions
from uqplugins.emulators.core.support import SupportRecipe
from uqplugins.supports.declared import AUTO, check_support


class Blend(Emulator):
    """The emulator that `fit` returns; its arguments are those of `fit`."""

    def __init__(
        self,
        inputs: Any = None,
        *,
        rng: Seed = None,
        bounds: Any = None,
        support: Any = AUTO,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        options = SharedOptions(fixed_seed(rng), check_bounds(bounds))
        recipe = SupportRecipe(BlendRecipe(options), check_support(support), options.bounds)
        super().__init__(inputs, independent, progress, recipe=recipe)


def fit(
    X: ArrayLike,
    y: ArrayLike,
    inputs: Any = None,
    rng: Seed = None,
    *,
    weights: ArrayLike | None = None,
    missing: str = "raise",
    bounds: Any = None,
    support: Any = AUTO,
    independent: bool = False,
    progress: bool = True,
) -> Emulator:
    """Fit the emulators that suit the runs, and return the best or a blend of them.

    They are compared by cross-validated CRPS, with all the runs at one point in one fold. A blend
    is a weighted average of their quantile functions.

    Parameters
    ----------
    X : (n, d) array, data frame or ot.Sample
        The inputs of the runs, from any design.
    y : (n,) or (n, k) array, series, data frame or ot.Sample
        Their outputs.
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs. Studies over the inputs need it.
    rng : int or numpy.random.Generator, optional
        The only source of randomness.
    weights : (n,) array_like, optional
        How much each run counts beside the others.
    missing : {"raise", "drop"}
        What to do with runs that hold NaN or infinity.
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

    Returns
    -------
    Emulator
        A fitted emulator, whose ``summary()`` shows each candidate's score and weight.

    Examples
    --------
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(300)
    >>> model = uq.fit(x, 10 * x + rng.normal(size=300), rng=1)
    >>> model.quantile([0.5], [0.16, 0.5, 0.84]).round()  # Exactly 4.01, 5 and 5.99.
    array([[4., 5., 6.]])
    """
    blend = Blend(
        inputs, rng=rng, bounds=bounds, support=support, independent=independent, progress=progress
    )
    return blend.fit(X, y, weights=weights, missing=missing)
