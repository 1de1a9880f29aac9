"""The weights of a blend: those of least held-out CRPS, averaged over resamplings (stacking).

Among good candidates, where the minimum lies is mostly noise. So it is found for many Bayesian
bootstrap resamplings of the sites, and the weights are their mean. See ``docs/methods/blend.md``.

A blend averages the quantile functions of *candidate* emulators. A *site* is a distinct input
point, with all its runs. The CRPS is the continuous ranked probability score. ``held_out`` has
each candidate's quantiles at runs that it was not fitted to, at the levels Φ(z) of 21 normal
*scores* z from -2.5 to 2.5.
"""

import itertools

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.automatic.cross_validation import HeldOut
from uqplugins.emulators.core.error_factor import JUDGED_SCORES
from uqplugins.laws.scoring_rules import quantile_crps

# The settings below are empirical.
_RESAMPLINGS = 200
_GRID_STEPS = 8  # Weights are searched in multiples of one over this.
_LEAST_WEIGHT = 0.12  # A lighter member is dropped, since each costs a fit and slows predictions.
_SPREAD_FLOOR = 0.5  # Of the mean spread, so that no nearly noiseless run decides alone.
_GROSS_ERROR = 100  # In spreads. A run that is farther from every prediction counts as that far.
_PRIOR_SITES = 5  # The pull towards equal weights counts as the loss of this many sites.
_LEADING_WEIGHT = 0.5  # A candidate leads if its weight is above this,
_HELPING_WEIGHT = 0.2  # and helps if it is above this,
_NEARLY_ALWAYS = 0.9  # in this share of the resamplings.
_TIED = 1.0  # Standard errors of a difference in CRPS.
_NEIGHBOURS = 3
_MOST_ISOLATION = 3.0  # More would let a few outlying runs choose the blend.
_MOST_SITES_MEASURED = 1000

_TINY = 1e-300  # Keeps a division defined if no run has any spread.
# The positions of the scores -1 and 1. A run's spread is the distance between these quantiles.
_LOWER_SIGMA, _UPPER_SIGMA = np.searchsorted(JUDGED_SCORES, [-1.0, 1.0])


def blend_weights(
    held_out: HeldOut, must_lead: set[str], must_help: set[str], seed: int
) -> dict[str, float]:
    """Return each candidate's weight, by its tag; they add up to one.

    A candidate in ``must_lead`` is under suspicion. It counts only if it earns most of the weight
    in nearly every resampling. One in ``must_help`` counts if, in as many, the loss alone gives it
    some weight. Those whose laws may have gaps stand *apart*, since an average with the others
    would fill these. The heaviest takes all if they earn most of it and the best single candidate
    is theirs, or if they tie with it; and otherwise none.
    """
    rng = np.random.default_rng(seed)
    tags = list(held_out.quantiles)
    quantiles = np.array(list(held_out.quantiles.values()))
    grid = _simplex_grid(len(tags))
    losses = _losses(grid, quantiles, held_out.runs, rng)

    # Good candidates err in different ways, so that their plain average is hard to beat on the
    # evidence of few runs. A multiple of |w|², which is least at equal weights, says so.
    loss_of_a_site = losses.mean(axis=1).min() / (held_out.runs.sites().max() + 1)
    penalised = losses + _PRIOR_SITES * loss_of_a_site * np.sum(grid**2, axis=1, keepdims=True)

    leads = np.mean(grid[penalised.argmin(axis=0)] > _LEADING_WEIGHT, axis=0) >= _NEARLY_ALWAYS
    barred = np.isin(tags, list(must_lead)) & ~leads
    # Help is judged without those: or two good candidates could bar each other, and leave the poor.
    helps = np.mean(_best_weights(grid, losses, barred) > _HELPING_WEIGHT, axis=0) >= _NEARLY_ALWAYS
    barred |= np.isin(tags, list(must_help)) & ~helps

    is_apart = np.isin(tags, list(held_out.gapped))
    earned = _best_weights(grid, losses, barred).mean(axis=0)
    alone = np.where(barred, np.inf, losses.mean(axis=1)[grid.argmax(axis=0)])
    apart_wins = earned[is_apart].sum() > _LEADING_WEIGHT and is_apart[alone.argmin()]
    apart_wins = apart_wins or _gaps_hold_their_own(held_out, tags, alone)
    barred |= ~is_apart if apart_wins else is_apart

    weights = _best_weights(grid, penalised, barred).mean(axis=0)
    weights[weights < min(_LEAST_WEIGHT, weights.max())] = 0.0
    if apart_wins:  # Their gaps lie at other levels, so that they would fill each other's too.
        weights = np.eye(len(tags))[weights.argmax()]
    return dict(zip(tags, (weights / weights.sum()).tolist(), strict=True))


