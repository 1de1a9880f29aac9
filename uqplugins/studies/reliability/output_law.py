"""The law of an output over the inputs: a weighted mixture of its conditional laws.

    F(y) ≈ sum over points x of weight(x) F(y | x) / sum of the weights.

The points come from the input law, and from proposals that reach ever further into both tails. F
is computed at values that span the output's range, and the quantile function is interpolated
through them, along the normal score Φ⁻¹(F). With several outputs, x holds the earlier ones too.

A *chain* is an emulator's law of each output, given the inputs and the outputs before it. Points
are drawn as *scores*: independent standard normals, one for each input and then each output.
A *proposal* is a normal law of the scores, moved a step into a tail by the cross-entropy method.
With ``n_k`` points from the density ``q_k``, a weight is ``φ / sum over k of n_k q_k``.
"""

from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.generators import own_generator
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.discrete import DiscreteLaw, discrete_mixtures
from uqplugins.laws.law import Law
from uqplugins.laws.mixtures import (
    left_limits_among,
    mixture_scores,
    onto_atoms,
    quantiles_through,
    with_left_limits,
)
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.cross_entropy import steps_into_tail
from uqplugins.studies.importance import (
    draw_mixture,
    inputs_at,
    mixture_weights,
    outputs_at,
    standard_proposal,
)

_RAREST = 1e-13  # The tail probability down to which proposals are sought: a score of 7.3.
_BODY_POINTS = 8192  # From the input law itself.
_POINTS_PER_PROPOSAL = 1024
_ROWS_AT_ONCE = 512
# The normal scores near which F is computed: finely in the body, and out to the rarest tail.
_GRID = np.r_[np.arange(-7.5, -3, 0.25), np.arange(-3, 3, 1 / 12), np.arange(3, 7.6, 0.25)]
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
    return tabulate_output(fitted.chain, position, fitted.input_law(inputs), rng)


@serial_blas()
def tabulate_output(chain: Chain, output: int, law: InputLaw, rng: Seed) -> Law:
    """Average one output's conditional laws over the inputs and the outputs before it."""
    rng = own_generator(rng)
    given = law.dimension + output  # The scores that fix its law. One more is its own noise.
    proposals = [standard_proposal(given + 1)]
    sizes = [_BODY_POINTS]
    for above in (False, True):
        for step in steps_into_tail(chain, output, law, rng, above=above, rarest=_RAREST):
            proposals.append(step.proposal)
            sizes.append(_POINTS_PER_PROPOSAL)

    # Draws of the output itself show where to compute F: at them, and just below any atom.
    draws = draw_mixture(proposals, sizes, rng)
    X = inputs_at(law, draws.scores)
    Y = outputs_at(chain, law, draws.scores)
    spanning = _spanning_values(Y[:, output], draws.weights)

    # F integrates the output's own noise exactly, so the weights must leave its score out.
    marginals = [proposal.marginal(given) for proposal in proposals]
    weights = mixture_weights(marginals, sizes, draws.scores[:, :given])
    components = (
        (chain.next_law(X[rows], Y[rows, :output]), weights[rows])
        for rows in chunks(len(X), _ROWS_AT_ONCE)
    )
    first_law = chain.next_law(X[:1], Y[:1, :output])
    if isinstance(first_law, DiscreteLaw):
        return discrete_mixtures(components, first_law.grid, np.unique(spanning))
    y = with_left_limits(spanning)
    return _law_through(y, scores=mixture_scores(components, y))


def _spanning_values(draws: Floats, weights: Floats) -> Floats:
    """Return sorted draws near the quantiles at the scores `_GRID`, and both extremes.

    A value that was drawn more than once is an atom. It is repeated in the result, so that one
    copy can be moved just below it, and F there and at the atom shows the whole jump.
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

    after_first = ranks[1:]
    on_atoms = after_first[ordered[after_first - 1] == ordered[after_first]]
    return np.sort(ordered[np.r_[ranks, on_atoms]])


def _law_through(y: Floats, scores: Floats) -> ScorePolyline:
    """Return the law under which the increasing values ``y`` have these normal scores.

    Its quantile function is linear in the score between knots, which are the fixed grid `SCORES`.
    An atom shows as two values: one just below it, then itself. Between their scores, the
    quantile function must be flat at the atom, and so it gets more knots there.
    """
    left_limits = left_limits_among(y)
    atoms = left_limits + 1

    # Two knots lie just inside each atom's range of scores, and a third just above it.
    starts = scores[left_limits]
    ends = scores[atoms]
    corners = np.r_[starts + _JUMP_WIDTH, ends - _JUMP_WIDTH, ends + _JUMP_WIDTH]
    knots = np.union1d(SCORES, corners[np.abs(corners) < _FARTHEST_JUMP])

    return ScorePolyline(knots, onto_atoms(quantiles_through(scores, y, knots), y))
