"""The class that users call for a QRGMM: its options, their checks, and the choice of recipe."""

from collections.abc import Callable
from typing import Any

from uqplugins.checks import check_choice, check_count, check_flag, check_workers
from uqplugins.emulators.core.basis_choice import BasisRequest
from uqplugins.emulators.core.bounds import check_bounds
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.support import SupportRecipe
from uqplugins.emulators.qrgmm.default import DefaultRecipe
from uqplugins.emulators.qrgmm.published import (
    LEAST_M_FOR_FLAT_TAILS,
    LEAST_M_FOR_NORMAL_TAILS,
    GridRecipe,
)
from uqplugins.emulators.qrgmm.regressors import LostRegressor
from uqplugins.supports.declared import AUTO, check_support

RECIPES = ("default", "published")


class QRGMM(Emulator):
    """An emulator of the law of Y given x by quantile regressions at many levels.

    It assumes no family of laws, so that it follows skew, several modes and atoms. The name
    stands for quantile-regression-based generative metamodel.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs. Without it, polynomials are made orthonormal on the runs.
    recipe : {"default", "published"}
        The default standardises the output, smooths across levels as far as the data allow,
        and has real tails. ``"published"`` is Algorithm 1 of Hong, Hou, Zhang and Zhang.
    degree : int, optional
        The total degree of the basis. Without ``degree`` or ``basis``, the emulator chooses.
    q_norm : float
        Below 1, truncates the basis of that degree hyperbolically.
    basis : (OpenTURNS basis, size), chaospy expansion or function of X, optional
        A basis to take as given.
    m : int, optional
        With ``recipe="published"`` or a ``regressor``, the levels are ``j / m``. By default
        ``m`` is the square root of the number of runs, rounded, and at least 3. ``j`` goes from 1
        to ``m - 1``.
    rearrange : bool
        Whether the published recipe sorts its quantiles, so that they cannot cross.
    bounds : (float or None, float or None), optional
        What the output cannot go beyond. Several outputs take one pair, or a list of pairs.
    support : str, list of values or dict, optional
        The values that the output can take, by default as the runs show them: ``"real"``,
        ``"positive"``, ``"share"``, ``"counts"``, ``"integers"``, or a list of them all. A dict
        gives one for each output that it names.
    regressor : statsmodels' ``QuantReg``, or a function from a level to an estimator, optional
        Fits each level in place of the exact solver. An estimator has ``fit`` and ``predict``,
        as in scikit-learn, and receives the basis matrix. It also makes every refit.
        The levels are then a grid, with no standardising or smoothing; the default recipe only
        adds normal tails.
    workers : int, optional
        The most threads to use. The result is the same for any number.
    independent : bool
        Whether several outputs are fitted apart, and not each given those before it.
    progress : bool
        Whether long work shows a bar.

    Examples
    --------
    The output is ``3 x`` plus exponential noise, whose median is 0.69 and upper decile 2.30.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> model = uq.QRGMM().fit(x, 3 * x + rng.exponential(size=2000))
    >>> model.quantile([0.5], [0.5, 0.9]).round()  # Exactly 2.19 and 3.80.
    array([[2., 4.]])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        recipe: str = "default",
        degree: int | None = None,
        q_norm: float = 1.0,
        basis: Any = None,
        m: int | None = None,
        rearrange: bool = True,
        bounds: Any = None,
        support: Any = AUTO,
        regressor: Callable[..., Any] | None = None,
        workers: int | None = None,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        published = check_choice(recipe, "recipe", RECIPES) == "published"
        request = BasisRequest(degree, q_norm, basis)
        bounds = check_bounds(bounds)
        if m is not None:
            # Published tails are flat, and need one level. Normal tails continue the slope of two.
            least = LEAST_M_FOR_FLAT_TAILS if published else LEAST_M_FOR_NORMAL_TAILS
            m = check_count(m, "m", least=least)
        if workers is not None:
            workers = check_workers(workers)
        rearrange = check_flag(rearrange, "rearrange")
        _check_combination(published, m, rearrange, regressor)

        method: Recipe
        declared = check_support(support)
        if published or regressor is not None:
            if declared not in (AUTO, "real"):
                raise ValueError("support needs the default recipe, without a regressor.")
            method = GridRecipe(published, request, bounds, m, rearrange, regressor, workers)
        else:
            method = SupportRecipe(DefaultRecipe(request, bounds, workers), declared, bounds)
        super().__init__(inputs, independent, progress, recipe=method)


def _check_combination(published: bool, m: int | None, rearrange: bool, regressor: Any) -> None:
    """Refuse options that the chosen recipe would ignore."""
    # A loaded model has a `LostRegressor` in place of the user's, since a file holds no code.
    if not (regressor is None or callable(regressor) or isinstance(regressor, LostRegressor)):
        raise ValueError("regressor must be QuantReg, or a function from a level to an estimator.")
    if not published and not rearrange:
        raise ValueError(
            'The default recipe never crosses; rearrange=False needs recipe="published".'
        )
    if not published and m is not None and regressor is None:
        raise ValueError(
            'The default recipe chooses its own levels; m needs recipe="published" or a regressor.'
        )
