"""The quantiles of margins, as functions of the design.

A margin meets the target p if its quantile at the level p is at least zero. Levels are given by
their normal *scores*, Φ⁻¹(p): one for each margin (k,), or also for each design (n, k).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.fitted import FittedModel, fit_model
from uqplugins.errors import holding_warnings
from uqplugins.progress import progress_bar
from uqplugins.studies.percentiles import degrees_of_freedom
from uqplugins.studies.refits import refitted_chains
from uqplugins.studies.reliability.events import Event, model_for
from uqplugins.studies.resampling import BootstrapOptions

# These two are empirical. A level counts as seen if so many runs lie below it.
_RUNS_BELOW_SEEN = 10
_EXTRAPOLATION_ERROR = 0.25
_DISTINCT_SHARE = 0.9  # With fewer distinct values among the runs, a margin has atoms.
_LEAST_FAILURES = 0.1  # Expected among all the runs. Atoms say nothing of a rarer failure.
_LEAST_IN_A_GAP = 1e-12  # This probability only keeps its score finite.
_LEAST_JUDGED_CONFIDENCE = 0.75  # At one half, Student's quantile over the normal one is 0 / 0.


class Quantiles(NamedTuple):
    """Quantiles (n, k) of the margins at some designs, and their standard errors."""

    values: Floats
    errors: Floats

    def lowered(self, deviations: float) -> Floats:
        """Return the values less so many errors."""
        return self.values - deviations * self.errors

    def risks(self) -> Floats:
        """Return the chance that each true quantile is negative."""
        ratios = np.where(self.values >= 0, np.inf, -np.inf)
        np.divide(self.values, self.errors, out=ratios, where=self.errors > 0)
        return special.ndtr(-ratios)


class Effort(NamedTuple):
    """How many designs a search can afford to screen, and from how many of them to start."""

    screened: int
    starts: int


class Margins(Protocol):
    """A model of the margins' laws, given the design."""

    @property
    def effort(self) -> Effort:
        """What a search may spend on this model."""

    def values(self, designs: Floats, scores: Floats) -> Floats:
        """Return the quantiles (n, k) alone, which cost less than their errors."""

    def quantiles(self, designs: Floats, scores: Floats) -> Quantiles:
        """Return the quantiles, less any known optimism, with their errors."""

    def noises(self, design: Floats) -> Floats:
        """Return how far (k,) each margin's quantile at the score -1 lies under its median."""

    def sharpened(self, design: Floats, scores: Floats) -> "Margins":
        """Return the model that is most precise near this design, at these levels."""


@dataclass(frozen=True, eq=False)
class EmulatedMargins:
    """`Margins` from an emulator's independent ``chain``, and from the ``refits`` of a bootstrap.

    An error is the refits' root mean square distance from the emulator, times Student's
    ``allowance`` for their small number. No resampling shows a tail that is heavier than the runs'.
    So below the ``seen_score``, a share of the distance extrapolated is added in quadrature.

    A margin with atoms or gaps has a quantile with steps, which may rest on zero itself. In its
    place stands the level's score less that of the probability of failure, which has the same
    sign. That probability is taken to be at least its entry of ``floors``, which is zero for any
    other margin.
    """

    chain: Chain
    events: tuple[Event, ...]
    floors: Floats
    refits: tuple[Chain, ...] = ()
    allowance: float = 1.0
    seen_score: float = -np.inf
    effort: Effort = Effort(screened=256, starts=4)  # noqa: RUF009

    def values(self, designs: Floats, scores: Floats) -> Floats:
        return self._under(self.chain, designs, scores)

    def quantiles(self, designs: Floats, scores: Floats) -> Quantiles:
        values = self.values(designs, scores)
        shifts = np.array([self._under(refit, designs, scores) for refit in self.refits]) - values
        of_refits = self.allowance * np.sqrt(np.mean(shifts**2, axis=0))
        extrapolated = self.values(designs, np.maximum(scores, self.seen_score)) - values
        errors = np.hypot(of_refits, _EXTRAPOLATION_ERROR * extrapolated)
        # A fit understates the noise, as its refits understate its own: Efron's estimate of bias.
        optimism = np.maximum(shifts.mean(axis=0), 0)
        return Quantiles(values - optimism, errors)

    def noises(self, design: Floats) -> Floats:
        twice = np.array([design, design])
        scores = np.array([0.0, -1.0])
        medians, lows = np.transpose([link.from_score(twice, scores) for link in self.chain.links])
        return medians - lows

    def sharpened(self, design: Floats, scores: Floats) -> "EmulatedMargins":
        return self

    def _under(self, chain: Chain, designs: Floats, scores: Floats) -> Floats:
        of_each = np.broadcast_to(scores, (len(designs), len(chain.links)))
        values = np.empty(of_each.shape)
        for j, (link, event) in enumerate(zip(chain.links, self.events, strict=True)):
            least = self.floors[j]
            if least > 0:
                probabilities = np.clip(event.under(link.law(designs)), least, 1 - least)
                values[:, j] = of_each[:, j] - special.ndtri(probabilities)
            else:
                values[:, j] = link.from_score(designs, of_each[:, j]) + event.rounding
        return values


def one_by_one(fitted: FittedModel) -> FittedModel:
    """Return a fit of each output's own law, which a chain gives only by a slow integral."""
    if not fitted.chain.dependent or len(fitted.output_names) == 1:
        return fitted
    with holding_warnings():  # The user has had those of this fit.
        return fit_model(fitted.recipe, fitted.law, fitted.runs, dependent=False)


def emulated_margins(
    fitted: FittedModel, options: BootstrapOptions | None, rng: np.random.Generator
) -> EmulatedMargins:
    """Return independent outputs as margins. Without ``options``, they have no errors."""
    events = [
        Event(output, name, threshold=0.0, above=False).for_runs(fitted.runs.Y[:, output])
        for output, name in enumerate(fitted.output_names)
    ]
    for event in events:
        fitted = model_for(event, fitted).fitted
    runs = len(fitted.runs)
    has_atoms = [len(np.unique(y)) < _DISTINCT_SHARE * runs for y in fitted.runs.Y.T]
    has_gaps = [link.may_have_gaps for link in fitted.chain.links]
    floors = np.select([has_atoms, has_gaps], [_LEAST_FAILURES / runs, _LEAST_IN_A_GAP], 0.0)
    nominal = EmulatedMargins(fitted.chain, tuple(events), floors)
    if options is None:
        return nominal

    fitted.recipe.warn_if_changed()
    refits = []
    with progress_bar("Refitting", options.progress, options.refits, "refit") as bar:
        for chain in refitted_chains(fitted, options.refits, rng, options.executor):
            refits.append(chain)
            bar.update()
    level = max(options.confidence, _LEAST_JUDGED_CONFIDENCE)
    allowance = special.stdtrit(degrees_of_freedom(options.refits), level) / special.ndtri(level)
    seen_score = special.ndtri(min(_RUNS_BELOW_SEEN / runs, 0.5))
    return replace(nominal, refits=tuple(refits), allowance=allowance, seen_score=seen_score)
