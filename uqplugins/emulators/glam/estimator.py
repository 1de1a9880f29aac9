"""The class that users call for a generalized lambda model: its options, and their checks.

The law's quantile at the level ``u`` is ``l1 + ((u**l3 - 1) / l3 - ((1 - u)**l4 - 1) / l4) / l2``,
with the location ``l1``, the scale ``1 / l2``, and the *shapes* ``l3`` and ``l4`` of its tails.
Each comes from an *expansion*: a linear combination of polynomials of x, or of a given basis.
"""

from typing import Any

import numpy as np

from uqplugins.checks import check_choice
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.glam.recipe import DEFAULT_SHAPE_FLOOR, GLaMRecipe

RECIPES = ("default", "published")


class GLaM(Emulator):
    """An emulator in which Y given x is generalized lambda, with parameters that are expansions.

    It suits laws with one mode, and then needs the fewest runs.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, list or dict of scipy.stats laws, optional
        The law of the inputs. Without it, polynomials are made orthonormal on the runs.
    recipe : {"default", "published"}
        The default shrinks all four expansions and may emulate a logarithm of the output.
        ``"published"`` is the procedure of Zhu and Sudret (2021).
    degree : int or four ints, optional
        The total degree of the location and scale, or of each of the four parameters. Unless
        given, the shapes are linear. Without ``degree`` or ``basis``, the emulator chooses.
    q_norm : float
        Below 1, truncates the bases of those degrees hyperbolically.
    basis : (OpenTURNS basis, size), chaospy expansion or function of X, optional
        The basis of the location and scale.
    shape_floor : float or None
        The least value of the shapes, at most 0. At -0.3, three moments exist.
    independent : bool
        Whether several outputs are fitted apart, and not each given those before it.
    progress : bool
        Whether long work shows a bar.

    Warns
    -----
    MisfitWarning
        If the runs show several modes or a large atom; use `QRGMM` then.
    ConvergenceWarning
        If the likelihood's maximum was not reached; ``converged`` is then false.

    Examples
    --------
    The output is normal, with the mean ``10 x`` and the standard deviation ``1 + 2 x``.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> model = uq.GLaM().fit(x, rng.normal(10 * x, 1 + 2 * x))
    >>> laws = model.distribution([0.1, 0.5])
    >>> laws.mean().round()
    array([1., 5.])
    >>> laws.std().round()  # Exactly 1.2 and 2.
    array([1., 2.])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        recipe: str = "default",
        degree: int | tuple[int, int, int, int] | None = None,
        q_norm: float = 1.0,
        basis: Any = None,
        shape_floor: float | None = DEFAULT_SHAPE_FLOOR,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        published = check_choice(recipe, "recipe", RECIPES) == "published"
        floor = -np.inf if shape_floor is None else float(shape_floor)
        if not floor <= 0:
            raise ValueError(
                f"shape_floor must be at most 0, to keep runs in the support; got {shape_floor!r}."
            )
        method = GLaMRecipe(published, degree, q_norm, basis, shape_floor=floor)
        super().__init__(inputs, independent, progress, recipe=method)
