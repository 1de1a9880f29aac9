"""What the coefficients of a stochastic chaos, ``Y = Σ a_k(x) P_k(Z) + σ ε``, give to studies.

The ``P_k`` are orthonormal, and the ``a_k`` are its *amplitudes*. A study's input law, or a host's
polynomials, may differ from those of the fit. So each amplitude is expanded anew, which is exact
if it is a polynomial of the same variables. A *family* is one variable's orthonormal polynomials.
"""

from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases import ChaosBasis
from uqplugins.chaos.families import hermite
from uqplugins.chaos.indices import with_lower_degrees
from uqplugins.chaos.latent import latent_family
from uqplugins.chaos.projection import EXACT
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.support import Supported
from uqplugins.inputs.input_maps import InputMap
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.studies.quantities import Quantity
from uqplugins.studies.sensitivity.coefficients import orthonormal_families
from uqplugins.studies.sensitivity.projection import Projection, project_quantity

_POINTS_PER_TERM = 8  # So many that only a polynomial in those terms can be fitted exactly.


@dataclass(frozen=True)
class Amplitude(Quantity):
    """The amplitude whose order is ``argument``, in the output's units."""

    def __call__(self, conditional: Conditional, X: Floats) -> Floats:
        return conditional.stochastic_expansion().output_amplitudes(X)[:, self.argument]

    def likely_terms(self, conditional: Conditional) -> list[Ints]:
        basis = conditional.stochastic_expansion().amplitudes[self.argument].basis
        return [with_lower_degrees(basis.indices)] if isinstance(basis, ChaosBasis) else []


def mean_noise_variance(conditional: Conditional, law: InputLaw) -> float | None:
    """Return the mean of ``Var(Y | x)``: σ², plus the squared coefficients of the orders from 1.

    Return None unless the model is such a chaos, and its amplitudes are polynomials under ``law``.
    """
    if isinstance(conditional, Supported):  # Rounding or a bound changes the variance.
        return None
    try:
        expansion = conditional.stochastic_expansion()
    except ValueError:
        return None
    bases = [amplitude.basis for amplitude in expansion.amplitudes[1:]]
    chaos_terms = [basis.indices for basis in bases if isinstance(basis, ChaosBasis)]
    if len(chaos_terms) < len(bases):
        return None
    terms = with_lower_degrees(np.vstack([np.zeros(law.dimension, np.int64), *chaos_terms]))
    X = law.from_scores(normal_points(_POINTS_PER_TERM * len(terms), law.dimension, rng=0))
    amplitudes = expansion.output_amplitudes(X)[:, 1:]
    degree = max(int(terms.max()), 1)
    for families in orthonormal_families(law, X, degree):
        is_available = np.all(terms <= [family.degree for family in families.families], axis=1)
        matrix = replace(families, indices=terms[is_available]).matrix(X)
        coefficients, *_ = np.linalg.lstsq(matrix, amplitudes)
        if np.linalg.norm(matrix @ coefficients - amplitudes) <= EXACT * np.linalg.norm(amplitudes):
            return float(expansion.output_sigma**2 + np.sum(coefficients**2))
    return None


def project_output(
    conditional: Conditional, law: InputLaw, chaos: ChaosBasis, tolerance: float
) -> Projection:
    """Expand the output in the inputs, on the families of ``chaos``, and in Z and ε, which follow.

    The error is over the output's standard deviation. ``tolerance`` is each amplitude's own aim.
    """
    expansion = conditional.stochastic_expansion()
    parts = [
        project_quantity(conditional, Amplitude("amplitude", order), law, chaos, tolerance)
        for order in range(expansion.degree + 1)
    ]
    of_amplitudes = [
        np.c_[part.indices, np.tile([order, 0], (len(part.indices), 1))]
        for order, part in enumerate(parts)
    ]
    of_noise = np.r_[np.zeros(law.dimension + 1, np.int64), 1]
    indices = np.vstack([*of_amplitudes, of_noise])
    coefficients = np.r_[*(part.coefficients for part in parts), expansion.output_sigma]

    rng = np.random.default_rng(0)  # The same emulator always gives the same result.
    X = parts[0].X
    z = rng.normal(size=len(X)) if expansion.latent == "normal" else rng.uniform(-1, 1, len(X))
    noise = rng.normal(size=len(X))
    polynomials = latent_family(expansion.latent, expansion.degree).values(z, expansion.degree)
    y = np.sum([part.y for part in parts] * polynomials, axis=0) + expansion.output_sigma * noise

    # The P_k are orthonormal, so that the amplitudes' squared errors add up.
    error = np.linalg.norm([part.error * part.y.std() for part in parts])
    relative_error = float(error / y.std()) if np.ptp(y) > 0 else 0.0
    return Projection(indices, coefficients, np.c_[X, z, noise], y, relative_error)


def with_latent_families(chaos: ChaosBasis, expansion: StochasticExpansion) -> ChaosBasis:
    """Return plain families of the inputs, followed by those of Z and of ε."""
    families = (*chaos.families, latent_family(expansion.latent, expansion.degree), hermite(1))
    constant = np.zeros((1, len(families)), np.int64)
    return ChaosBasis(InputMap((None,) * len(families)), families, constant)
