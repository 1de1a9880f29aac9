"""Find an output's support in its runs. What the user declared is taken as it is.

A *grid* holds the values of a discrete output. A bound is *soft* if the output only nears it, as a
positive one nears zero. See ``docs/methods/support.md`` for the rules and their reasons.
"""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.data.copies import with_copies_merged
from uqplugins.data.runs import Runs
from uqplugins.grids import FewValues, WholeNumbers
from uqplugins.supports.moving import find_moving_bound
from uqplugins.supports.record import NO_CEILING, NO_FLOOR, Bound, Bounds, Support
from uqplugins.supports.signs import shown_bounds

_LEAST_RUNS = 10  # Fewer may be whole numbers, or tie, by chance.
_LARGEST_WHOLE = 1e12  # Towards 1e16, every float is a whole number.
_FINE_STEPS = 50  # If no two outputs are nearer, their unit is only a precision, as a price's is.

# An output is few-valued if it has at most so many values, and no new one is likely. Good and
# Turing estimate that chance by the share of the runs whose value is seen only once.
_MOST_VALUES = 20
_RUNS_PER_VALUE = 8
_MOST_UNSEEN_CHANCE = 0.01

# A soft bound's knee lies at this share of the way to the nearest run. What a fit puts between the
# two, as a logarithm's does in its tail, must stay as it is.
_KNEE_SHARE = 1e-3
_LEAST_REACH = 1e-12  # From a bound at one, beside which floats are coarse.

_LEAST_ON_ATOM = 5
# An extreme value ends the law if a tail that fell as fast as the counts do, and then by half
# again, would have put this many runs on the next value: none has a probability under 1%.
_MISSING_RUNS = 5


def find_support(runs: Runs, bounds: Bounds, notes: list[str]) -> Support:
    """Return the support that the runs of one output show, within the user's ``bounds``."""
    runs = with_copies_merged(runs)
    values, counts = np.unique(runs.y, return_counts=True)
    if len(runs) < _LEAST_RUNS or len(values) == 1:
        return Support()
    is_measured = counts.max() == 1 and np.diff(values).min() >= _FINE_STEPS
    is_whole = are_whole(values) and not is_measured
    if _are_few(values, counts, is_whole):
        return of_values(values, declared=False)

    found = _with_atoms(runs, values, counts, is_whole)
    low = found.low
    if is_whole:
        is_count = values[0] >= 0 and not low.has_atom
        found = replace(found, low=Bound(0.0) if is_count else low, grid=WholeNumbers())
    elif values[0] >= 0:
        found = _with_natural_bounds(found, runs)
        if found.low.position == bounds[0] == -np.inf:
            notes.append(
                f"No run of {runs.output_names[0]} is negative, but they do not show that none can "
                'be. If so, say support="positive".'
            )
    return within(found, bounds)


def within(support: Support, bounds: Bounds) -> Support:
    """Return the support with the user's ``bounds`` in place of those that were inferred.

    An atom that lies inside them stays.
    """

    def overruled(bound: Bound, given: float, inwards: int) -> Bound:
        is_inside = (bound.position - given) * inwards > 0 if np.isfinite(given) else True
        if not np.isfinite(given) or (is_inside and (bound.has_atom or bound.declared)):
            return bound
        return Bound(given, has_atom=bound.has_atom, declared=True)

    low, high = bounds
    return replace(
        support, low=overruled(support.low, low, 1), high=overruled(support.high, high, -1)
    )


def of_values(values: Floats, declared: bool) -> Support:
    """Return the support of an output that takes these increasing values, and no other."""
    low = Bound(float(values[0]), has_atom=True, declared=declared)
    high = Bound(float(values[-1]), has_atom=True, declared=declared)
    return Support(low, high, grid=FewValues(values))


def natural_bound(position: float, y: Floats, declared: bool) -> Bound:
    """Return a bound at 0 or 1. It is soft, unless an output lies on it."""
    nearest = float(y[np.argmin(np.abs(y - position))])
    if nearest == position:
        return Bound(position, has_atom=True, declared=declared)
    reach = max(_KNEE_SHARE * abs(nearest - position), _LEAST_REACH * position)
    return Bound(position, declared=declared, knee=position + np.sign(nearest - position) * reach)


def are_whole(y: Floats) -> bool:
    """Tell whether all the outputs are whole numbers, and not merely huge."""
    return bool(np.all(y == np.round(y)) and np.abs(y).max() < _LARGEST_WHOLE)


def _are_few(values: Floats, counts: Ints, is_whole: bool) -> bool:
    """Tell whether the output takes these values alone. A count's next may just be rare."""
    if len(values) == 2 and is_whole and values.tolist() == [0, 1]:
        return True
    runs = counts.sum()
    unseen_chance = np.count_nonzero(counts == 1) / runs
    if len(values) > min(_MOST_VALUES, max(runs / _RUNS_PER_VALUE, 2)):
        return False
    if unseen_chance > _MOST_UNSEEN_CHANCE or np.median(counts) < _LEAST_ON_ATOM:
        return False
    steps = np.diff(values)
    if is_whole and steps.min() == 1 and (np.median(steps) == 1 or counts.min() < _LEAST_ON_ATOM):
        return False
    # Evenly spaced values may be a rounded measurement, whose tails go on.
    is_even = len(values) > 2 and np.isclose(np.median(steps), steps.min())
    ends = [_atom_at_end(values, counts), _atom_at_end(values[::-1], counts[::-1])]
    return not is_even or all(ends)


def _with_atoms(runs: Runs, values: Floats, counts: Ints, is_whole: bool) -> Support:
    """Return the support of the bounds on which runs pile up, given their distinct outputs."""
    low = _atom_at_end(values, counts) or NO_FLOOR
    high = _atom_at_end(values[::-1], counts[::-1]) or NO_CEILING
    moving = find_moving_bound(runs, is_whole)
    # Where a moving bound is at its farthest, as at the best grade, its runs mimic a fixed atom.
    if moving is not None and moving.is_upper:
        high = NO_CEILING if moving.extent[1] <= high.position + moving.tolerance else high
    elif moving is not None:
        low = NO_FLOOR if moving.extent[0] >= low.position - moving.tolerance else low
    return Support(low, high, moving)


def _atom_at_end(values: Floats, counts: Ints) -> Bound | None:
    """Return a bound at the first of these values, if runs pile up on it as no tail's would."""
    on_it = counts[0]
    decay = min(on_it / counts[1:3].max(), 2.0)
    if on_it < _LEAST_ON_ATOM or on_it * decay / 2 < _MISSING_RUNS:
        return None
    return Bound(float(values[0]), has_atom=True)


def _with_natural_bounds(support: Support, runs: Runs) -> Support:
    """Add the bounds at 0 and 1 that runs of one sign show, on the sides that have no atom."""
    low, high = support.low, support.high
    if low.has_atom and (high.has_atom or runs.y.max() > 1):
        return support
    shown = shown_bounds(runs)
    # A cap spoils the tests, which take the noise for normal. But what is capped is an amount.
    is_capped = high.has_atom or (support.moving is not None and support.moving.is_upper)
    if shown.one and not high.has_atom:
        high = natural_bound(1.0, runs.y, declared=False)
    if (shown.zero or is_capped) and not low.has_atom:
        low = natural_bound(0.0, runs.y, declared=False)
    return replace(support, low=low, high=high)
