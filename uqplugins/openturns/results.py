"""A fitted emulator, presented as OpenTURNS presents a metamodel."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.aliases import Floats
from uqplugins.checks import check_levels
from uqplugins.emulators.emulator import Emulator
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.openturns.distributions import to_distribution
from uqplugins.report import Printable, Report


class EmulatorResult(Printable):
    """A fitted emulator, as distributions and functions of OpenTURNS."""

    def __init__(self, model: Emulator) -> None:
        self._model = model

    def summary(self) -> Report:
        """Return an account of what was fitted."""
        return self._model.summary()

    def getConditionalDistribution(self, x: Any) -> ot.Distribution:
        """Return the distribution of the output at the input point ``x``."""
        return to_distribution(self._model.distribution([x])[0], self._model.output_names[0])

    def getMetaModel(self) -> ot.Function:
        """Return the output's mean as a function of the inputs."""
        return self._function(self._model.predict)

    def getQuantileFunction(self, level: float) -> ot.Function:
        """Return a quantile of the output as a function of the inputs."""
        return self._function(partial(self._model.quantile, levels=float(check_levels(level))))

    def _function(self, of_rows: Callable[[Floats], Floats]) -> ot.Function:
        names = self._model.input_names
        function = ot.PythonFunction(
            len(names), 1, func_sample=lambda X: to_sample(of_rows(np.array(X))[:, None])
        )
        function.setDescription([*names, *self._model.output_names])
        return function
