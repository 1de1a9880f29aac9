"""Choose the cheapest design that meets every target, with a stated confidence.

The *nominal* design is the cheapest at which the model's quantiles are at least zero. It misses an
active target about half the time. The *safe* design keeps each quantile z errors above zero. A
margin's *risk* is the chance that it misses its target, and z is such that the risks add up to at
most one less the confidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Bools, Floats
from uqplugins.studies.design.margins import Margins
from uqplugins.studies.design.search import minimum_of
from uqplugins.studies.design.space import Box, DesignSpace

# Maps designs (n, d) to one number for each margin (n, k), which must be at least zero.
Surplus = Callable[[Floats], Floats]

LEAST_SHARE = 1e-3  # Of its target: a lesser probability is not resolved.

_NEIGHBOUR = 2e-3  # Of the box. A condition is active if so small a move can break it.
_SHARINGS = 3  # Attempts to share the risk among the margins, before each gets an equal part.
_SPARE = 0.97  # Of the risk, so that one correction of the shares is mostly enough.
_LEVELS = 33  # On each side of the target's, at which a margin's quantiles are inverted.
_HIGHEST_SCORE = 3.5
_LEAST_SPREAD = 1e-3  # Of a margin's change over the box, where it has hardly any noise.


class Decision(NamedTuple):
    """A ``design``, which is the safest found unless it ``is_safe``; and the ``nominal`` one.

    ``margins`` is the model that is sharpest there, and ``surplus`` what was asked of it.
    """

    design: Floats
    is_safe: bool
    nominal: Floats | None
    margins: Margins
    surplus: Surplus


class Probabilities(NamedTuple):
    """Each margin's probability of failure (k,) at one design, and its bounds."""

    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class DesignStudy:
    """A model of the ``margins`` that holds in a ``box`` of designs; ``seed`` fixes the search."""

    space: DesignSpace
    box: Box
    margins: Margins
    confidence: float | None
    seed: int

    def decide(self, targets: Floats, hints: Floats) -> Decision:
        """Return the design for these targets. The search also starts from the ``hints`` (h, d)."""
        scores = special.ndtri(targets)
        rough = self.best_guess(scores, hints)
        study = replace(self, margins=self.margins.sharpened(rough, scores))
        surplus = study.surplus(scores)
        nominal = study.cheapest(surplus, rough[None], starts=0)
        if nominal is None:
            return Decision(study.safest(scores, rough[None]), False, None, study.margins, surplus)
        if self.confidence is None:
            return Decision(nominal, True, nominal, study.margins, surplus)
        return study._with_confidence(scores, nominal, allowed_risk=1 - self.confidence)

    def surplus(self, scores: Floats, deviations: float | None = None) -> Surplus:
        """Return the function of designs that gives the quantiles, less so many errors.

        With None they are the model's own, with no allowance even for its bias.
        """
        if deviations is None:
            return lambda designs: self.margins.values(designs, scores)
        return lambda designs: self.margins.quantiles(designs, scores).lowered(deviations)

    def cheapest(self, surplus: Surplus, hints: Floats, starts: int | None = None) -> Floats | None:
        """Return the cheapest allowed design with no negative surplus, if one is found."""

        def program(designs: Floats) -> Floats:
            return np.c_[self.space.costs(designs), self.space.slacks(designs), surplus(designs)]

        starts = self.margins.effort.starts if starts is None else starts
        return minimum_of(program, self.box, hints, self._candidates(), starts)

    def safest(self, scores: Floats, hints: Floats, deviations: float | None = None) -> Floats:
        """Return the allowed design whose worst margin has the most surplus, for its spread.

        That ratio is about the margin's reliability index less its target's. One of the ``hints``
        must be allowed.
        """
        surplus = self.surplus(scores, deviations)
        candidates = self._candidates()
        change = np.ptp(self.margins.values(candidates, scores), axis=0)
        least_spread = np.where(change > 0, _LEAST_SPREAD * change, 1.0)

        def program(designs: Floats) -> Floats:
            a_deviation_up = self.margins.values(designs, scores + 1)
            spreads = a_deviation_up - self.margins.values(designs, scores)
            worst = np.min(surplus(designs) / np.maximum(spreads, least_spread), axis=1)
            return np.c_[-worst, self.space.slacks(designs)]

        design = minimum_of(program, self.box, hints, candidates, starts=1)
        return hints[0] if design is None else design

    def best_guess(self, scores: Floats, hints: Floats) -> Floats:
        """Return the nominal design, or else the safest."""
        nominal = self.cheapest(self.surplus(scores), hints)
        return self.safest(scores, hints) if nominal is None else nominal

    def active(self, conditions: Surplus, design: Floats) -> Bools:
        """Tell which conditions are broken at a design, or by a small move from it."""
        moves = np.diag(_NEIGHBOUR * self.box.widths)
        neighbours = np.clip(design + np.r_[moves, -moves], *self.box)
        return np.any(conditions(np.r_[design[None], neighbours]) < 0, axis=0)

    def is_on_inner_edge(self, design: Floats) -> bool:
        """Tell whether a design touches a side of the box that is not one of the bounds."""
        is_inner = np.array(self.box) != np.array(self.space.bounds)
        is_touched = np.abs(design - np.array(self.box)) < _NEIGHBOUR * self.box.widths
        return bool(np.any(is_inner & is_touched))

    def _candidates(self) -> Floats:
        return self.box.spread(self.margins.effort.screened, self.seed)

    def _with_confidence(self, scores: Floats, nominal: Floats, allowed_risk: float) -> Decision:
        """Find the *part* of the risk that each margin may take, and so z = -Φ⁻¹(part).

        It starts as the allowed risk over the number of active margins. The slack ones take some
        risk too, so the part is then scaled by the allowed risk over the total. The allowed risk
        over the number of all the margins always suffices, and is the last resort.
        """
        least_part = allowed_risk / len(scores)
        part = allowed_risk / max(self.active(self.surplus(scores), nominal).sum(), 1)
        start = nominal
        for attempt in range(_SHARINGS + 1):
            deviations = float(-special.ndtri(part))
            surplus = self.surplus(scores, deviations)
            design = self.cheapest(surplus, start[None], starts=0)
            if design is None:
                start = self.safest(scores, start[None], deviations)
                design = self.cheapest(surplus, start[None], starts=0)
            if design is None:
                return Decision(start, False, nominal, self.margins, surplus)
            risk = self.margins.quantiles(design[None], scores).risks().sum()
            if risk <= allowed_risk or part <= least_part:
                break
            is_last = attempt == _SHARINGS - 1
            part = least_part if is_last else max(_SPARE * part * allowed_risk / risk, least_part)
            start = design
        assert design is not None
        return Decision(design, True, nominal, self.margins, surplus)


