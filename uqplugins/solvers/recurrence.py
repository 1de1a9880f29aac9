"""Three-term recurrences of polynomials."""

from uqplugins.aliases import Floats
from uqplugins.solvers.compilation import array_kernel


@array_kernel
def recur(steps: Floats, s: Floats, table: Floats) -> None:
    """Fill ``table`` by ``P[k + 1] = (a s + b) P[k] + c P[k - 1]``, from ``P[0] = 1``."""
    for i in range(len(s)):
        table[0, i] = 1.0
    for k in range(len(steps)):
        a, b, c = steps[k, 0], steps[k, 1], steps[k, 2] if k else 0.0
        previous, current, following = table[max(k - 1, 0)], table[k], table[k + 1]
        for i in range(len(s)):
            following[i] = (a * s[i] + b) * current[i] + c * previous[i]
