"""The class that users call for a mixture of experts."""

from typing import Any

from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_count, fixed_seed
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.support import FittedAtoms, SupportRecipe
from uqplugins.emulators.mixture.model import REGIMES
from uqplugins.emulators.mixture.recipe import MixtureRecipe
from uqplugins.supports.declared import AUTO, check_support


class Mixture(Emulator):
    """An emulator of an output that has regimes, such as a frame that drifts or collapses.

    Each regime has a probability that depends on the inputs. It is a point mass, or an *expert*: a
    law, perhaps skewed, whose location and scale depend on them too. Counts and capped outputs are
    fitted as a continuous variable that was rounded or cut off.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs.
    experts : int, optional
        How many continuous regimes there are. By default the runs decide, up to five.
    rng : int or numpy.random.Generator, optional
        The only source of randomness in the fit, which tries several starts.
    bounds : (float or None, float or None), optional
        What the output cannot go beyond. Several outputs take one pair, or a list of pairs.
    support : str, list of values or dict, optional
        The values that the output can take, as for `fit`.
    independent : bool
        Whether several outputs are fitted apart, and not each given those before it.
    progress : bool
        Whether long work shows a bar.

    Warns
    -----
    ConvergenceWarning
        If the EM algorithm stopped before it converged.

    Examples
    --------
    The output is near 10 with the probability ``x``, and otherwise near 0.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(400)
    >>> y = 10 * (rng.random(400) < x) + rng.normal(size=400)
    >>> model = uq.Mixture(rng=0).fit(x, y)
    >>> model.regime_probabilities([0.2, 0.8]).round(1)
    array([[0.8, 0.2],
           [0.2, 0.8]])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        experts: int | None = None,
        rng: Seed = None,
        bounds: Any = None,
        support: Any = AUTO,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        count = None if experts is None else check_count(experts, "experts")
        mixture = MixtureRecipe(fixed_seed(rng), count, check_bounds(bounds))
        recipe = SupportRecipe(mixture, check_support(support), mixture.bounds, FittedAtoms.ALL)
        super().__init__(inputs, independent, progress, recipe=recipe)

    def regime_probabilities(self, X: ArrayLike, output: int | str | None = None) -> Floats:
        """Return the probability of each regime.

        Parameters
        ----------
        X : (n, d) array_like
            The input points.
        output : int or str, optional
            One of several outputs. Those after the first need ``independent=True``.

        Returns
        -------
        (n, regimes) ndarray
            The regimes are in the summary's order, which is that of their median outputs.
        """
        fitted = self.fitted_model
        if fitted.chain.dependent and fitted.output_position(output) > 0:
            raise ValueError(
                "A later output's regimes depend on the outputs before it. "
                "Fit with independent=True, or put this output first."
            )
        points = fitted.read_points(X)
        probabilities = fitted.marginal(output).parameter(REGIMES, points.rows)
        return probabilities[0] if points.single else probabilities
