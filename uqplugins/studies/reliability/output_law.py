"""The law of an output over the inputs: a weighted mixture of its conditional laws.

    F(y) ≈ sum over points x of weight(x) F(y | x) / sum of the weights.

The points come from the input law, and from proposals that reach ever further into both tails. F
is computed at values that span the output's range, and the quantile function is interpolated
through them, along the normal score Φ⁻¹(F). With several outputs, x holds the earlier ones too.

A *chain* is an emulator's law of each output, given the inputs and the outputs before it. Points
are drawn as *scores*: independent standard normals, one for each input and each earlier output.
The proposals are those that the search for rare events finds on its way down a tail.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.generators import own_generator
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.discrete import DiscreteLaw, cuts_around
from uqplugins.laws.law import Law, normal_score
from uqplugins.laws.mixtures import (
    mixture_tails,
    quantiles_through,
)
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, through_points
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.rare_events.proposals import Proposal, alone, pooled, standard_normal
from uqplugins.studies.rare_events.search import TailSearch, search_tail
from uqplugins.studies.reliability.equality import tolerances, without_rounding
from uqplugins.studies.reliability.events import Event
from uqplugins.studies.reliability.integration import EmulatedEvent
from uqplugins.studies.scores import inputs_at

_RAREST = 1e-13  # The tail probability down to which proposals are sought: a score of 7.3.
_RAREST_CHECKED = 1e-8
_SCRAMBLINGS = 4
_SIZES = (2**12, 2**14, 2**17)  # The points of one scrambling, tried in turn,
_ERRORS = (0.02, 0.03, 0.1)  # until the tails' relative error is under this.
_CHECKED_SHARE = 0.9  # Of the values. The largest of so many errors is mostly chance.
_BODY_SHARE = 0.25  # Of the points, from the input law itself.
_ROWS_AT_ONCE = 512

# The normal scores near which F is computed: finely in the body, and out to the rarest tail.
_GRID = np.r_[np.arange(-7.5, -3, 0.25), np.arange(-3, 3, 1 / 12), np.arange(3, 7.6, 0.25)]
_MOST_ATOMS = 200
_JUST_BESIDE = 1e-13  # A share of an atom's size that is still well above its rounding.
_GAP = 3  # A step between two values that is so many times the shorter beside it may hold a gap,
_STEPS_IN_A_GAP = 12  # and is divided into so many.
_MOST_GAPS = 8
_KNOTS = np.arange(-9, 9.01, 1 / 32)  # Near a bound, the quantiles are far from straight.
_JUMP_WIDTH = 1e-8  # In normal scores, from an end of an atom to the knot beside it.
_FARTHEST_JUMP = 8  # A jump at a score beyond ±8 is an end of the support, and needs no knots.


def output_distribution(
    model: Any, *, inputs: Any = None, output: int | str | None = None, rng: Seed = 0
) -> Law:
    """Return the law of the output when the inputs follow their own law.

    The conditional laws are averaged by quasi-Monte Carlo, with importance sampling in both
    tails down to a probability of about 1e-13. Beyond that, a tail that has not ended goes on as a
    normal one.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    inputs : input law, optional
        Another law than that of the fit.
    output : int or str, optional
        Which output, if there are several.
    rng : int or numpy.random.Generator
        Scrambles the integration points.

    Returns
    -------
    Law
        One law, with ``cdf``, ``sf``, ``ppf``, ``mean``, ``sample`` and the like.

    Warns
    -----
    ExtrapolationWarning
        If the input law lies far outside the runs.
    ConvergenceWarning
        If the relative error of the tails, down to 1e-8, stays above 10% at a tenth of the values.

    Examples
    --------
    For a standard normal x and noise of deviation 3, ``10 + 4 x + noise`` has the law N(10, 5²).

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> X = uq.design([stats.norm()], 1000, rng=0)
    >>> y = 10 + 4 * X[:, 0] + np.random.default_rng(1).normal(0, 3, 1000)
    >>> law = uq.output_distribution(uq.QRGMM([stats.norm()]).fit(X, y))
    >>> print(f"{law.mean():.0f} {law.std():.0f}")
    10 5
    """
    fitted = check_emulator(model).fitted_model
    position = fitted.output_position(output)
    law = fitted.input_law(inputs)
    return tabulate_output(fitted.chain, position, law, rng, fitted.runs.Y[:, position])


@serial_blas()
def tabulate_output(
    chain: Chain, output: int, law: InputLaw, rng: Seed, of_runs: Floats | None = None
) -> Law:
    """Average one output's conditional laws over the inputs and the outputs before it.

    With that output ``of_runs``, atoms lie where the simulator has them, to the last digit.
    """
    rng = own_generator(rng)
    events = [Event(output, "", threshold=0.0, above=above) for above in (False, True)]
    lower, upper = (search_tail(EmulatedEvent(e, chain, law), _RAREST, rng) for e in events)
    proposal = _with_body([lower, upper], dimension=law.dimension + output)

    # Draws of the output itself show where to compute F: at them, and just below any atom.
    sample = _draw(proposal, chain, law, _SCRAMBLINGS * _SIZES[0], rng)
    draws = sample.Y[:, -1]
    heights = np.r_[-lower.heights, upper.heights]
    heights = heights[np.isfinite(heights)]
    if of_runs is not None:
        draws = without_rounding(draws, of_runs)
        heights = without_rounding(heights, of_runs)
    y = _with_others(_spanning_values(draws, sample.weights), heights)

    laws = chain.next_law(sample.X[::_SCRAMBLINGS], sample.Y[::_SCRAMBLINGS, :-1])
    if isinstance(laws, DiscreteLaw):
        cuts = np.unique(cuts_around(laws.grid, y))
        latent = through_points(_scores_at(cuts, proposal, chain, law, rng), cuts)
        return DiscreteLaw(latent, laws.grid, laws.first.min(), laws.last.max())
    y = _with_others(y, _across_gaps(y))
    return _law_through(y, _scores_at(_around_atoms(y, of_runs), proposal, chain, law, rng))


def _scores_at(
    y: Floats, proposal: Proposal, chain: Chain, law: InputLaw, rng: np.random.Generator
) -> Floats:
    """Return Φ⁻¹(F(y)), from samples that grow until it is precise."""
    for size, accepted in zip(_SIZES, _ERRORS, strict=True):
        samples = (_draw(proposal, chain, law, size, rng) for _ in range(_SCRAMBLINGS))
        sums = [_tails_at(y, sample, chain) for sample in samples]
        below, above = np.stack(sums, axis=1)  # Each has a row for each scrambling.
        error = _relative_error(below, above)
        if error <= accepted:
            break
    else:
        message = f"The output's law did not converge: its tails err by {error:.0%}."
        warn(message, ConvergenceWarning)
    total = np.sum(below + above, axis=0)
    return normal_score(below.sum(axis=0) / total, above.sum(axis=0) / total)


def _around_atoms(y: Floats, of_runs: Floats | None) -> Floats:
    """Move the two copies of each atom among the sorted ``y`` to just below and just above it."""
    firsts = np.flatnonzero(np.diff(y) == 0)
    atoms = y[firsts]
    padded = np.r_[-np.inf, y, np.inf]
    gaps = np.minimum(atoms - padded[firsts], padded[firsts + 3] - atoms)
    margins = _JUST_BESIDE * (np.abs(atoms) + np.where(np.isfinite(gaps), gaps, 1.0))
    if of_runs is not None:
        margins = np.maximum(margins, tolerances(atoms, of_runs))
    cuts = y.copy()
    cuts[firsts] -= margins
    cuts[firsts + 1] += margins
    return np.maximum.accumulate(cuts)


class _Sample(NamedTuple):
    """Weighted inputs, and a draw of the outputs up to the studied one, which sorts them."""

    X: Floats
    Y: Floats
    weights: Floats


def _with_body(tails: list[TailSearch], dimension: int) -> Proposal:
    """Return the mixture of the input law and of the proposals for the tails."""
    body = alone(standard_normal(dimension))
    of_tails = [proposal for tail in tails for proposal in tail.proposals]
    return pooled([body, pooled(of_tails)], [_BODY_SHARE, 1 - _BODY_SHARE]) if of_tails else body


def _draw(
    proposal: Proposal, chain: Chain, law: InputLaw, size: int, rng: np.random.Generator
) -> _Sample:
    scores, weights = proposal.weighted_draw(size, rng)
    X = inputs_at(law, scores)
    Y = chain.from_scores(X, np.c_[scores[:, law.dimension :], rng.standard_normal(size)])
    order = np.argsort(Y[:, -1])
    return _Sample(X[order], Y[order], weights[order])


def _tails_at(y: Floats, sample: _Sample, chain: Chain) -> Floats:
    """Return the weighted sums of ``P(Y <= y)`` and of ``P(Y > y)``, as two rows."""
    sums = np.zeros((2, len(y)))
    for rows in chunks(len(sample.X), _ROWS_AT_ONCE):
        laws = chain.next_law(sample.X[rows], sample.Y[rows, :-1])
        weights = sample.weights[rows]
        # With little noise, these sorted laws span few of the values.
        first = np.searchsorted(y, laws.from_score(SCORES[0]).min())
        stop = np.searchsorted(y, laws.from_score(SCORES[-1]).max(), "right")
        sums[1, :first] += weights.sum()
        sums[0, stop:] += weights.sum()
        sums[:, first:stop] += mixture_tails([(laws, weights)], y[first:stop])
    return sums


def _relative_error(below: Floats, above: Floats) -> float:
    """Return the standard error that the lesser tail has at nearly all values, over that tail."""
    lesser = np.where(below.sum(axis=0) < above.sum(axis=0), below, above) / (below + above)
    checked = lesser[:, lesser.mean(axis=0) >= _RAREST_CHECKED]
    errors = checked.std(axis=0, ddof=1) / checked.mean(axis=0) / np.sqrt(len(checked))
    return float(np.quantile(errors, _CHECKED_SHARE)) if errors.size else 0.0


def _with_others(values: Floats, others: Floats) -> Floats:
    """Add to sorted values those ``others`` that are new. The repeats that mark atoms stay."""
    return np.sort(np.r_[values, np.setdiff1d(others, values)])


def _across_gaps(values: Floats) -> Floats:
    """Return evenly spaced values within the longest steps that may hold a gap between modes."""
    distinct = np.unique(values)
    steps = np.diff(distinct)
    beside = np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
    longest_first = np.argsort(-steps)
    gaps = longest_first[(steps > _GAP * beside)[longest_first]][:_MOST_GAPS]
    return np.linspace(distinct[gaps], distinct[gaps + 1], _STEPS_IN_A_GAP + 1)[1:-1].ravel()


def _spanning_values(draws: Floats, weights: Floats) -> Floats:
    """Return sorted draws near the quantiles at the scores `_GRID`, and both extremes.

    A value that was drawn more than once is an atom. It is repeated in the result, so that F on
    either side of it can show the whole jump.
    """
    order = np.argsort(draws)
    ordered = draws[order]
    last = len(draws) - 1

    # Each tail is summed from its own end, where its tiny weights keep their digits.
    tail_weights = special.ndtr(-np.abs(_GRID)) * weights.sum()
    from_below = np.cumsum(weights[order])
    from_above = np.cumsum(weights[order][::-1])
    lower_ranks = np.searchsorted(from_below, tail_weights[_GRID < 0])
    upper_ranks = last - np.searchsorted(from_above, tail_weights[_GRID >= 0])
    ranks = np.unique(np.clip(np.r_[0, lower_ranks, upper_ranks, last], 0, last))

    values, value_of_draw, counts = np.unique(draws, return_inverse=True, return_counts=True)
    heaviest_first = np.argsort(-np.bincount(value_of_draw, weights))
    atoms = values[heaviest_first[counts[heaviest_first] > 1][:_MOST_ATOMS]]
    return _with_others(np.sort(np.r_[atoms, atoms]), ordered[ranks])


def _law_through(y: Floats, scores: Floats) -> ScorePolyline:
    """Return the law under which the sorted values ``y`` have these normal scores.

    Its quantile function is linear in the score between knots: a fine grid, and these scores.
    An atom is repeated, with the scores from just below and just above it. Between these, the
    quantile function must be flat at the atom, and so it gets more knots there.
    """
    left_limits = np.flatnonzero(np.diff(y) == 0)
    atoms = left_limits + 1

    # Two knots lie just inside each atom's range of scores, and a third just above it.
    starts = scores[left_limits]
    ends = scores[atoms]
    corners = np.r_[starts + _JUMP_WIDTH, ends - _JUMP_WIDTH, ends + _JUMP_WIDTH]
    own = np.r_[corners, np.delete(scores, np.r_[left_limits, atoms])]
    knots = np.union1d(_KNOTS, own[np.abs(own) < _FARTHEST_JUMP])

    quantiles = quantiles_through(scores, y, knots)
    for atom, start, end in zip(y[atoms], starts, ends, strict=True):
        quantiles[(start < knots) & (knots < end)] = atom  # The cubic may pass it by a rounding.
    return ScorePolyline(knots, np.maximum.accumulate(quantiles))
