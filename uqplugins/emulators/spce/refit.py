"""A bootstrap replicate of a stochastic expansion: the same terms, fitted to reweighted runs.

It starts from the fit, and so stays with the same one of the likelihood's modes.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.chaos.latent import fitting_rule
from uqplugins.chaos.stochastic import StochasticExpansion
from uqplugins.data.runs import Runs
from uqplugins.solvers.stochastic_chaos.likelihood import ChaosLikelihood
from uqplugins.solvers.stochastic_chaos.newton import Prior, climb

# A refit starts near its mode, and need only be exact beside its own sampling error.
_STEPS = 15
_TOLERANCE = 0.1  # Of log posterior.
_FLAT_PRECISION = 1e-9  # In place of a prior: it only keeps redundant terms solvable.
_LEAST_BARRIER = 1.0  # Under σ, as the likelihood may grow without bound when that falls.


def refitted_expansion(
    expansion: StochasticExpansion,
    log_variances: tuple[Floats, ...],
    runs: Runs,
    factors: Floats,
    rng: np.random.Generator,
) -> StochasticExpansion:
    """Return the expansion at the mode for weights that are multiplied by ``factors``.

    If there are priors, of these ``log_variances``, their centres are drawn from them. The fit's σ
    does not maximise the likelihood, under either recipe. So it gets the prior that makes it
    the mode for the weights as they are, and the replicates scatter about it.
    """
    amplitudes = expansion.amplitudes
    sizes = [len(amplitude.basis) for amplitude in amplitudes]
    likelihood = ChaosLikelihood(
        y=(runs.y - expansion.centre) / expansion.spread,
        weights=runs.effective_weights(),
        columns=np.concatenate([amplitude.basis.matrix(runs.X).T for amplitude in amplitudes]),
        orders=np.repeat(np.arange(len(sizes)), sizes),
        rule=fitting_rule(expansion.latent, expansion.degree),
    )
    start = np.r_[*(amplitude.coefficients for amplitude in amplitudes), np.log(expansion.sigma)]

    precisions = np.full(sum(sizes), _FLAT_PRECISION)
    centres = start[:-1]
    if log_variances:
        precisions = np.exp(-np.concatenate(log_variances))
        centres = rng.normal(0.0, precisions**-0.5)
    pull_on_sigma = -likelihood.derivatives(start).gradient[-1]  # Downwards, in log σ.
    barrier = max(pull_on_sigma, _LEAST_BARRIER)
    prior = Prior(precisions, centres, expansion.sigma, barrier, power=pull_on_sigma - barrier)

    reweighted = replace(likelihood, weights=likelihood.weights * factors)
    parameters = climb(reweighted, prior, start, _STEPS, _TOLERANCE).parameters
    by_order = np.split(parameters[:-1], np.cumsum(sizes)[:-1])
    refits = [Expansion(old.basis, new) for old, new in zip(amplitudes, by_order, strict=True)]
    return replace(expansion, amplitudes=tuple(refits), sigma=float(np.exp(parameters[-1])))
