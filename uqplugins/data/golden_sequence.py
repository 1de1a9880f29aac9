"""Numbers that stand in for uniform draws, where a result must not depend on a seed."""

import numpy as np

from uqplugins.aliases import Floats


def golden_sequence(count: int) -> Floats:
    """Return the fractional parts of ``1/2 + k (√5 - 1) / 2``, for ``k`` from 0 to ``count - 1``.

    The step is the inverse of the golden ratio, the number that fractions approach worst. So any
    stretch of the sequence fills (0, 1) evenly, and it has no period that a design could share.
    """
    return (0.5 + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1.0
