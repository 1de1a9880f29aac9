"""Quantile-regression-based generative metamodels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.bases import Basis
from uqplugins.chaos.least_squares import adaptive_least_squares
from uqplugins.checks import check_choice, check_count, check_memory, check_workers
from uqplugins.emulators.basis_choice import BasisRequest, given_basis, usable_families
from uqplugins.emulators.bounds import bounds_of, check_bounds
from uqplugins.emulators.conditional import Conditional
from uqplugins.emulators.emulator import Emulator
from uqplugins.emulators.location_scale import MOST_SELECTED
from uqplugins.emulators.qrgmm_default import DefaultRecipe
from uqplugins.emulators.qrgmm_grid import QuantileGrid, fit_curves
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.runs import Runs


class QRGMM(Emulator):
    """An emulator of the law of Y given x by quantile regressions at many levels.

    It assumes no family of laws, so that it follows skew, several modes and atoms.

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
        ``m`` is the square root of the number of runs.
    rearrange : bool
        Whether the published recipe sorts its quantiles, so that they cannot cross.
    bounds : (float or None, float or None), optional
        What the output cannot go beyond. Several outputs take one pair, or a list of pairs.
    regressor : statsmodels' ``QuantReg``, or a function from a level to an estimator, optional
        Fits each level in place of the exact solver. An estimator has ``fit`` and ``predict``,
        as in scikit-learn, and receives the basis matrix.
    workers : int, optional
        The most threads to use. The result is the same for any number.
    independent : bool
        Whether several outputs are fitted apart, and not as a chain.
    progress : bool
        Whether long work shows a bar.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> model = QRGMM().fit(x, 3 * x + rng.exponential(size=2000))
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
        regressor: Callable[..., Any] | None = None,
        workers: int | None = None,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        super().__init__(inputs, independent, progress)
        self._recipe = check_choice(recipe, "recipe", ("default", "published"))
        self._request, self._bounds = BasisRequest(degree, q_norm, basis), check_bounds(bounds)
        self._m = (
            None if m is None else check_count(m, "m", least=2 if recipe == "published" else 3)
        )
        self._rearrange, self._regressor = bool(rearrange), regressor
        self._workers = None if workers is None else check_workers(workers)
        if regressor is not None and not callable(regressor):
            raise ValueError(
                "regressor must be QuantReg, or a function from a level to an estimator."
            )
        if recipe == "default" and not rearrange:
            raise ValueError(
                'The default recipe never crosses; rearrange=False needs recipe="published".'
            )
        if recipe == "default" and m is not None and regressor is None:
            raise ValueError(
                'The default recipe chooses its own levels; m needs recipe="published".'
            )

    def _options(self) -> dict[str, Any]:
        own = {"m": self._m, "rearrange": self._rearrange, "regressor": self._regressor}
        return {"recipe": self._recipe, "bounds": self._bounds, **own, **vars(self._request)}

    def _fit_conditional(self, runs: Runs, output: int, notes: list[str]) -> Conditional:
        law, bounds = self._law, bounds_of(runs, output, self._bounds)
        if self._recipe == "default" and self._regressor is None:
            return DefaultRecipe(self._request, law, bounds, self._workers).fit(runs, notes)
        m = self._m or max(round(np.sqrt(len(runs))), 3)
        basis = (
            _basis_of_the_mean(runs, law, notes)
            if self._request.free
            else given_basis(self._request, runs, law, notes)
        )
        check_memory("The table of quantiles", m, 2048, copies=4)
        curves, converged = fit_curves(basis, runs, m, self._regressor, self._workers)
        flat_tails = self._recipe == "published"
        return QuantileGrid(curves, m, self._rearrange, flat_tails, bounds, converged)


def _basis_of_the_mean(runs: Runs, law: InputLaw | None, notes: list[str]) -> Basis:
    """Choose the degree, at least one, that best predicts the mean: the paper leaves it open."""
    runs = runs.thinned(MOST_SELECTED)
    space = TermSpace(usable_families(runs, law, notes), runs.X, growing=True)
    degrees = range(int(len(runs) > runs.X.shape[1] + 2), 7)
    fit = adaptive_least_squares(space, runs.y - np.median(runs.y), runs.weights, degrees, [1.0])
    return space.to_basis(fit.indices)
