"""Turn an emulator's options into the terms that its runs can support."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.bases import Basis, ChaosBasis, ExtendedBasis, RotatedBasis
from uqplugins.chaos.indices import hyperbolic
from uqplugins.checks import check_count, check_memory
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import chaos_families, read_basis, unwarped_families
from uqplugins.inputs.runs import Runs
from uqplugins.solvers.whitening import whiten

_HIGHEST_DEGREE = 20
_COLLINEAR = 1e-6  # Data rounded to single precision are collinear to about this.


@dataclass(frozen=True)
class BasisRequest:
    """What the user asked for: a ``degree``, a ``basis``, or neither."""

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


def usable_families(runs: Runs, law: InputLaw | None, notes: list[str]) -> ChaosBasis:
    """Return families that stop at the degree which each input's values can tell apart."""
    X = runs.thinned(100_000).X
    chaos = chaos_families(law, X, _HIGHEST_DEGREE, tame=True)
    coordinates, families = chaos.chart(X), []
    centred = np.column_stack([np.ones(len(X)), coordinates - coordinates[0]])
    informative = whiten(centred, _COLLINEAR)[0][1:] - 1
    for j, (name, family) in enumerate(zip(runs.input_names, chaos.families, strict=True)):
        distinct = len(np.unique(coordinates[:, j]))
        if distinct == 1:
            notes.append(f"{name} is constant: its terms are dropped.")
        elif j not in informative and len(X) > 2 * len(chaos.families):
            notes.append(f"{name} is collinear with earlier inputs: its terms are dropped.")
            distinct = 1
        elif distinct <= min(10, len(X) // 2):
            notes.append(
                f"{name} takes {distinct} values: degrees above {distinct - 1} are dropped."
            )
        families.append(family.truncated(distinct - 1))
    return replace(chaos, families=tuple(families))


def given_basis(request: BasisRequest, runs: Runs, law: InputLaw | None, notes: list[str]) -> Basis:
    """Return the basis asked for, less the terms that are redundant on these runs."""
    if request.degree is None:
        inputs, earlier = np.hsplit(runs.X, [runs.X.shape[1] - runs.earlier_outputs])
        basis = read_basis(request.basis, law, inputs)
        if runs.earlier_outputs:
            terms, spreads = np.arange(len(basis) + runs.earlier_outputs), earlier.std(axis=0)
            basis = ExtendedBasis(basis, earlier.mean(axis=0), spreads + (spreads == 0), terms)
        asked = len(basis)
    else:
        indices = hyperbolic(runs.X.shape[1], request.degree, request.q_norm)
        chaos, asked = chaos_families(law, runs.thinned(100_000).X, request.degree), len(indices)
        available = np.all(indices <= [family.degree for family in chaos.families], axis=1)
        basis = replace(chaos, indices=indices[available])
    if len(basis) >= len(runs):
        raise ValueError(
            f"Too few runs: {len(runs)} for a basis of {len(basis)} terms. "
            "Run more, lower the degree, or let the emulator choose its basis."
        )
    check_memory("The basis matrix", len(runs), len(basis), copies=4)
    kept = whiten(basis.matrix(runs.X), 1e-9)[0]
    if not kept.size:
        raise ValueError("Every term of the basis is zero on these runs.")
    if len(kept) < asked:
        notes.append(
            f"{asked - len(kept)} of {asked} terms are redundant on these runs (a constant or "
            "collinear input, or one with few values) and are dropped."
        )
    return basis.select(kept)


def term_space(
    request: BasisRequest, runs: Runs, law: InputLaw | None, notes: list[str]
) -> TermSpace:
    """Return the terms among which a default recipe chooses, or those that it was given."""
    if request.free:
        chaos = usable_families(runs, law, notes)
        return TermSpace(chaos, runs.X, growing=True, rival=unwarped_families(chaos, law))
    basis = given_basis(request, runs, law, notes)
    if not isinstance(basis, ChaosBasis) or basis.indices[0].any():
        basis = _orthonormalised(basis, runs.X)
    return TermSpace(basis, runs.X, growing=False)


def _orthonormalised(basis: Basis, X: Floats) -> RotatedBasis:
    """Put a constant first and whiten, so that one prior suits terms in any units."""
    transform = whiten(np.column_stack([np.ones(len(X)), basis.matrix(X)]), 1e-9)[1]
    return RotatedBasis(basis, (transform * np.sign(transform[0, 0])).T)
