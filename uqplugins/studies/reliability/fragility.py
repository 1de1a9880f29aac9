"""The probability of failure as one input grows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_sample
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.figures import axes
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies import importance
from uqplugins.studies.reliability.events import read_event
from uqplugins.studies.resampling import Doubt, bound_headings
from uqplugins.studies.slices import line_along

_RESOLVED = 4.5


@dataclass(frozen=True, eq=False, repr=False)
class FragilityCurve(Printable):
    """The probability ``value`` of an event at each ``x`` of one input, with its band."""

    event: str
    name: str
    x: Floats
    value: Floats
    low: Floats
    high: Floats
    confidence: float | None

    def summary(self) -> Report:
        """Return the curve as a table."""
        header = [self.name, "probability", *bound_headings(self.confidence)]
        table = np.column_stack([self.x, self.value, self.low, self.high][: len(header)])
        rows = [[f"{number:.4g}" for number in row] for row in table]
        return report(f"Probability that {self.event}, by {self.name}", [Table(rows, header)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve with its band, and return the axes."""
        ax = axes(ax, self.name, f"P({self.event})")
        (curve,) = ax.plot(self.x, self.value, label="fragility")
        if self.confidence is not None:
            label = f"{100 * self.confidence:g}% band, at each point"
            ax.fill_between(
                self.x,
                self.low,
                self.high,
                color=curve.get_color(),
                alpha=0.25,
                linewidth=0,
                label=label,
            )
            ax.legend()
        return ax


@serial_blas()
def fragility_curve(
    model: Any,
    along: int | str | None = None,
    threshold: float = 0.0,
    above: bool = False,
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    x: ArrayLike | None = None,
    inputs: Any = None,
    output: int | str | None = None,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> FragilityCurve:
    """Return the probability of failure given one input, over the law of the others.

    ``along`` names or numbers that input, and ``x`` lists its values; by default they span the
    runs. The other arguments are those of `failure_probability`.
    """
    model, rng = check_emulator(model), np.random.default_rng(rng)
    event, law = read_event(model, threshold, above, output), model.fitted.input_law(inputs)
    if law.marginals is None:
        raise ValueError("The inputs are dependent: fixing one would change the law of the others.")
    line = line_along(model, along, size=21)
    values = line.values if x is None else check_sample(np.ravel(x), 1, "x")
    probe = np.repeat(line.points[:1], len(values), axis=0)
    probe[:, line.position] = values
    model.fitted.warn_if_extrapolating(probe)
    width = law.dimension + event.output
    proposals = [
        importance.standard(width),
        importance.Proposal(np.zeros(width), (1 + 2 / width) * np.eye(width)),
    ]

    def probits(size: int) -> Any:
        scores, weights = importance.draw_mixture(proposals, [size if width > 1 else 1] * 2, rng)
        X, earlier = (
            np.tile(importance.inputs_at(law, scores), (len(values), 1)),
            np.tile(scores[:, law.dimension :], (len(values), 1)),
        )
        X[:, line.position] = np.repeat(values, len(scores))

        def statistic(fit: Emulator) -> Floats:
            chances = event.chances(fit.fitted.chain, X, earlier).reshape(len(values), -1)
            return special.ndtri(np.clip(chances @ weights / weights.sum(), 1e-300, 1 - 1e-16))

        return statistic

    fine = probits(4096)(model)
    # So few points cannot resolve the rarest chances, which must not pass for a wide doubt.
    coarse, doubt = probits(128), Doubt(confidence, refits, executor, progress)
    offsets = doubt.offsets(model, lambda fit: np.clip(coarse(fit), -_RESOLVED, _RESOLVED), rng)
    low, high = special.ndtr(
        offsets + np.array([np.minimum(fine, _RESOLVED), np.maximum(fine, -_RESOLVED)])
    )
    return FragilityCurve(str(event), line.name, values, special.ndtr(fine), low, high, confidence)
