"""Fit emulators to chaospy's samples, and present them as its objects."""

from typing import Any

import chaospy
import numpy as np

from uqplugins.chaospy.distributions import LawDistribution
from uqplugins.emulators import emulator
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.report import Printable, Report


class Emulator(Printable):
    """A fitted emulator, as distributions of chaospy."""

    def __init__(self, model: emulator.Emulator) -> None:
        self.model = model

    def summary(self) -> Report:
        """Return an account of what was fitted."""
        return self.model.summary()

    def at(self, x: Any) -> chaospy.Distribution:
        """Return the distribution of the output at the input point ``x``."""
        return LawDistribution(self.model.distribution(np.reshape(x, (1, -1)))[0])


def fit_qrgmm(
    dist: Any, samples: Any, evals: Any, expansion: Any = None, **options: Any
) -> Emulator:
    """Fit a `uqplugins.QRGMM` to ``samples`` of shape (d, n) and their ``evals``."""
    return Emulator(QRGMM(dist, basis=expansion, **options).fit(np.transpose(samples), evals))
