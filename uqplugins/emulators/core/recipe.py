"""The contract of a fitting method: how the runs of one output become a conditional law."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.law import InputLaw
from uqplugins.supports.record import REAL_LINE, Support


@dataclass(frozen=True, eq=False)
class FitTask:
    """One output to fit.

    Attributes
    ----------
    runs : Runs
        Those of this output alone. If it is fitted given the earlier outputs, these are their
        last inputs.
    law : InputLaw or None
        The law of the inputs, if the user gave one.
    output : int
        The output's position among the user's outputs.
    notes : list of str
        The recipe appends what the summary should tell the user.
    support : Support
        What the fit's laws will be mapped onto. The runs are already `Support.as_fitted`.
    has_moved_runs : bool
        Whether that has changed them.
    """

    runs: Runs
    law: InputLaw | None
    output: int
    notes: list[str] = field(default_factory=list)
    support: Support = REAL_LINE
    has_moved_runs: bool = False


class Recipe(ABC):
    """A fitting method with its options. It is frozen, and holds nothing of any fit."""

    @abstractmethod
    def fit(self, task: FitTask) -> Conditional:
        """Return the law of the task's output given its inputs.

        It must honour the runs' weights: the bootstrap resamples by changing these alone.
        """

    def evidence(self, task: FitTask) -> float | None:
        """Return the log marginal likelihood of a first, cheap fit; infinity if that is exact.

        By it, a later output chooses between the earlier ones and their normal scores. With None,
        it takes the outputs themselves.
        """
        return None

    def check_outputs(self, names: tuple[str, ...]) -> None:  # noqa: B027
        """Refuse, before any fit, an option that names another output than these."""

    def stored_options(self, law: InputLaw | None, X: Floats) -> dict[str, Any]:
        """Return the keyword arguments with which the emulator is built again on loading.

        A file must be able to hold them. The fit's ``law`` and inputs ``X`` are there to turn
        an option that is an object of OpenTURNS or chaospy into plain numbers.
        """
        return {}

    def reselect(self, fitted: Conditional, task: FitTask, rng: np.random.Generator) -> Conditional:
        """Choose the form of ``fitted``, such as its terms, anew: by default, by a whole new fit.

        The bootstrap calls this on resampled runs, so that the choice counts as uncertain too.
        """
        return self.fit(task)

    def refit(
        self, fitted: Conditional, runs: Runs, factors: Floats, rng: np.random.Generator
    ) -> Conditional:
        """Return one bootstrap replicate of ``fitted``: the same terms, with new coefficients.

        The random ``factors`` (runs,) multiply the runs' weights, in place of a resampling. Raise
        ``NotImplementedError`` to ask for a whole fit instead.
        """
        return fitted.refitted(runs, factors, rng)

    def with_encoding(self, encoded: Callable[["Recipe"], "Recipe"]) -> "Recipe":
        """Return the method for runs with categories; ``encoded`` gives that of a family's own."""
        return encoded(self)

    def warn_if_changed(self) -> None:  # noqa: B027
        """Warn, before new fits are made, if they cannot be by the method of the first."""

    def is_whole(self) -> bool:
        """Tell whether the method is still the fit's. A file may have lost a user's own code."""
        return True

    def title(self, emulator_name: str) -> str:
        """Return what a summary calls the emulator."""
        return emulator_name
