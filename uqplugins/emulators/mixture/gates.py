"""The regimes' probabilities, as a softmax of expansions in the inputs.

The first regime's logit is zero. Each of the others has a *gate*: the regression for its logit.
"""

from collections.abc import Sequence

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.priors import ExpectedVariances
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.mixture.regressions import Newton, Regression, scored

# Empirical. A logit of a few units takes a regime from rare to usual, and is mostly near a plane.
_GATE_VARIANCES = ExpectedVariances(
    linear_term=-1.0, per_input=-4.0, per_degree=-1.0, per_log_degree=-3.0
)
_FIRST_TERMS = 12
_LARGEST_LOGIT = 200.0  # No regime is quite impossible, so that logs stay finite.
_LEAST_INFORMATION = 1e-4  # Of a run. Where a gate is sure and wrong, its step is one over this.


def new_gate(space: TermSpace) -> AdaptiveRegression:
    """Return a gate whose logit is zero."""
    return AdaptiveRegression(space, space.likeliest_terms(_FIRST_TERMS), _GATE_VARIANCES)


def log_probabilities(logits: Sequence[Floats], rows: int) -> Floats:
    """Return the regimes' log probabilities (regimes, rows), from all logits but the first."""
    table = np.clip([np.zeros(rows), *logits], -_LARGEST_LOGIT, _LARGEST_LOGIT)
    return table - np.logaddexp.reduce(table, axis=0)


def improved_gates(
    gates: Sequence[Regression], shares: Floats, weights: Floats, *, grows: bool = False
) -> tuple[Regression, ...]:
    """Take a step on each gate in turn, towards the regimes' ``shares`` (regimes, runs)."""
    moved = list(gates)
    for number, gate in enumerate(gates):
        newton = gate_problem(moved, number, shares[number + 1], weights)
        moved[number] = scored(gate, newton, grows=grows)
    return tuple(moved)


def gate_problem(
    gates: Sequence[Regression], number: int, shares: Floats, weights: Floats
) -> Newton:
    """Return the logistic regression of one regime's shares, with the other gates as they are."""
    logits = [gate.fitted() for gate in gates]
    own_logits = logits.pop(number)
    others = np.logaddexp.reduce([np.zeros(len(weights)), *logits], axis=0)

    def log_likelihood(own: Floats) -> float:
        return float(weights @ (shares * own - np.logaddexp(own, others)))

    probabilities = np.exp(own_logits - np.logaddexp(own_logits, others))
    information = np.maximum(probabilities * (1 - probabilities), _LEAST_INFORMATION)
    return Newton(log_likelihood, (shares - probabilities) / information, weights * information)
