"""Choose a sparse basis by least-angle regression (LARS), and fit it by least squares.

LARS orders the terms. Each leading set of them is refitted by least squares, and the one of least
corrected leave-one-out error is kept: the *hybrid* method of Blatman and Sudret. A term is named by
its degrees in each input, and ``space`` evaluates terms at the design.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.least_squares import Regression, least_squares
from uqplugins.chaos.term_space import TermSpace
from uqplugins.progress import tick

_ROUNDING = 1e-12  # A correlation or a column's norm, beside the first or its own, that is none.
_REDUNDANT = (
    1e-10  # The share of a term's squared norm that the active ones must leave unexplained.
)
_ROUNDING_ERROR = 1e-26  # As a share of the mean square of y: errors of 1e-13 of its size.
# The path is left once the error has not fallen for this share of its length, or so many steps.
_PATIENCE_SHARE = 0.1
_LEAST_PATIENCE = 10
_DEGREES_WITHOUT_GAIN = 2


def sparse_least_squares(
    space: TermSpace, candidates: Sequence[Ints], y: Floats, weights: Floats
) -> Regression:
    """Return the best hybrid fit on some growing sets of terms, each with the constant first.

    They are tried in turn, until two in a row bring no gain.
    """
    rounding = _ROUNDING_ERROR * np.mean(y**2)
    best = least_squares(space, candidates[0][:1], y, weights)
    failures = 0
    for indices in candidates:
        fit = _best_on_path(space, indices, y, weights)
        if max(fit.error, rounding) < max(best.error, rounding):
            best = fit
            failures = 0
        else:
            failures += 1
        if failures == _DEGREES_WITHOUT_GAIN:
            break
    return best


def least_angle_order(columns: Floats, y: Floats, weights: Floats) -> Iterator[int]:
    """Yield the positions of ``columns`` (terms, rows) in the order in which LARS takes them.

    The fit moves in the direction that keeps the active terms equally correlated with the
    residual, until another term is as correlated, which then joins them. A constant is always in
    the model, and a term that adds nothing to the active ones is passed over.
    """
    shares = weights / weights.sum()
    centred = (columns - (columns @ shares)[:, None]) * np.sqrt(shares)
    norms = np.linalg.norm(centred, axis=1)
    is_open = norms > _ROUNDING * np.sqrt(columns**2 @ shares)
    terms = centred / np.where(is_open, norms, 1.0)[:, None]
    correlations = terms @ (np.sqrt(shares) * (y - y @ shares))
    least_correlation = _ROUNDING * np.abs(correlations).max()

    active: list[int] = []
    for _ in range(len(terms)):
        sizes = np.where(is_open, np.abs(correlations), 0.0)
        newest = int(sizes.argmax())
        if sizes[newest] <= least_correlation:
            return
        is_open[newest] = False
        chosen = terms[[*active, newest]]
        inverse_gram = np.linalg.pinv(chosen @ chosen.T, rcond=_REDUNDANT, hermitian=True)
        if np.trace(inverse_gram @ chosen @ chosen.T) < len(chosen) - 0.5:  # The trace is the rank.
            continue
        active.append(newest)
        yield newest

        # Along this direction, the size of each active correlation falls at the rate one.
        rates = terms @ (np.sign(correlations[active]) @ inverse_gram @ chosen)
        common = np.abs(correlations[active]).max()
        signs = np.array([[-1.0], [1.0]])
        with np.errstate(divide="ignore", invalid="ignore"):
            meetings = (common + signs * correlations[is_open]) / (1 + signs * rates[is_open])
        correlations = correlations - np.min(meetings[meetings > 0], initial=common) * rates


def _best_on_path(space: TermSpace, indices: Ints, y: Floats, weights: Floats) -> Regression:
    """Return the least-squares fit of least error, among the leading terms of the path."""
    longest = min(len(indices), len(y) - 1)
    patience = max(_PATIENCE_SHARE * longest, _LEAST_PATIENCE)
    chosen = [0]
    best = least_squares(space, indices[chosen], y, weights)
    for position in least_angle_order(space.columns(indices), y, weights):
        chosen.append(position)
        fit = least_squares(space, indices[np.sort(chosen)], y, weights)
        tick()
        if fit.error < best.error:
            best = fit
        if len(chosen) >= min(longest, len(best.indices) + patience):
            break
    return best
