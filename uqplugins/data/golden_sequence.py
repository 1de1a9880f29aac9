"""Numbers that stand in for uniform draws, where a result must not depend on a seed."""

import numpy as np

from uqplugins.aliases import Floats


def golden_sequence(count: int) -> Floats:
    """Return evenly spread numbers in (0, 1), with no period that a design could share."""
    return (0.5 + np.arange(count) * (np.sqrt(5) - 1) / 2) % 1.0
