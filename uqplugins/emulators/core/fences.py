"""The box of inputs beyond which a prediction is an extrapolation. Its sides are the *fences*.

A fit may blow up inside the box too, where it has no runs. If it was made without an input law, it
is then *held*: its quantiles are clipped to wide limits, set by the outputs' median and range.

A *chain* has a *link* for each output: its law given the inputs and the outputs before it. A link
is one fit, or a weighted average of several.
"""

import itertools

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.held import Held
from uqplugins.errors import ExtrapolationWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points

_MARGIN = 0.5  # Empirical: a share of the runs' range, on each side.
_ROUNDING = 1e-9  # Gives a constant input a range, so that its last digits don't count.
_ROWS_AT_ONCE = 2048
_POINTS_OF_A_LAW = 128
_TOLERATED_SHARE = 0.05


def fences_around(X: Floats, law: InputLaw | None) -> Floats:
    """Return the lower and upper fence of each input, (2, inputs), around the runs ``X``.

    The runs' range is widened in the inputs and in their normal scores, and the wider of the
    two counts. A point in the long tail of a skewed law is then no extrapolation. Scores need
    a ``law`` of independent inputs; without one, only the first widening is made.
    """
    ranges = np.array([X.min(axis=0), X.max(axis=0)])
    low, high = _widened(ranges)
    if law is None or law.marginals is None:
        return np.array([low, high])
    low_by_score, high_by_score = law.from_scores(_widened(law.to_scores(ranges)))
    return np.array([np.minimum(low, low_by_score), np.maximum(high, high_by_score)])


def _widened(ranges: Floats) -> Floats:
    low, high = ranges
    margin = _MARGIN * (high - low + _ROUNDING * np.abs(high))
    return np.array([low - margin, high + margin])


def warn_if_outside(points: Floats, fences: Floats, runs: Runs, chain: Chain) -> None:
    """Give one warning for all the ``points`` (n, inputs) that lie beyond the fences.

    If none does, warn of those in an empty part of the box, at which the ``chain`` is held.
    """
    low, high = fences
    outside = (points < low) | (points > high)
    if not outside.any():
        _warn_if_held(points, chain)
        return
    row, j = np.argwhere(outside)[0]
    warn(
        f"{outside.any(axis=1).sum()} of {len(points)} points lie far outside the runs: "
        f"{runs.input_names[j]} = {points[row, j]:g}, where they span "
        f"{runs.X[:, j].min():g} to {runs.X[:, j].max():g}. This is an extrapolation.",
        ExtrapolationWarning,
    )


def warn_if_law_is_outside(law: InputLaw, fences: Floats, runs: Runs, fixed: int | None) -> None:
    """Warn if much of an input law lies beyond the fences, in an input that is not ``fixed``."""
    points = law.from_scores(normal_points(_POINTS_OF_A_LAW, law.dimension, rng=0))
    low, high = fences
    outside = (points < low) | (points > high)
    outside[:, [category.position for category in runs.categories]] = False  # Codes have no order.
    if fixed is not None:
        outside[:, fixed] = False
    share = outside.any(axis=1).mean()
    if share > _TOLERATED_SHARE:
        j = outside.sum(axis=0).argmax()
        warn(
            f"{share:.0%} of the input law lies far outside the runs, above all in "
            f"{runs.input_names[j]}, where they span {runs.X[:, j].min():g} to "
            f"{runs.X[:, j].max():g}. This is an extrapolation.",
            ExtrapolationWarning,
        )


def warn_if_tails_are_held(chain: Chain) -> None:
    """Warn, before a study under an input law, that the ``chain`` was held for want of one."""
    if any(_held_fits(link) for link in chain.links):
        warn(
            "The model was fitted without an input law, and is held within limits where it has no "
            "runs. That may cut the output's tails in this study: fit it again, with the law.",
            ExtrapolationWarning,
        )


def _held_fits(link: Conditional) -> list[Held]:
    return [fit for _, fit in link.weighted_fits() if isinstance(fit, Held)]


def _warn_if_held(points: Floats, chain: Chain) -> None:
    """Warn of points at which a fit is held; for a later output, at the earlier ones' medians."""
    is_held = np.zeros(len(points), dtype=bool)
    for output, link in enumerate(chain.links):
        for fit, rows in itertools.product(_held_fits(link), chunks(len(points), _ROWS_AT_ONCE)):
            X = points[rows]
            earlier = chain.from_scores(X, np.zeros((len(X), output)))
            is_held[rows] |= fit.is_held_at(chain.given(X, earlier))
    if is_held.any():
        warn(
            f"At {is_held.sum()} of {len(points)} points, such as row {is_held.argmax()}, no run "
            "is near and the fit blows up. Its answer there is only a limit: add runs.",
            ExtrapolationWarning,
        )
