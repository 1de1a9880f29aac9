"""Keep a fit whose mean runs away, somewhere in the box of its runs, from being returned.

A likelihood sees only the runs. It cannot tell that a logarithm of the output, undone on top of a
wide scale or a heavy tail, gives a mean of 1e20 between them. So each fit is tried at *probes*:
points at the runs, between them and farther off. It *strays* if its mean at one is absurd, or near
the runs its spread.

The *box* spans each input's range in the runs. A ``task`` holds one output's runs, the input law if
there is one, and the ``notes`` that the fit's summary prints.
See "Where the runs are thin" in ``docs/methods/location-scale.md``.
"""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.probes import between_runs, recombined_runs
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.scoring_rules import crps

# The farthest that a mean may lie from the outputs' median, in ranges of the outputs. It is
# empirical: a true mean seldom gets there, and points between the probes have room up to ten.
_MOST_RANGES = 4
_MOST_SPREAD_RANGES = 2  # The same for half the range of a law's central 68%, near the runs.
_CENTRAL_SCORES = np.array([-1.0, 1.0])
_MOST_RUNS_PROBED = 512
# Empirical. A flexible fit flatters itself on its own runs, but seldom by this factor in CRPS.
_MOST_LOSS = 2.0

Fit = TypeVar("Fit", bound=Conditional)


class Retreat(NamedTuple, Generic[Fit]):
    """A more cautious way to fit, and the words that end "this one ..." in the summary."""

    description: str
    fit: Callable[[], Fit]


def first_that_stays(
    task: FitTask,
    preferred: Fit,
    retreats: Iterable[Retreat[Fit]],
    can_explode: Callable[[Fit], bool],
) -> Fit:
    """Return ``preferred``, unless its mean strays; else the first retreat that is sound.

    A sound retreat has converged, and does not stray. The last one is returned unchecked, so it
    must be safe by its form. ``can_explode`` tells the fits that are also tried far from the runs.
    A fit that strays only out there is kept, with a note, if the retreat's CRPS is much worse.
    """
    runs = task.runs.thinned(_MOST_RUNS_PROBED)
    far = _far_probes(runs, task.law)

    def strays_far(fit: Fit) -> bool:
        return far is not None and can_explode(fit) and _mean_strays(fit, far, task.runs.y)

    is_sound_near = not strays_among_runs(task, preferred)
    if is_sound_near and not strays_far(preferred):
        return preferred
    for retreat in retreats:
        fit = retreat.fit()
        if fit.converged and not strays_among_runs(task, fit) and not strays_far(fit):
            break

    name = runs.output_names[0]
    if is_sound_near and _crps(fit, runs) > _MOST_LOSS * _crps(preferred, runs):
        task.notes.append(f"The mean of {name} is extreme in parts of the box that have no runs.")
        return preferred
    task.notes.append(
        f"The likeliest fit of {name} is absurd between the runs, "
        f"so this one {retreat.description}."
    )
    return fit


def strays_among_runs(task: FitTask, fit: Conditional) -> bool:
    """Tell whether a fit's mean or spread is absurd at the runs, or on segments between them."""
    X = task.runs.thinned(_MOST_RUNS_PROBED).X
    probes = np.r_[X, between_runs(X)]
    return _mean_strays(fit, probes, task.runs.y) or _spread_strays(fit, probes, task.runs.y)


def _far_probes(runs: Runs, law: InputLaw | None) -> Floats | None:
    """Return points that a new run could have, though no run need be near.

    A right model may be extreme where the inputs never go: its exponential can reach tens of
    ranges in the box's empty corners. So these are left out, by drawing each input on its own
    from values like those of the runs. That would be wrong for inputs that are known to be
    dependent, or that include earlier outputs and not their scores: the result is then None.
    """
    has_outputs = runs.earlier_outputs and not runs.earlier_are_scores
    if has_outputs or (law is not None and law.marginals is None):
        return None
    return recombined_runs(runs.X)


def _crps(fit: Conditional, runs: Runs) -> float:
    """Return the mean CRPS at the runs."""
    return float(np.average(crps(fit.law(runs.X), runs.y), weights=runs.weights))


def _mean_strays(fit: Conditional, probes: Floats, y: Floats) -> bool:
    """Tell whether the mean at some probe is far from all the outputs ``y``, or is not finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        distances = np.abs(fit.rough().mean(probes) - np.median(y))
    output_range = np.ptp(y)
    return bool(output_range > 0 and not distances.max() <= _MOST_RANGES * output_range)


def _spread_strays(fit: Conditional, probes: Floats, y: Floats) -> bool:
    """Tell whether the law at some probe is far wider than all the outputs ``y`` together."""
    scores = np.repeat(_CENTRAL_SCORES[:, None], len(probes), axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        below, above = fit.rough().from_score(probes, scores)
        widest = np.max(above - below) / 2
    output_range = np.ptp(y)
    return bool(output_range > 0 and not widest <= _MOST_SPREAD_RANGES * output_range)
