"""A stochastic simulator that counts its runs."""

import numpy as np


class Counted:
    """Calls ``simulator``, and presses Ctrl-C once it has made ``stop_after`` runs."""

    def __init__(self, simulator, stop_after=np.inf):
        self.simulator = simulator
        self.stop_after = stop_after
        self.rows = 0

    def __call__(self, X, rng):
        if self.rows >= self.stop_after:
            raise KeyboardInterrupt
        self.rows += len(X)
        return self.simulator(X, rng)
