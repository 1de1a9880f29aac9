"""The EM algorithm, for a mixture of given regimes.

A *regime* is a continuous *expert*, or a point mass. Its *share* of a run is the probability that
the run came from it, given the run's output. Fits are compared by their *evidence*: the log
marginal likelihood, by Laplace's approximation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.mixture.experts import ExpertFit, improved, location_problem
from uqplugins.emulators.mixture.gates import improved_gates, log_probabilities
from uqplugins.emulators.mixture.observations import Observations, PointMass
from uqplugins.emulators.mixture.regressions import Newton, Regression, occam_penalty

_LEAST_SHARE = 1e-12  # A smaller one is dropped: times a far run's square, it could still count.
_LEAST_RUNS = (
    1e-6  # Spread over all the runs of an expert that has none, to keep its steps defined.
)
_STEPS_PER_GROWTH = 4  # New terms are sought in one step of so many,
_GROWTHS = 4  # so many times.
# A run of steps has converged when one changes the evidence by less than this, plus this a run.
_TOLERANCE = 0.01
_TOLERANCE_PER_RUN = 1e-5
_PATIENCE = 6


@dataclass(frozen=True, eq=False)
class MixtureFit:
    """A mixture between two steps. Its regimes are the ``experts``, and then the ``masses``."""

    observations: Observations
    experts: tuple[ExpertFit, ...]
    masses: tuple[PointMass, ...]
    gates: tuple[Regression, ...]
    converged: bool = False

    @cached_property
    def log_joint(self) -> Floats:
        """The log of each regime's probability times its likelihood, as (regimes, runs)."""
        observations = self.observations
        logs = [
            *(
                np.where(observations.on_inner_atom, -np.inf, e.log_likelihoods)
                for e in self.experts
            ),
            *(np.where(observations.are_on(mass), 0.0, -np.inf) for mass in self.masses),
        ]
        logits = [gate.fitted() for gate in self.gates]
        return logs + log_probabilities(logits, rows=len(observations.y))

    @cached_property
    def log_likelihoods(self) -> Floats:
        """The mixture's, of each run."""
        return np.logaddexp.reduce(self.log_joint, axis=0)

    @cached_property
    def shares(self) -> Floats:
        """Each regime's share of each run, as (regimes, runs): the E step."""
        shares = np.exp(self.log_joint - self.log_likelihoods)
        return np.where(shares < _LEAST_SHARE, 0.0, shares)

    @cached_property
    def evidence(self) -> float:
        """The log marginal likelihood. It needs a step to have been taken."""
        penalties = [*(e.penalty for e in self.experts), *map(occam_penalty, self.gates)]
        return float(self.observations.weights @ self.log_likelihoods - sum(penalties))

    def weights_of(self, shares: Floats) -> Floats:
        """Return the weights of the runs for a regime that has these shares of them."""
        weights = self.observations.weights * shares
        return weights if weights.sum() > _LEAST_RUNS else weights + _LEAST_RUNS / len(weights)


def stepped(fit: MixtureFit, shares: Floats, *, grows: bool = False) -> MixtureFit:
    """Take the M step, for these ``shares``. If it ``grows``, the expansions renew their terms."""
    experts: list[ExpertFit] = []
    for number, expert in enumerate(fit.experts):
        if expert.base is not None:
            expert = replace(expert, base=experts[0].locations)
        followers = followers_of(fit, shares) if number == 0 else []
        weights = fit.weights_of(shares[number])
        experts.append(improved(expert, weights, grows=grows, followers=followers))
    gates = improved_gates(fit.gates, shares, fit.observations.weights, grows=grows)
    return replace(fit, experts=tuple(experts), gates=gates, converged=False)


def followers_of(fit: MixtureFit, shares: Floats) -> list[Newton]:
    """Return the likelihoods of the experts that follow the first, in that one's location."""
    return [
        location_problem(expert, fit.weights_of(own), in_base=True)
        for expert, own in zip(fit.experts, shares, strict=False)
        if expert.base is not None
    ]


def iterated(fit: MixtureFit, most_steps: int, *, grows: bool = True) -> MixtureFit:
    """Alternate the two steps until the evidence settles, or for ``most_steps``.

    The priors and the floors move too, and so the evidence may go round in small circles. That
    counts as settled once it has reached no new height for some steps.
    """
    tolerance = _TOLERANCE + _TOLERANCE_PER_RUN * fit.observations.weights.sum()
    evidences = [-np.inf]
    for number in range(most_steps):
        growths, phase = divmod(number, _STEPS_PER_GROWTH)
        fit = stepped(fit, fit.shares, grows=grows and phase == 0 and growths < _GROWTHS)
        evidences.append(fit.evidence)
        earlier = max(evidences[:-_PATIENCE], default=-np.inf)
        has_stalled = max(evidences[-_PATIENCE:]) < earlier + _PATIENCE * tolerance
        if has_stalled or abs(evidences[-1] - evidences[-2]) < tolerance:
            return replace(fit, converged=True)
    return fit
