"""The class that users call for a stochastic polynomial chaos: its options, and their checks."""

from typing import Any

from uqplugins.aliases import Seed
from uqplugins.chaos.latent import LATENT_LAWS
from uqplugins.checks import check_choice, fixed_seed
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.support import FittedAtoms, SupportRecipe
from uqplugins.emulators.spce.recipe import SPCERecipe
from uqplugins.supports.declared import AUTO, check_support

RECIPES = ("default", "published")


class SPCE(Emulator):
    """A stochastic polynomial chaos: a polynomial of x and of a latent variable Z, plus noise.

    Y given x has the law of ``Σ a_k(x) P_k(Z) + σ ε``, for orthonormal polynomials ``P_k`` and a
    standard normal ``ε``. So it may have several modes, which move and merge as x changes. Its mean
    is ``a_0(x)``, and its variance ``σ² + Σ a_k(x)²`` over ``k >= 1``. It has no atoms.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs. Without it, polynomials are made orthonormal on the runs.
    recipe : {"default", "published"}
        The default shrinks the coefficients, under priors that it learns. ``"published"`` is the
        procedure of Zhu and Sudret (2023), with UQLab's defaults.
    degree : int, optional
        The total degree in the inputs and Z together. Without ``degree`` or ``basis``, the emulator
        chooses.
    q_norm : float
        Below 1, truncates the basis of that degree hyperbolically.
    basis : (OpenTURNS basis, size), chaospy expansion or function of X, optional
        The basis of each ``a_k``, in the inputs alone. The emulator chooses the degree in Z.
    latent : {"normal", "uniform"}, optional
        The law of Z: N(0, 1) or U(-1, 1). By default the runs decide. A uniform Z follows several
        modes best, but leaves the thin tails of ``σ ε``.
    bounds : (float or None, float or None), optional
        What the output cannot go beyond. Several outputs take one pair, or a list of pairs.
    support : str, list of values or dict, optional
        The values that the output can take, as for `fit`. Only the default recipe keeps to them.
    rng : int or numpy.random.Generator, optional
        The source of the published recipe's random starts. The default recipe draws nothing.
    independent : bool
        Whether several outputs are fitted apart, and not each given those before it.
    progress : bool
        Whether long work shows a bar.

    Warns
    -----
    MisfitWarning
        If a few giant outputs had to be clipped; fit their logarithm, or use `QRGMM`. Or if
        the chances of sharp modes vary with the inputs; use `Mixture`.
    ConvergenceWarning
        If the likelihood's maximum was not reached; ``converged`` is then false.

    Examples
    --------
    The output lies near ``4 x`` or near ``-4 x``, at even odds.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(500)
    >>> y = rng.choice([-4, 4], 500) * x + 0.5 * rng.normal(size=500)
    >>> model = uq.SPCE().fit(x, y)
    >>> model.quantile([0.75], [0.25, 0.75]).round()
    array([[-3.,  3.]])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        recipe: str = "default",
        degree: int | None = None,
        q_norm: float = 1.0,
        basis: Any = None,
        latent: str | None = None,
        bounds: Any = None,
        support: Any = AUTO,
        rng: Seed = None,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        published = check_choice(recipe, "recipe", RECIPES) == "published"
        method = SPCERecipe(
            bounds=check_bounds(bounds),
            request=BasisRequest(degree, q_norm, basis),
            latent=None if latent is None else check_choice(latent, "latent", LATENT_LAWS),
            published=published,
            seed=fixed_seed(rng),
        )
        declared = check_support(support)
        if published and declared not in (AUTO, "real"):
            raise ValueError("support needs the default recipe.")
        kept = SupportRecipe(method, declared, method.bounds, FittedAtoms.NONE)
        super().__init__(inputs, independent, progress, recipe=method if published else kept)
