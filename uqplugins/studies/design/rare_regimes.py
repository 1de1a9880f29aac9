"""Tell whether a margin has a rare second regime, far below its usual one.

An emulator with one location and one scale takes such runs for a scale that swells where they
happen to lie. It then calls safe the designs at which they happen not to.

A regime that lies near the rest is taken for an error in the location, and smoothed away. It shows
as failures that all have one value, as crashes do, or at designs that the fit calls safe.
"""

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import UQWarning, warn
from uqplugins.studies.reliability.equality import tolerances
from uqplugins.studies.reliability.events import Event

# These are empirical. A run is wild if it lies so many interquartile ranges below its median.
_WILD = 4.0
_LEAST_WILD = 3
_MATTERING_SHARE = 0.25  # Of a target. Fewer wild runs hardly move its quantile.
_LEAST_SURPRISES = 2
_SIGNIFICANCE = 0.05  # A fit follows its own runs, so that a right one is accused less often.
_QUARTILES = special.ndtri([0.25, 0.5, 0.75])


def misses_rare_regime(fitted: FittedModel, targets: Floats) -> bool:
    """Tell whether a fit of independent margins has one mode where its runs show another below."""
    runs = fitted.runs
    for link, y, target in zip(fitted.chain.links, runs.Y.T, targets, strict=True):
        least = max(_LEAST_WILD, _MATTERING_SHARE * target * len(y))
        if link.may_have_gaps:
            continue
        if max(_count_of_wild(link, runs.X, y), _count_of_tied(link, runs.X, y, target)) >= least:
            return True
    return bool(_contradiction(fitted, targets))


def warn_of_rare_regime(fitted: FittedModel, targets: Floats) -> tuple[str, ...]:
    """Warn if a fit of independent margins misses a regime that matters for these targets."""
    if not misses_rare_regime(fitted, targets):
        return ()
    note = (
        "Some runs lie far below the rest, or fail where this fit does not expect it, as in a rare "
        "second regime. The fit may call an unsafe design safe. Fit uq.Mixture instead; or, if "
        "it is one, give it more experts or more runs."
    )
    warn(note, UQWarning)
    return (note,)


def warn_if_contradicted(fitted: FittedModel, targets: Floats) -> tuple[str, ...]:
    """Warn if runs contradict a study's own last fit, which has had every remedy but more runs."""
    contradiction = _contradiction(fitted, targets)
    if not contradiction:
        return ()
    note = f"{contradiction} The design may be less safe than is claimed: raise the budget."
    warn(note, UQWarning)
    return (note,)


def _contradiction(fitted: FittedModel, targets: Floats) -> str:
    """Say so if, by Poisson's law, too many runs failed at designs that meet a target."""
    runs = fitted.runs
    for output, (name, y) in enumerate(zip(fitted.output_names, runs.Y.T, strict=True)):
        event = Event(output, name, threshold=0.0, above=False).for_runs(y)
        chances = event.under(fitted.chain.links[output].law(runs.X))
        seems_safe = chances < targets[output]
        failures = int(np.sum(y[seems_safe] < 0))
        expected = chances[seems_safe].sum()
        if failures >= _LEAST_SURPRISES and special.pdtrc(failures - 1, expected) < _SIGNIFICANCE:
            return (
                f"{name} failed in {failures} runs at designs that the emulator calls safe, where "
                f"it expects {expected:.2g}."
            )
    return ""


def _count_of_wild(link: Conditional, X: Floats, y: Floats) -> int:
    low, median, high = (link.from_score(X, np.full(len(X), score)) for score in _QUARTILES)
    has_spread = high > low  # Not so on a heavy atom.
    return int(np.sum(has_spread & (y < median - _WILD * (high - low))))


def _count_of_tied(link: Conditional, X: Floats, y: Floats, target: float) -> float:
    """Count the failures of one shared value beyond those expected, where the fit finds it rare.

    That value must have most of the ties, which none of a count or of a rounded number has. Those
    of the greatest value are left aside, since a margin may be capped.
    """
    values, counts = np.unique(y, return_counts=True)
    ties = counts[:-1] - 1
    is_shared = (values[:-1] < 0) & (2 * ties > ties.sum())
    if not is_shared.any():
        return 0.0
    shared = values[:-1][is_shared]
    value = shared.item()
    rounding = tolerances(shared, y).item()
    laws = link.law(X)
    chances = laws.cdf(value + rounding) - laws.cdf(value - rounding)
    return float(np.sum((y == value) - chances, where=chances < target))
