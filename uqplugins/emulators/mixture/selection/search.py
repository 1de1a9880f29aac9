"""Choose the regimes by the evidence: start from one expert, and split one at a time.

A *regime* is a continuous expert or a point mass. Its *shares* are the probabilities that the runs
came from it. See ``docs/methods/mixture.md``.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.location_scale.evidence import CLEAR_GAIN
from uqplugins.emulators.mixture.em import MixtureFit, iterated, stepped
from uqplugins.emulators.mixture.experts import (
    ExpertFit,
    new_expert,
)
from uqplugins.emulators.mixture.gates import new_gate
from uqplugins.emulators.mixture.observations import Observations, PointMass
from uqplugins.emulators.mixture.selection.forms import Forms, simplified
from uqplugins.emulators.mixture.selection.misfit import shows_misfit
from uqplugins.emulators.mixture.selection.starts import splits, uncrossed
from uqplugins.emulators.mixture.shape import NORMAL
from uqplugins.laws.warps import Warp
from uqplugins.progress import tick

MOST_EXPERTS = 5

# Empirical numbers of steps. They trade the time of a fit against the chance of a poor maximum.
_STEPS_ON_A_START = 2  # With its shares as they are given.
_RACE = ((1, 4), (3, 2), (8, 1))  # Steps for every start that is left, and how many then go on.
_STEPS_TO_SETTLE = 40
_ROUNDS_OF_FORMS = 3  # A new form changes the shares, and so may call for another.
_HOPELESS = 10.0  # A winner of the race that trails by this much evidence is not worked on.
_TERMS_TESTED = 6  # For a trend in what a fit leaves.
_LEAST_RUNS_TO_SPLIT = 10
_OTHER_SHARE = 0.02  # What a start leaves to the side that a run is not given to.


@dataclass(frozen=True, eq=False)
class Search:
    """The runs, the ``forms`` that the experts may take, and the source of random starts."""

    observations: Observations
    forms: Forms
    rng: np.random.Generator

    def best(
        self, root: ExpertFit, choices: list[tuple[PointMass, ...]], counts: range
    ) -> MixtureFit:
        """Return the best mixture, whose number of experts is in ``counts``.

        ``root`` is a robust fit to all the runs. Its point masses are one of the ``choices``.
        """
        singles = [self._refined(self._with_masses(root, masses)) for masses in choices]
        best = max(singles, key=lambda fit: fit.evidence)
        # Outliers spoil a fit with normal noise, and so would hide themselves from a split of it.
        parent = best if best.masses else replace(best, experts=(root,))
        for count in range(2, counts.stop):
            is_required = count <= counts.start
            if not (is_required or shows_misfit(best, self._lowest_terms)):
                break
            winner = self._race(list(self._splits_of(parent, best.shares)))
            if winner is None or not (is_required or winner.evidence > best.evidence - _HOPELESS):
                break
            rival = self._refined(winner)
            if not (is_required or rival.evidence > best.evidence + CLEAR_GAIN):
                break
            best = parent = rival
        return self._with_shared_trend(best)

    def of_masses(self, masses: tuple[PointMass, ...]) -> MixtureFit:
        """Return the fit without an expert: a multinomial regression, for a few-valued output."""
        shares = np.array([self.observations.are_on(mass) for mass in masses], dtype=float)
        return iterated(self._started((), masses, shares), _STEPS_TO_SETTLE)

    @cached_property
    def _coordinates(self) -> Floats:
        return self.forms.space.columns(self.forms.space.linear_terms())[1:]

    @cached_property
    def _lowest_terms(self) -> Floats:
        return self.forms.space.columns(self.forms.space.likeliest_terms(_TERMS_TESTED))

    def _started(
        self, experts: tuple[ExpertFit, ...], masses: tuple[PointMass, ...], shares: Floats
    ) -> MixtureFit:
        """Return the regimes with new gates, after a few steps towards these shares."""
        gates = tuple(new_gate(self.forms.space) for _ in shares[1:])
        fit = MixtureFit(self.observations, experts, masses, gates)
        for _ in range(_STEPS_ON_A_START):
            fit = stepped(fit, shares)
        return fit

    def _with_masses(self, root: ExpertFit, masses: tuple[PointMass, ...]) -> MixtureFit:
        """Start one expert, beside point masses that take nearly all their own runs."""
        if not masses:
            return self._started((root,), masses, np.ones((1, len(self.observations.y))))
        own_share = np.where(self.observations.on_inner_atom, 1.0, 1 - _OTHER_SHARE)
        of_masses = np.array([self.observations.are_on(mass) * own_share for mass in masses])
        rest = np.maximum(1 - of_masses.sum(axis=0), 0.0)
        weights = self.observations.weights * rest
        expert = new_expert(self.forms.space, root.latent, root.warp, weights)
        return self._started((expert,), masses, np.vstack([rest, of_masses]))

    def _splits_of(self, fit: MixtureFit, shares: Floats) -> Iterator[MixtureFit]:
        """Yield starts in which one of the experts has become two."""
        for number, expert in enumerate(fit.experts):
            weights = fit.weights_of(shares[number])
            if weights.sum() < _LEAST_RUNS_TO_SPLIT:
                continue
            for is_taken in splits(expert, weights, self._coordinates, self.rng):
                parts = [shares[number] * ~is_taken, shares[number] * is_taken]
                if min(weights @ is_taken, weights @ ~is_taken) == 0:
                    continue
                stays = replace(expert, shape=NORMAL, shape_penalty=None)
                leaves = new_expert(
                    self.forms.space, expert.latent, expert.warp, weights * is_taken
                )
                experts = (*fit.experts[:number], stays, leaves, *fit.experts[number + 1 :])
                new_shares = np.vstack([*shares[:number], *parts, *shares[number + 1 :]])
                yield self._started(experts, fit.masses, new_shares)

    def _with_shared_trend(self, fit: MixtureFit) -> MixtureFit:
        """Try experts that follow the first one's location, each at a distance of its own.

        Where modes rise and fall together, all the runs then tell of their one curve. That can
        also settle whether they cross, which two free curves leave open.
        """
        plane = len(self._coordinates) + 1
        curved = [e for e in fit.experts if e.location.posterior.determined.sum() > plane + 1]
        if len(curved) < 2:
            return fit
        present = fit.experts[0].warp
        warps = dict.fromkeys([Warp(present.centre, present.spread), present])
        all_shares = [fit.shares, *uncrossed(fit, self._coordinates)]
        starts = [self._following(fit, warp, shares) for warp in warps for shares in all_shares]
        rival = simplified(iterated(self._race(starts) or fit, _STEPS_TO_SETTLE))
        return rival if rival.evidence > fit.evidence else fit

    def _following(self, fit: MixtureFit, warp: Warp, shares: Floats) -> MixtureFit:
        """Start as many experts as the fit has, of which all but the first follow that one."""
        space = self.forms.space
        latent = self.observations.latent(warp)
        own, *others = (fit.weights_of(row) for row in shares[: len(fit.experts)])
        first = new_expert(space, latent, warp, own)
        followers = [new_expert(space, latent, warp, w, base=first.locations) for w in others]
        return self._started((first, *followers), fit.masses, shares)

    def _race(self, starts: list[MixtureFit]) -> MixtureFit | None:
        """Return the start that leads after some steps; those that trail drop out early."""
        for steps, going_on in _RACE:
            starts = [iterated(start, steps) for start in starts]
            starts = sorted(starts, key=lambda fit: -fit.evidence)[:going_on]
            tick()
        return starts[0] if starts else None

    def _refined(self, fit: MixtureFit) -> MixtureFit:
        """Let the experts change places, warps and shapes, wherever the evidence gains by it."""
        for shares in list(uncrossed(fit, self._coordinates)):
            experts = tuple(
                new_expert(self.forms.space, expert.latent, expert.warp, fit.weights_of(own))
                for expert, own in zip(fit.experts, shares, strict=False)
            )
            fit = self._race([fit, self._started(experts, fit.masses, shares)]) or fit
        for _ in range(_ROUNDS_OF_FORMS):
            fit = iterated(fit, _STEPS_TO_SETTLE)
            reformed = self.forms.with_best_experts(fit)
            if reformed is fit:
                break
            fit = reformed
        return simplified(fit)