def _gaps_hold_their_own(held_out: HeldOut, tags: list[str], losses: Floats) -> bool:
    """Tell whether a candidate found gaps in each half, and is not clearly behind the best.

    The CRPS hardly sees a gap, whereas the candidate's own evidence did, each time.
    """
    leader = tags[losses.argmin()]
    allowed = {tag for tag, loss in zip(tags, losses, strict=True) if np.isfinite(loss)}
    return any(held_out.lag(tag, leader) < _TIED for tag in held_out.always_gapped & allowed)


def _best_weights(grid: Floats, losses: Floats, barred: Bools) -> Floats:
    """Return, for each resampling, the weights of least loss that leave out the ``barred``."""
    is_allowed = ~grid[:, barred].any(axis=1)
    return grid[is_allowed][losses[is_allowed].argmin(axis=0)]


def _losses(grid: Floats, quantiles: Floats, runs: Runs, rng: np.random.Generator) -> Floats:
    """Return the loss of each row of weights in ``grid``, on each resampling.

    For ``quantiles`` Q (candidates, runs, scores), the loss of the weights w is

        sum_i e_site(i) * weight_i * isolation_i * CRPS(sum_k w_k Q_ki, y_i) / spread_i,

    where each site draws an exponential ``e``. The division by the spread, averaged over the
    candidates and kept off zero, lets quiet regions count nearly as much as noisy ones. The
    isolation lets the thinly covered regions count for more than their few runs.
    """
    sites = runs.sites()
    spreads = np.mean(quantiles[..., _UPPER_SIGMA] - quantiles[..., _LOWER_SIGMA], axis=0)
    never_zero = spreads + _SPREAD_FLOOR * spreads.mean() + _TINY
    run_weights = runs.weights * _isolations(runs) / never_zero

    # Beyond all the quantiles, a run's distance adds the same to every blend's CRPS. The clip
    # changes no difference, and keeps one diverged run from setting the size of the loss.
    reach = _GROSS_ERROR * never_zero
    y = np.clip(runs.y, quantiles.min(axis=(0, 2)) - reach, quantiles.max(axis=(0, 2)) + reach)

    losses_by_site = []
    for weights in grid:
        crps = quantile_crps(np.tensordot(weights, quantiles, axes=1), JUDGED_SCORES, y)
        losses_by_site.append(np.bincount(sites, run_weights * crps))
    return np.array(losses_by_site) @ rng.exponential(size=(sites.max() + 1, _RESAMPLINGS))


def _isolations(runs: Runs) -> Floats:
    """Return each run's distance to the third nearest other site, over the median; from 1 to 3.

    Distances are in units of each input's range. A fit errs most where they are long, and so does
    a user who asks about any point of the box.
    """
    from scipy.spatial.distance import cdist

    ranges = np.ptp(runs.X, axis=0)
    points = (runs.X - runs.X.min(axis=0)) / np.where(ranges > 0, ranges, 1.0)
    sites = np.unique(points, axis=0)
    # Very many sites are thinned, to save time. The rank is then that among the sites kept.
    sites = sites[:: len(sites) // _MOST_SITES_MEASURED + 1]
    rank = min(_NEIGHBOURS, len(sites) - 1)
    parts = (cdist(points[rows], sites) for rows in chunks(len(points), _MOST_SITES_MEASURED))
    distances = np.concatenate([np.partition(part, rank)[:, rank] for part in parts])
    return np.clip(distances / (np.median(distances) + _TINY), 1.0, _MOST_ISOLATION)


def _simplex_grid(size: int) -> Floats:
    """Return all the vectors of ``size`` weights on the grid that add up to one, one a row."""
    leading = itertools.product(range(_GRID_STEPS + 1), repeat=size - 1)
    steps = [(*some, _GRID_STEPS - sum(some)) for some in leading if sum(some) <= _GRID_STEPS]
    return np.array(steps) / _GRID_STEPS
