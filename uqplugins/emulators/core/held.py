"""Hold a fit that blows up in an empty corner of the box of its runs.

No run can tell whether such a fit is wrong there, and it may be the best one everywhere else. So it
is kept, but its laws are *held* within an `Envelope`. A prediction warns if that changes the body
of its law, and not only the far tails.

A normal *score* ``z`` stands for the level ``Φ(z)``. With the outputs' median ``c`` and their range
``R``, the envelope keeps the quantile at ``z`` between

    c - 3 R (1 + exp(-z))    and    c + 3 R (1 + exp(z)).

So a held mean lies within ``3 (1 + √e)``, or about 8, ranges of ``c``: that is `MOST_MEAN_RANGES`.

With an input law nothing is held. The law says which parts of the box matter, and the far tails
that a reliability study integrates must be the model's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.probes import highest_in_box
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional, Variance, Widening
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.laws.envelope import MOST_MEAN_RANGES, Envelope
from uqplugins.laws.law import Law
from uqplugins.laws.output_map import OutputMap
from uqplugins.laws.score_polyline import ScorePolyline

# A mean costs a whole law. So it is taken only at the points whose quantiles, at these normal
# scores, are the most extreme.
_SCREENED_SCORES = np.array([-3.0, 3.0])
_MOST_MEANS = 64
_BODY_SCORES = np.array([-2.0, 0.0, 2.0])  # A law counts as held if a quantile at one of them is.


@dataclass(frozen=True, eq=False)
class Held(Conditional):
    """The laws of ``fit``, within the ``envelope``. All else is that of ``fit``."""

    fit: Conditional
    envelope: Envelope

    def __post_init__(self) -> None:
        object.__setattr__(self, "converged", self.fit.converged)
        object.__setattr__(self, "keeps_bounds", self.fit.keeps_bounds)

    @property
    def may_have_gaps(self) -> bool:
        return self.fit.may_have_gaps

    def law(self, X: Floats) -> Law:
        """Return the held laws at the rows of ``X``, within any bounds on the output."""
        return self.envelope.laws(self.fit.law(X)).within(*self.fit.output_map.bounds)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return each row's held quantile at its own score."""
        return self.envelope.clip(self.fit.from_score(X, score), score)

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return those quantiles' derivatives in the inputs: the fit's, or zero on the envelope."""
        quantiles = self.fit.from_score(X, score)
        is_free = self.envelope.clip(quantiles, score) == quantiles
        return np.where(is_free[:, None], self.fit.gradient(X, score), 0.0)

    def is_held_at(self, X: Floats) -> Bools:
        """Tell at which rows the envelope changes the body of the law."""
        scores = np.repeat(_BODY_SCORES[:, None], len(X), axis=1)
        quantiles = self.fit.from_score(X, scores)
        return np.any(self.envelope.clip(quantiles, scores) != quantiles, axis=0)

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return self.fit.describe(inputs, output)

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return one of GLaM's four lambdas at each row. They are those of the free fit."""
        return self.fit.parameter(name, X)

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return the free fit's chaos expansions, whose terms a study may try for ``quantity``."""
        return self.fit.expansions(quantity)

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> Conditional:
        """Return a bootstrap replicate in the same envelope; ``factors`` multiply the weights."""
        return replace(self, fit=self.fit.refitted(runs, factors, rng))

    def own_widening(self, runs: Runs) -> Widening | None:
        free = self.fit.own_widening(runs)
        return None if free is None else _HeldWidening(free, self.envelope)

    @property
    def output_map(self) -> OutputMap:
        """The map to the output from the *latent* variable, in which the fit was made.

        The envelope acts at its end. So the latent quantiles and variance below are not held.
        """
        return replace(self.fit.output_map, envelope=self.envelope)

    def latent_quantiles(self, X: Floats) -> Floats:
        return self.fit.latent_quantiles(X)

    def latent_at(self, X: Floats, knots: Ints) -> Floats:
        return self.fit.latent_at(X, knots)

    def location_variance(self, runs: Runs) -> Variance:
        return self.fit.location_variance(runs)


@dataclass(frozen=True, eq=False)
class _HeldWidening(Widening):
    """A fit's own predictive laws, within the ``envelope``."""

    free: Widening
    envelope: Envelope

    def law(self, X: Floats, factor: float) -> ScorePolyline:
        return self.envelope.laws(self.free.law(X, factor))


def held_if_astray(task: FitTask, fit: Conditional) -> Conditional:
    """Return ``fit``, held if its mean passes the envelope's at the box's most extreme points."""
    runs = task.runs
    envelope = Envelope(float(np.median(runs.y)), float(np.ptp(runs.y)))
    if task.law is not None or isinstance(fit, Held) or envelope.range == 0:
        return fit

    rough = fit.rough()

    def extremity(X: Floats) -> Floats:
        scores = np.repeat(_SCREENED_SCORES[:, None], len(X), axis=1)
        return np.abs(rough.from_score(X, scores) - envelope.median).max(axis=0)

    with np.errstate(over="ignore", invalid="ignore"):
        suspects = highest_in_box(runs.X, extremity, _MOST_MEANS)
        farthest = np.abs(fit.mean(suspects) - envelope.median).max()
    if farthest <= MOST_MEAN_RANGES * envelope.range:
        return fit
    task.notes.append(
        f"The fit of {runs.output_names[0]} blows up in parts of the box that have no runs. Its "
        f"mean is held within {MOST_MEAN_RANGES:.0f} ranges of the outputs, with a warning."
    )
    return Held(fit, envelope)
