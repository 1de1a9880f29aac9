"""The rounds of a simulator that hides its randomness.

No emulator is precise over all the bounds. So QRGMM is fitted to the runs in a *window*, which
follows its optimum as a trust region does. The window halves in each round, down to a few of the
lengths over which an active margin moves by its own noise. Most runs fall near its centre.
If a margin has a rare second regime, a mixture takes the place of QRGMM.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.mixture import Mixture
from uqplugins.emulators.qrgmm import QRGMM
from uqplugins.errors import holding_warnings, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.sequential.design.planning import DesignPlanner, Goal, allowed_designs
from uqplugins.sequential.request import Request, box_law
from uqplugins.sequential.rounds import round_size
from uqplugins.studies.design.decision import DesignStudy
from uqplugins.studies.design.margins import emulated_margins
from uqplugins.studies.design.rare_regimes import misses_rare_regime, warn_if_contradicted
from uqplugins.studies.design.result import SafeDesign
from uqplugins.studies.design.space import Box
from uqplugins.studies.design.verdict import Evidence, safe_design
from uqplugins.studies.resampling import BootstrapOptions

# These are empirical.
_FIRST_SHARE = 0.15  # Of the budget, but at most so many runs for each variable:
_MOST_FIRST_RUNS_A_VARIABLE = 60
_ROUND_SHARE = 0.1
_NOISE_LENGTHS = 8.0  # The least reach of the window.
_WIDEST_LOCAL = 0.5  # Of the bounds: its final reach, in a variable that moves no active margin.
_INNER_SHARE = 0.5  # Of the reach, for new runs. The earlier ones beyond them steady the slopes.
_SHRINKING = 0.5
_LEAST_RUNS_A_VARIABLE = 12  # In a window.
_WIDENING = 1.3
_MOST_WIDENINGS = 60
_RETREATS = (1, 3, np.inf)  # Multiples of the reach, within which a safe design is looked for.
_NEARLY_ACTIVE = 1.0  # A quantile's distance from zero, in deviations of the noise.
_STEP = 0.02  # Of the window, for a difference quotient.


class HiddenNoisePlanner(DesignPlanner):
    """Runs are designs alone."""

    def __init__(self, request: Request, goal: Goal) -> None:
        super().__init__(request, goal)
        self._reach = goal.space.bounds.widths  # From the best design to the window's sides.

    def wide(self, start: int, rng: np.random.Generator) -> Floats:
        request = self.request
        space = self.goal.space
        most = _MOST_FIRST_RUNS_A_VARIABLE * len(space.names)
        wanted = min(_FIRST_SHARE * request.budget, most)
        size = self.wide_size(wanted, start)
        return allowed_designs(space, self.best, size, lambda n: space.bounds.spread(n, rng))

    def guided(self, start: int, rng: np.random.Generator) -> Floats:
        request = self.request
        window = self.goal.space.bounds.around(self.best, _INNER_SHARE * self._reach)

        def near_the_best(count: int) -> Floats:
            # No two coincide: the bootstrap would resample a site's replications as one.
            shares = rng.random((count, 1))
            return self.best + shares * (window.spread(count, rng) - self.best)

        size = round_size(_ROUND_SHARE * request.budget, request.budget - start, request.batch)
        return allowed_designs(self.goal.space, self.best, size, near_the_best)

    def update(self, rng: np.random.Generator) -> None:
        scores = special.ndtri(self.targets)
        with holding_warnings():  # Only the last fit's are the user's concern.
            study, _ = self._study(self._reach, options=None, rng=rng)
        self.best = study.best_guess(scores, self.best[None])
        reach = np.minimum(self._reach, study.box.widths)
        if not study.is_on_inner_edge(self.best):
            reach = _SHRINKING * reach
        self._reach = np.maximum(reach, self._least_reach(study, scores))

    def conclude(self, evidence: Evidence, rng: np.random.Generator) -> SafeDesign:
        bounds = self.goal.space.bounds
        for multiple in _RETREATS:
            with holding_warnings() as of_fit:
                study, model = self._study(
                    multiple * self._reach, self.goal.options, rng, evidence.margin_names
                )
            is_widest = np.array_equal(study.box, bounds)
            spanned = study.box.spanned_by(model.fitted_model.runs.X)
            study = replace(study, box=spanned if np.all(spanned.widths > 0) else study.box)
            decision = study.decide(self.targets, self.best[None])
            if decision.is_safe or is_widest:
                break
        for message, category in of_fit:
            warn(message, category)
        notes = warn_if_contradicted(model.fitted_model, self.targets) if decision.is_safe else ()
        evidence = evidence._replace(model=model, notes=evidence.notes + notes)
        return safe_design(study, decision, self.targets, evidence)

    def _study(
        self,
        reach: Floats,
        options: BootstrapOptions | None,
        rng: np.random.Generator,
        margin_names: tuple[str, ...] = (),
    ) -> tuple[DesignStudy, Emulator]:
        """Fit the runs in the window of this reach."""
        space = self.goal.space
        window = self._window(reach)
        is_inside = window.holds(self.outcomes.X)
        Y = self.outcomes.Y[is_inside]
        y: Any = dict(zip(margin_names, Y.T, strict=True)) if margin_names else Y
        model = self._emulator(box_law(space.names, *window), self.outcomes.X[is_inside], y)
        margins = emulated_margins(model.fitted_model, options, rng)
        return DesignStudy(space, window, margins, self.goal.confidence, self.seed), model

    def _emulator(self, law: InputLaw, X: Floats, y: Any) -> Emulator:
        with holding_warnings() as of_fit:
            model = QRGMM(law, independent=True, progress=False).fit(X, y)
        if misses_rare_regime(model.fitted_model, self.targets):
            return Mixture(law, rng=self.seed, independent=True, progress=False).fit(X, y)
        for message, category in of_fit:
            warn(message, category)
        return model

    def _window(self, reach: Floats) -> Box:
        """Return the window of this reach, or else the least wider one that holds enough runs."""
        bounds = self.goal.space.bounds
        least = max(_LEAST_RUNS_A_VARIABLE * len(reach), self.request.least_runs)
        for widenings in range(_MOST_WIDENINGS):
            window = bounds.around(self.best, _WIDENING**widenings * reach)
            if window.holds(self.outcomes.X).sum() >= least:
                return window
        return bounds

    def _least_reach(self, study: DesignStudy, scores: Floats) -> Floats:
        """Return a few of the lengths (d,) that move an active margin by its noise."""
        margins = study.margins
        best = self.best[None]
        one = np.ones_like(scores)
        noises = (margins.values(best, one) - margins.values(best, -one))[0] / 2
        is_active = margins.values(best, scores)[0] <= _NEARLY_ACTIVE * noises
        moves = np.diag(_STEP * study.box.widths)
        ahead = np.minimum(best + moves, study.box.high)
        behind = np.maximum(best - moves, study.box.low)
        rises = margins.values(ahead, scores) - margins.values(behind, scores)
        slopes = np.abs(rises) / np.diag(ahead - behind)[:, None]

        # A margin that has an atom here, or is flat, sets no length.
        counts = is_active & (noises > 0) & (slopes > 0)
        lengths = np.divide(noises, slopes, out=np.full_like(slopes, np.inf), where=counts)
        widest = _WIDEST_LOCAL * self.goal.space.bounds.widths
        return np.minimum(_NOISE_LENGTHS * lengths.min(axis=1), widest)
