"""Turn an emulator's options into the terms that its runs can support.

A *family* is one input's orthonormal polynomials, and a *chaos* basis has their products. A
*growing* `TermSpace` lets a fit add any such product; another one offers only its basis. The
runs' last inputs may be earlier outputs. ``notes`` collects remarks for the summary.

``law`` is that of the inputs, if the user gave one. A family is in its input's *coordinate*: the
input itself, its normal score Φ⁻¹(F(x)), or an asinh of it. To *whiten* columns is to make them
orthonormal on the runs, dropping those that earlier ones explain.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import Basis, ChaosBasis, ExtendedBasis, RotatedBasis
from uqplugins.chaos.indices import hyperbolic
from uqplugins.chaos.term_space import TermSpace
from uqplugins.checks import check_count, check_memory
from uqplugins.data.runs import Runs
from uqplugins.inputs.conditioning import without_copula
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete
from uqplugins.inputs.polynomials import (
    chaos_families,
    evened_families,
    read_basis,
    unwarped_families,
)
from uqplugins.solvers.whitening import whiten

_HIGHEST_DEGREE = 20
# An earlier output's normal score is drawn far beyond the runs, where higher degrees blow up.
_HIGHEST_DEGREE_IN_A_SCORE = 2
_RUNS_FOR_FAMILIES = 100_000  # Limits the time of building polynomials on the runs.
_FEW_VALUES = 10  # The summary tells of an input that takes no more values than this.

# The share of a column's norm that the earlier columns must leave unexplained.
_COLLINEAR_INPUT = 1e-6  # Data rounded to single precision are collinear to about this.
_REDUNDANT_TERM = 1e-9


@dataclass(frozen=True)
class BasisRequest:
    """What the user asked for: a ``degree`` with its ``q_norm``, a ``basis``, or neither."""

    degree: int | None = None
    q_norm: float = 1.0
    basis: Any = None

    def __post_init__(self) -> None:
        if self.degree is not None and self.basis is not None:
            raise ValueError("Give degree or basis, not both.")
        if self.degree is not None:
            object.__setattr__(self, "degree", check_count(self.degree, "degree", least=0))
        if not 0 < self.q_norm <= 1:
            raise ValueError(f"q_norm must lie in (0, 1], but got {self.q_norm!r}.")
        if self.q_norm != 1 and self.degree is None:
            raise ValueError("q_norm truncates the basis of a given degree: give degree too.")

    @property
    def free(self) -> bool:
        """Whether the choice is left to the emulator."""
        return self.degree is None and self.basis is None

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the three options as a file can hold them, free of OpenTURNS and chaospy."""
        basis = None if self.basis is None else read_basis(self.basis, law, X)
        return {"degree": self.degree, "q_norm": self.q_norm, "basis": basis}


def term_space(
    request: BasisRequest,
    runs: Runs,
    law: InputLaw | None,
    notes: list[str],
    *,
    may_map: bool = True,
) -> TermSpace:
    """Return the terms among which a fit chooses, or those that it was given.

    A free choice gets the `usable_families`, and perhaps a second set, so that a fit can keep the
    better. That set is *unwarped* if possible: inputs of mild tails replace their normal scores.
    Otherwise it is *evened*, if ``may_map``: an unevenly spread input goes through an asinh that
    is learnt from the runs. Either is None if it would change no input.

    Without ``may_map`` the families are thus the host's. With it, a copula is left aside too, as
    `law_for_polynomials` says; if it cannot be, the second set is the one that needs no law.
    """
    if request.free:
        if may_map:
            law = law_for_polynomials(law, runs.X)
        chaos = usable_families(runs, law, notes)
        if may_map and law is not None and law.marginals is None:
            lawless = term_space(request, runs, law=None, notes=[]).basis
            return TermSpace(chaos, runs.X, growing=True, alternative=lawless)
        inputs = runs.X[:, : runs.X.shape[1] - runs.earlier_outputs]
        evened = evened_families(chaos, inputs) if may_map else None
        if law is None and evened is not None:  # The first families get more chances in a search.
            return TermSpace(evened, runs.X, growing=True, alternative=chaos)
        alternative = unwarped_families(chaos, law)
        if alternative is None:
            alternative = evened
        return TermSpace(chaos, runs.X, growing=True, alternative=alternative)
    basis = given_basis(request, runs, law, notes)
    starts_with_constant = isinstance(basis, ChaosBasis) and not basis.indices[0].any()
    if not starts_with_constant:
        basis = _orthonormalised(basis, runs.X)
    return TermSpace(basis, runs.X, growing=False)


