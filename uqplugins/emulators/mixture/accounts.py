"""What a summary says of each regime: how likely it is, what outputs it gives, and where."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats

_OUTPUT_LEVELS = [0.05, 0.5, 0.95]
_BINS = 5  # Of each input, in which a regime's probability is averaged.
_MOST_INPUTS_NAMED = 2
# An input matters if the regime's probability differs between its bins by this much, or by this
# factor; and by at least this share of what it does for the input that matters most.
_NOTABLE_DIFFERENCE = 0.1
_NOTABLE_RATIO = 3.0
_SHARE_OF_LEADER = 0.4


@dataclass(frozen=True)
class Trend:
    """The values of an input at which a regime is least and most likely, with those chances."""

    input: int
    values: tuple[float, float]
    chances: tuple[float, float]


@dataclass(frozen=True)
class Account:
    """A regime's mean ``chance``, its ``outputs`` at 5%, 50% and 95%, and its ``trends``."""

    chance: float
    outputs: tuple[float, float, float]
    trends: tuple[Trend, ...]

    def describe(self, output: str) -> str:
        """Say how likely the regime is, and what it gives."""
        low, median, high = self.outputs
        if low == high:
            return f"{_percent(self.chance)} of the runs, with {output} = {median:g}"
        return f"{_percent(self.chance)} of the runs, with {output} mostly {low:.3g} to {high:.3g}"

    def describe_place(self, inputs: Sequence[str]) -> str:
        """Say where it holds."""

        def along(trend: Trend) -> str:
            ends = zip(trend.chances, trend.values, strict=True)
            name = inputs[trend.input]
            return " to ".join(f"{_percent(p)} near {name} = {x:.3g}" for p, x in ends)

        return "; ".join(f"from {along(t)}" for t in self.trends) or "about the same everywhere"


def account_of(X: Floats, y: Floats, weights: Floats, chances: Floats, shares: Floats) -> Account:
    """Describe a regime by its ``chances`` given the runs' inputs, and its ``shares`` of them."""
    own = weights * shares + np.finfo(float).tiny
    low, median, high = np.quantile(y, _OUTPUT_LEVELS, weights=own, method="inverted_cdf").tolist()
    trends = [_trend(j, x, weights, chances) for j, x in enumerate(X.T)]
    trends.sort(key=lambda trend: -_rise(trend))
    notable = [
        t for t in trends if _is_notable(t) and _rise(t) >= _SHARE_OF_LEADER * _rise(trends[0])
    ]
    chance = float(np.average(chances, weights=weights))
    return Account(chance, (low, median, high), tuple(notable[:_MOST_INPUTS_NAMED]))


def _trend(position: int, x: Floats, weights: Floats, chances: Floats) -> Trend:
    cuts = np.quantile(x, np.arange(1, _BINS) / _BINS, method="inverted_cdf")
    bins = np.searchsorted(cuts, x)
    members = [bins == number for number in np.unique(bins)]
    means = [float(np.average(chances[rows], weights=weights[rows])) for rows in members]
    least, most = int(np.argmin(means)), int(np.argmax(means))
    values = (float(np.median(x[members[least]])), float(np.median(x[members[most]])))
    return Trend(position, values, (means[least], means[most]))


def _rise(trend: Trend) -> float:
    least, most = trend.chances
    return most - least


def _is_notable(trend: Trend) -> bool:
    least, most = trend.chances
    has_large_ratio = most > _NOTABLE_RATIO * least or 1 - least > _NOTABLE_RATIO * (1 - most)
    return most - least > _NOTABLE_DIFFERENCE or has_large_ratio


def _percent(chance: float) -> str:
    is_near_an_end = 0 < min(chance, 1 - chance) < 0.01
    return f"{chance:.1%}" if is_near_an_end else f"{chance:.0%}"
