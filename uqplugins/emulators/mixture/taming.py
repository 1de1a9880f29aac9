"""Turn a state of the EM algorithm into functions that stay tame where a regime has no runs.

An expert's polynomials are known only where it has a share of the runs, but its gate never quite
closes elsewhere. There they are *damped* towards their terms of low degree, and then clipped.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.data.probes import recombined_runs, uniform_in_box
from uqplugins.emulators.location_scale.damping import damped, terms_up_to
from uqplugins.emulators.location_scale.scale import allowed_log_range
from uqplugins.emulators.mixture.accounts import account_of
from uqplugins.emulators.mixture.em import MixtureFit
from uqplugins.emulators.mixture.experts import ExpertFit
from uqplugins.emulators.mixture.gates import log_probabilities
from uqplugins.emulators.mixture.model import Mixed
from uqplugins.emulators.mixture.regimes import Expert
from uqplugins.emulators.mixture.regressions import Regression, Surface
from uqplugins.supports.record import Support

# The posterior deviations past which an expansion is damped. A location's is that of its outputs.
_LOG_SCALE_TOLERANCE = 0.5
_LOGIT_TOLERANCE = 2.0
_OWN_SHARE = 0.2  # Of the greatest share that an expert has of any run. Such runs are its own.


def tamed(fit: MixtureFit, X: Floats, support: Support) -> Mixed:
    """Return the mixture that was fitted to runs at ``X``."""
    probes = np.r_[recombined_runs(X), uniform_in_box(X)]
    y, weights = fit.observations.y, fit.observations.weights
    shares = fit.shares[: len(fit.experts)].copy()
    for number, expert in enumerate(fit.experts):
        if expert.base is not None:  # Its runs tell of the first expert's location too.
            shares[0] += shares[number]
    experts = tuple(
        _tamed_expert(expert, fit.weights_of(own), own, probes)
        for expert, own in zip(fit.experts, shares, strict=True)
    )
    gates = tuple(_surface(gate, 1, _LOGIT_TOLERANCE, probes, weights) for gate in fit.gates)
    chances = np.exp(log_probabilities([gate.fitted() for gate in fit.gates], rows=len(X)))
    accounts = tuple(
        account_of(X, y, weights, *each) for each in zip(chances, fit.shares, strict=True)
    )
    return Mixed(experts, fit.masses, gates, support, accounts, fit.converged)


def _tamed_expert(expert: ExpertFit, weights: Floats, shares: Floats, probes: Floats) -> Expert:
    is_own = shares >= _OWN_SHARE * shares.max()
    locations = expert.location.fitted()[is_own]
    log_scales = expert.log_scales[is_own]
    deviation = float(np.sqrt(locations.var() + np.mean(np.exp(2 * log_scales))))
    # A whole range more on either side reaches nine deviations of a normal input, on a plane.
    margin = np.ptp(locations)
    return Expert(
        expert.warp,
        _surface(expert.location, 1, deviation, probes, weights),
        _surface(expert.scale, 0, _LOG_SCALE_TOLERANCE, probes, weights),
        expert.log_typical,
        location_range=(float(locations.min() - margin), float(locations.max() + margin)),
        log_range=allowed_log_range(log_scales),
        shape=expert.shape,
        follows=expert.base is not None,
    )


def _surface(
    regression: Regression, degree: int, tolerance: float, probes: Floats, weights: Floats
) -> Surface:
    """Return the expansion, damped towards its terms up to ``degree`` if a probe needs that."""
    assert isinstance(regression, AdaptiveRegression)
    simple = terms_up_to(regression, degree)
    return Surface(damped(regression, simple, tolerance, probes, weights), regression.log_variance)