def law_for_polynomials(law: InputLaw | None, X: Floats) -> InputLaw | None:
    """Return a law's marginals alone, if it states them and the runs ``X`` keep to their atoms.

    A simulator knows nothing of a copula, and is far simpler in its inputs than in their
    independent scores. Otherwise return the law itself, or None if it has no such scores.
    """
    if law is None or law.marginals is not None:
        return law
    uncoupled = without_copula(law)
    if uncoupled is not None and uncoupled.marginals is not None:
        pairs = zip(uncoupled.marginals, X.T, strict=False)  # Earlier outputs may follow.
        if all(np.isin(x, own.values).all() for own, x in pairs if isinstance(own, Discrete)):
            return uncoupled
    return law if law.is_smooth else None


def usable_families(runs: Runs, law: InputLaw | None, notes: list[str]) -> ChaosBasis:
    """Return each input's polynomial family, in a basis that has the one term 1 so far.

    With no law, the families are orthonormal on the runs, and a heavy tail is compressed first.
    An input that takes m values can tell apart polynomials up to degree m - 1. One that is a
    linear combination of earlier inputs adds nothing, and gets none.
    """
    X = runs.thinned(_RUNS_FOR_FAMILIES).X
    chaos = chaos_families(law, X, _HIGHEST_DEGREE, compress_heavy_tails=True)
    coordinates = chaos.input_map(X)
    collinear = _collinear_columns(coordinates)
    families = []
    for j, (name, family) in enumerate(zip(runs.input_names, chaos.families, strict=True)):
        value_count = len(np.unique(coordinates[:, j]))
        degree = value_count - 1
        if value_count == 1:
            notes.append(f"{name} is constant: its terms are dropped.")
        elif j in collinear:
            notes.append(f"{name} is collinear with earlier inputs: its terms are dropped.")
            degree = 0
        elif value_count <= min(_FEW_VALUES, len(X) // 2):
            notes.append(f"{name} takes {value_count} values: degrees above {degree} are dropped.")
        if runs.earlier_are_scores and j >= X.shape[1] - runs.earlier_outputs:
            degree = min(degree, _HIGHEST_DEGREE_IN_A_SCORE)
        families.append(family.truncated(degree))
    return replace(chaos, families=tuple(families))


def _collinear_columns(coordinates: Floats) -> set[int]:
    """Return the columns that are affine in earlier ones; none, if the rows are too few to tell."""
    rows, columns = coordinates.shape
    if rows <= 2 * columns:
        return set()
    shifted = coordinates - coordinates[0]  # An offset would pass for the constant column.
    kept = whiten(np.column_stack([np.ones(rows), shifted]), _COLLINEAR_INPUT).kept
    return {j for j in range(columns) if j + 1 not in kept}


def given_basis(request: BasisRequest, runs: Runs, law: InputLaw | None, notes: list[str]) -> Basis:
    """Return the basis asked for, less the terms that are redundant on these runs."""
    if request.degree is None:
        basis = _users_basis(request.basis, runs, law)
        asked = len(basis)
    else:
        indices = hyperbolic(runs.X.shape[1], request.degree, request.q_norm)
        chaos = chaos_families(law, runs.thinned(_RUNS_FOR_FAMILIES).X, request.degree)
        available = np.all(indices <= [family.degree for family in chaos.families], axis=1)
        basis = replace(chaos, indices=indices[available])
        asked = len(indices)
    if len(basis) >= len(runs):
        raise ValueError(
            f"Too few runs: {len(runs)} for a basis of {len(basis)} terms. "
            "Run more, lower the degree, or let the emulator choose its basis."
        )
    # The copies are a rough allowance for the matrix and for the work of whitening it.
    check_memory("The basis matrix", len(runs), len(basis), copies=4)
    kept = whiten(basis.matrix(runs.X), _REDUNDANT_TERM).kept
    if not kept.size:
        raise ValueError("Every term of the basis is zero on these runs.")
    if len(kept) < asked:
        notes.append(
            f"{asked - len(kept)} of {asked} terms are redundant on these runs (a constant or "
            "collinear input, or one with few values) and are dropped."
        )
    return basis.select(kept)


def _users_basis(given: Any, runs: Runs, law: InputLaw | None) -> Basis:
    """Read a user's basis of the inputs, and add a linear term for each earlier output."""
    input_count = runs.X.shape[1] - runs.earlier_outputs
    basis = read_basis(given, law, runs.X[:, :input_count])
    if not runs.earlier_outputs:
        return basis
    earlier = runs.X[:, input_count:]
    spreads = earlier.std(axis=0)
    return ExtendedBasis(
        basis,
        centres=earlier.mean(axis=0),
        spreads=np.where(spreads > 0, spreads, 1.0),
        terms=np.arange(len(basis) + runs.earlier_outputs),
    )


def _orthonormalised(basis: Basis, X: Floats) -> RotatedBasis:
    """Put the constant 1 first and whiten on ``X``, so that one prior suits terms in any units."""
    matrix = np.column_stack([np.ones(len(X)), basis.matrix(X)])
    transform = whiten(matrix, _REDUNDANT_TERM).transform
    sign_of_constant = np.sign(transform[0, 0])
    return RotatedBasis(basis, (transform * sign_of_constant).T)
