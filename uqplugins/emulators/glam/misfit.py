"""Tell when runs plainly don't follow the generalized lambda laws that were fitted to them.

An *atom* is a value with a probability of its own, which these laws cannot have. A run's *level*
is its law's distribution function at its output.
"""

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.data.golden_sequence import golden_sequence
from uqplugins.data.runs import Runs
from uqplugins.laws.law import Law
from uqplugins.laws.scoring_rules import kuiper

_NO_WIDTH = 1e-8  # Over the outputs' range.
# Over the range of their central 90%: residuals that are a polynomial's error, and no noise.
_TYPICAL_RESIDUAL = 1e-4
_LARGEST_RESIDUAL = 2e-2
_OUTPUT_ROUNDING = 1e-9  # Over an output itself.

# Empirical: an atom is a value that takes this share and this count of the runs, and stands out.
_ATOM_SHARE = 0.1
_ATOM_COUNT = 10
_ATOM_OVER_NEIGHBOURS = 1.5  # Its count, over the sum of those of the two values beside it.
_DOMINANT_SHARE = 0.4  # Such a value is an atom, whatever its neighbours.

_ROUNDED_SHARE = 0.8  # Outputs with fewer distinct values than this, for each run, are rounded.
_KUIPER_CRITICAL = 1.75  # The 5% point of sqrt(n) times Kuiper's distance, for a known law.
_LARGE_DISTANCE = 0.06  # A smaller misfit is not worth a warning, however significant.


def describe_misfit(laws: Law, runs: Runs) -> str | None:
    """Say what the ``laws``, one for each run, miss; None unless that is significant and large."""
    output_range = np.ptp(runs.y)
    typical_width = np.median(laws.ppf(0.75) - laws.ppf(0.25))
    if typical_width <= _NO_WIDTH * output_range or output_range == 0:
        # The caller has ruled out that all the runs are, by `is_free_of_noise`.
        return "most of them, but not all, are free of noise"
    return _describe_atom(runs.y) or _describe_uneven_levels(laws, runs)


def is_free_of_noise(laws: Law, y: Floats) -> bool:
    """Tell whether every run lies at its law's median, but for a polynomial's error."""
    residuals = np.abs(y - laws.ppf(0.5)) - _OUTPUT_ROUNDING * np.abs(y)
    size = np.ptp(np.quantile(y, [0.05, 0.95]))
    is_typically_exact = np.median(residuals) <= _TYPICAL_RESIDUAL * size
    return bool(is_typically_exact and residuals.max() <= _LARGEST_RESIDUAL * size)


def _describe_atom(y: Floats) -> str | None:
    """Describe the commonest output if it is an atom.

    A frequent whole number is none if the numbers beside it are about as frequent.
    """
    values, counts = np.unique(y, return_counts=True)
    mode = counts.argmax()
    count = counts[mode]
    neighbours = counts[max(mode - 1, 0) : mode + 2].sum() - count
    frequent = count >= max(_ATOM_SHARE * len(y), _ATOM_COUNT)
    stands_out = count >= min(_ATOM_OVER_NEIGHBOURS * neighbours, _DOMINANT_SHARE * len(y))
    if frequent and stands_out:
        return f"{count / len(y):.0%} of the outputs equal {values[mode]:g}"
    return None


def _describe_uneven_levels(laws: Law, runs: Runs) -> str | None:
    """Under the right laws the runs' levels are uniform: test that by Kuiper's distance."""
    weights = runs.effective_weights()  # They sum to the effective number of runs, (Σw)² / Σw².
    distance = kuiper(laws.cdf(_unrounded(runs.y)), weights)
    if distance > max(_KUIPER_CRITICAL / np.sqrt(weights.sum()), _LARGE_DISTANCE):
        return f"some levels are off by {distance:.0%} of the runs, as with two modes or an atom"
    return None


def _unrounded(y: Floats) -> Floats:
    """Spread rounded outputs evenly over their step, so that rounding alone is no misfit."""
    values = np.unique(y)
    if len(values) >= _ROUNDED_SHARE * len(y):
        return y
    step = np.diff(values).min()
    # The sequence fills (0, 1) evenly, and needs no seed.
    return y + (golden_sequence(len(y)) - 0.5) * step