def probabilities_at(
    margins: Margins, design: Floats, targets: Floats, confidence: float | None
) -> Probabilities:
    """Return the levels at which each quantile reaches zero: as it is, raised, and lowered.

    Each bound holds with the ``confidence``, and so is within the target if the design is safe.
    """
    of_targets = special.ndtri(targets)
    lowest = special.ndtri(LEAST_SHARE * targets)
    highest = np.maximum(_HIGHEST_SCORE, of_targets + 1)
    shares = np.linspace(0, 1, _LEVELS)[1:, None] ** 2  # The levels are densest near the target.
    below = of_targets + (lowest - of_targets) * shares[::-1]
    above = of_targets + (highest - of_targets) * shares
    scores = np.r_[below, of_targets[None], above]
    designs = np.tile(design, (len(scores), 1))
    if confidence is None:
        value = _level_of_zero(scores, margins.values(designs, scores))
        return Probabilities(value, value * np.nan, value * np.nan)

    quantiles = margins.quantiles(designs, scores)
    deviations = float(special.ndtri(confidence))
    value = _level_of_zero(scores, quantiles.values)
    low = _level_of_zero(scores, quantiles.lowered(-deviations))
    high = _level_of_zero(scores, _rising(quantiles.lowered(deviations), len(below)))
    is_unresolved = low <= special.ndtr(lowest)
    is_all_but_sure = high >= special.ndtr(highest)
    return Probabilities(
        value, np.where(is_unresolved, 0.0, low), np.where(is_all_but_sure, 1.0, high)
    )


def _rising(bounds: Floats, of_target: int) -> Floats:
    """Let no lower bound of a quantile (levels, k) below the target's exceed one at a higher level.

    Errors differ between levels, and the bound must agree with the decision, made at the target.
    """
    from_target_down = np.minimum.accumulate(bounds[of_target::-1], axis=0)
    return np.r_[from_target_down[::-1], bounds[of_target + 1 :]]


def _level_of_zero(scores: Floats, quantiles: Floats) -> Floats:
    """Return the least level (k,) at which each column of quantiles (levels, k) is not negative."""
    levels = []
    for grid, column in zip(scores.T, quantiles.T, strict=True):
        first = int(np.argmax(column >= 0))
        if column[first] < 0:
            levels.append(grid[-1])
        elif first == 0:
            levels.append(grid[0])
        else:
            pair = slice(first - 1, first + 1)
            levels.append(np.interp(0.0, column[pair], grid[pair]))
    return special.ndtr(np.array(levels))
