"""A second form of the emulator, chosen by the runs that came nearest to an event.

The body of the runs chooses an emulator's form, and chooses it again in every resampling. If that
form is wrong in a tail, the bootstrap does not see it. A *focused* fit gives the runs weights that
fall with their rank r, from 0 for the nearest to failure to 1 for the farthest:

    weight = exp(-r / 0.2).

If the form is right, the two fits agree within their errors. If not, no run far from failure can
say which is the better, and so the interval holds both.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import holding_warnings
from uqplugins.progress import progress_bar
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.reliability.events import Event
from uqplugins.studies.reliability.integration import IntegrationPoints

_FOCUS = 0.2  # Empirical. It leaves the worth of two fifths of the runs.
_TAIL_SCORE = 2.0  # The normal score of the quantile by which runs are ranked.
_DEEPEST_SHARE = 0.99  # Of the probability.


def with_disagreement(
    offsets: Bounds, points: IntegrationPoints, fitted: FittedModel, rng: np.random.Generator
) -> Bounds:
    """Move one of a bootstrap's ``offsets`` out, by the probit from the fit to a focused one."""
    with holding_warnings(), progress_bar("", show=False):
        focused = fitted.reselected(_weight_factors(points, fitted), rng)
    disagreement = points.probit(focused.chain) - points.probit(fitted.chain)
    return Bounds(offsets.low + min(disagreement, 0.0), offsets.high + max(disagreement, 0.0))


def _weight_factors(points: IntegrationPoints, fitted: FittedModel) -> Floats:
    """Return a factor for each run, of mean one.

    Runs are ranked by the emulator at their inputs. Their own outputs would select their noise.
    A run may also lie too deep in failure: beyond the points from which the probability comes.
    It then ranks as one that is as far on the other side of their median.
    """
    from scipy.stats import rankdata

    depths = _depths(points.event, fitted, fitted.runs.X)
    terms = points.terms(fitted.chain)
    if terms.any():
        at_points = _depths(points.event, fitted, points.X)
        shares = [0.5, _DEEPEST_SHARE]
        median, deepest = np.quantile(at_points, shares, weights=terms, method="inverted_cdf")
        depths = np.where(depths > deepest, 2 * median - depths, depths)
    factors = np.exp(-rankdata(-depths) / len(depths) / _FOCUS)
    return factors / factors.mean()


def _depths(event: Event, fitted: FittedModel, X: Floats) -> Floats:
    """Return a quantile on the event's side at each point, signed to grow towards failure."""
    side = 1.0 if event.above else -1.0
    scores = np.zeros((len(X), event.output + 1))  # Any earlier outputs are at their medians.
    scores[:, -1] = side * _TAIL_SCORE
    return side * fitted.chain.from_scores(X, scores)[:, -1]
