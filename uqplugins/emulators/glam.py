"""Generalized lambda models."""

from dataclasses import replace
from typing import Any

import numpy as np

from uqplugins.chaos.adaptive import TermSpace
from uqplugins.checks import check_choice
from uqplugins.emulators.basis_choice import BasisRequest, term_space
from uqplugins.emulators.conditional import Conditional
from uqplugins.emulators.emulator import Emulator
from uqplugins.emulators.glam_default import fit_default
from uqplugins.emulators.glam_published import fit_published
from uqplugins.emulators.location_scale import MOST_SELECTED
from uqplugins.errors import ConvergenceWarning, MisfitWarning, warn
from uqplugins.inputs.runs import Runs, scatter
from uqplugins.laws.law import Law
from uqplugins.laws.scores import kuiper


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
        Whether several outputs are fitted apart, and not as a chain.
    progress : bool
        Whether long work shows a bar.

    Warns
    -----
    MisfitWarning
        If the runs show several modes or a large atom; use `QRGMM` then.
    ConvergenceWarning
        If the likelihood's maximum was not reached; ``converged`` is then false.
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        recipe: str = "default",
        degree: int | tuple[int, int, int, int] | None = None,
        q_norm: float = 1.0,
        basis: Any = None,
        shape_floor: float | None = -0.3,
        independent: bool = False,
        progress: bool = True,
    ) -> None:
        super().__init__(inputs, independent, progress)
        self._recipe = check_choice(recipe, "recipe", ("default", "published"))
        degrees = list(degree) if isinstance(degree, tuple | list) else [degree, degree]
        if isinstance(degree, tuple | list) and len(degree) != 4:
            raise ValueError(
                f"degree must be one number, or four for lambda1 to lambda4; got {degree!r}."
            )
        self._requests = [BasisRequest(each, q_norm, basis) for each in degrees]
        self._requests += [BasisRequest(0 if degree == 0 else None)] * (4 - len(degrees))
        self._degree, self._floor = degree, -np.inf if shape_floor is None else float(shape_floor)
        if not self._floor <= 0:
            raise ValueError(
                f"shape_floor must be at most 0, to keep runs in the support; got {shape_floor!r}."
            )

    def _options(self) -> dict[str, Any]:
        return vars(self._requests[0]) | {
            "degree": self._degree,
            "recipe": self._recipe,
            "shape_floor": self._floor,
        }

    def _fit_conditional(self, runs: Runs, output: int, notes: list[str]) -> Conditional:
        published = self._recipe == "published"
        seen, spaces = runs if published else runs.thinned(MOST_SELECTED), dict[Any, TermSpace]()
        keys = [(request.degree, request.basis is None) for request in self._requests]
        for key, request in zip(keys, self._requests, strict=True):
            spaces[key] = spaces.get(key) or term_space(request, seen, self._law, notes)
        model = (fit_published if published else fit_default)(
            [spaces[key] for key in keys], runs, self._floor
        )
        laws = model.law(runs.X)
        if not model.converged:
            warn(
                "GLaM's likelihood did not reach its maximum. Give more runs or a lower degree, "
                "or use QRGMM if the outputs hold many ties.",
                ConvergenceWarning,
            )
        if misfit := _misfit(laws, runs):
            notes.append(
                f"The generalized lambda family does not follow these runs: {misfit}. Use QRGMM."
            )
            warn(notes[-1], MisfitWarning)
        return replace(
            model, log_likelihood=float(laws.logpdf(runs.y) @ runs.weights / runs.weights.mean())
        )


def _misfit(laws: Law, runs: Runs) -> str | None:
    """Describe what the family misses, if it is both significant and large."""
    if np.median(laws.ppf(0.75) - laws.ppf(0.25)) <= 1e-8 * np.ptp(runs.y) or np.ptp(runs.y) == 0:
        tight = np.abs(runs.y - laws.ppf(0.5)) <= 1e-7 * np.ptp(runs.y) + 1e-9 * np.abs(runs.y)
        return None if tight.all() else "most of them, but not all, are free of noise"
    values, counts = np.unique(runs.y, return_counts=True)
    top, padded = counts.argmax(), np.r_[0, counts, 0]
    # A frequent whole number is no atom if its neighbours are about as frequent.
    if counts[top] >= max(
        0.1 * len(runs), 10, min(1.5 * (padded[top] + padded[top + 2]), 0.4 * len(runs))
    ):
        return f"{counts[top] / len(runs):.0%} of the outputs equal {values[top]:g}"
    step = np.diff(values).min() if len(values) < 0.8 * len(runs) else 0.0  # Of any rounding.
    spread = runs.y + (scatter(len(runs)) - 0.5) * step
    weights = runs.information()
    if (distance := kuiper(laws.cdf(spread), weights)) > max(1.75 / np.sqrt(weights.sum()), 0.06):
        return f"some levels are off by {distance:.0%} of the runs, as with two modes or an atom"
    return None
