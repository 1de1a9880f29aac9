"""The three-term recurrence of a law's orthogonal polynomials."""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.laws.law import Law, normal_density
from uqplugins.laws.polyline import PolylineLaw

_SCORES = np.linspace(-37, 37, 2961)


def monic_recurrence(law: Law, degree: int) -> tuple[float, float]:
    """Return ``a`` and ``b`` of ``p[k + 1] = (y - a) p[k] - b p[k - 1]``, at ``k = degree``."""
    if degree and not np.isfinite(law.central_moment(2 * degree)):
        raise ValueError(
            f"{law!r} has no moment of order {2 * degree}, so no orthogonal polynomial of "
            f"degree {degree}. Lower the order, or truncate the law."
        )
    if isinstance(law, PolylineLaw):
        y, weights = law.quadrature()
    else:
        y, weights = law.from_score(_SCORES), normal_density(_SCORES)
    centre = float(law.ppf(0.5))
    y, current = y - centre, np.sqrt(weights / weights.sum())
    previous: Floats = np.zeros(len(y))
    shift, norm = y @ current**2, 1.0
    for _ in range(degree):  # Lanczos' form of Stieltjes' procedure, which cannot overflow.
        following = (y - shift) * current - norm * previous
        norm = float(np.linalg.norm(following))
        previous, current = current, following / (norm or 1.0)
        shift = y @ current**2
    return centre + float(shift), norm**2
