"""Report runs that an input's law cannot give: the sign of wrong units, or of swapped columns."""

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.errors import UQWarning, warn
from uqplugins.inputs.marginals import FARTHEST_SCORE, LogNormal, Marginal, Support

_ROUNDING = 1e-3  # Over the runs' range: a file may have a bound such as π as 3.142.
_LAST_DIGITS = 1e-9  # Over their size, for an input that hardly varies.


def check_against_marginal(x: Floats, marginal: Marginal, name: str) -> None:
    """Report values beyond the law's ends, or most of them far out in an endless tail.

    Far out is beyond the law's *reach*: its quantiles at the normal scores ±9, which leave about
    1e-19 in each tail. It warns, but raises if a value is at or below a lognormal law's lower end.
    """
    if isinstance(marginal, LogNormal) and np.any(x <= marginal.shift):  # Its scores need a log.
        raise ValueError(
            f"Input {name} takes the value {x.min():g}, which its lognormal law cannot. "
            "Check the order of the columns, or pass inputs=None."
        )
    reach = Support(*marginal.from_score(np.array([-FARTHEST_SCORE, FARTHEST_SCORE])).tolist())
    # A few runs that far out may have been put there, to look for failures.
    is_mostly_beyond_reach = x.size > 0 and np.mean(_is_outside(x, reach)) > 0.5
    check_against_support(x, reach if is_mostly_beyond_reach else marginal.support, name)


def check_against_support(x: Floats, support: Support, name: str) -> None:
    """Warn of values beyond the ends of their input's law."""
    outside = x[_is_outside(x, support)]
    if outside.size:
        farthest = outside[np.argmax(np.abs(outside - np.clip(outside, *support)))]
        warn(
            f"In {outside.size} of {len(x)} runs, {name} lies outside its law, which spans "
            f"{support.low:g} to {support.high:g}; it reaches {farthest:g}. Check its units, and "
            "the order of the columns.",
            UQWarning,
        )


def _is_outside(x: Floats, support: Support) -> Bools:
    if x.size == 0:
        return np.zeros(0, dtype=bool)
    slack = _ROUNDING * np.ptp(x) + _LAST_DIGITS * np.abs(x).max()
    return (x < support.low - slack) | (x > support.high + slack)
