"""A Gaussian process of each margin, over the rows of designs and random inputs.

It takes either the rows as they are, or the logarithms of their positive columns, whichever
predicts left-out runs near failure better: many margins are sums of products of powers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import Categories
from uqplugins.quantiles.estimators.kriging import Kriging, fit_kriging
from uqplugins.sequential.crossing import check_near, cut_for, latent_threshold
from uqplugins.sequential.places import with_indicators
from uqplugins.studies.reliability.events import Event

_KNEE = 0.1  # Of a column's least value. Below it the logarithm straightens, and so passes zero.
_FAILURE = Event(output=0, name="margin", threshold=0.0, above=False)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A map from rows to points on a scale of about one. ``knees`` is NaN for a plain column."""

    knees: Floats
    centres: Floats
    spreads: Floats
    categories: Categories

    def __call__(self, rows: Floats) -> Floats:
        scaled = (_bent(rows, self.knees) - self.centres) / self.spreads
        return with_indicators(scaled, rows, self.categories)


def _bent(rows: Floats, knees: Floats) -> Floats:
    is_logged = ~np.isnan(knees)
    bent = rows.copy()
    bent[:, is_logged] = np.arcsinh(rows[:, is_logged] / knees[is_logged])
    return bent


def rival_coordinates(
    rows: Floats, least_design: Floats, categories: Categories
) -> list[Coordinates]:
    """Return the maps to try, which standardise these rows."""
    least = np.r_[least_design, rows[:, len(least_design) :].min(axis=0)]
    rivals = []
    for knees in (np.full_like(least, np.nan), np.where(least > 0, _KNEE * least, np.nan)):
        bent = _bent(rows, knees)
        spreads = np.where(np.ptp(bent, axis=0) > 0, bent.std(axis=0), 1.0)
        rivals.append(Coordinates(knees, bent.mean(axis=0), spreads, categories))
    return rivals if np.any(least > 0) else rivals[:1]


@dataclass(frozen=True, eq=False)
class MarginSurrogate:
    """A margin's latent value less its ``threshold``, which has the margin's sign."""

    kriging: Kriging
    coordinates: Coordinates
    threshold: float
    inflation: float

    def means(self, rows: Floats) -> Floats:
        """Return the posterior means."""
        return self.kriging.process.mean(self.coordinates(rows)) - self.threshold

    def to_margin(self, values: Floats) -> Floats:
        """Return the margins, in the user's units, for which such values as `means` stand."""
        return self.kriging.to_output(values + self.threshold)

    def errors(self, rows: Floats) -> Floats:
        """Return the posterior deviations, inflated if left-out runs show them to be too small."""
        errors = self.kriging.process.std(self.coordinates(rows))
        return np.hypot(self.inflation * errors, self.kriging.edge_error)

    def covariance(self, rows: Floats) -> Floats:
        """Return the posterior covariance (n, n)."""
        return self.kriging.process.covariance(self.coordinates(rows))


class _Rival(NamedTuple):
    error: float
    surrogate: MarginSurrogate


def fit_margin(
    rows: Floats, y: Floats, rivals: list[Coordinates], last: MarginSurrogate | None, search: bool
) -> MarginSurrogate:
    """Fit runs, from the ``last`` fit if any. Other maps and warps are tried if ``search``."""
    rows, first_runs = np.unique(rows, axis=0, return_index=True)  # A repeated run adds nothing.
    y = y[first_runs]
    tried = []
    for coordinates in rivals if search or last is None else [last.coordinates]:
        start = last.kriging if last is not None and last.coordinates is coordinates else None
        kriging = fit_kriging(coordinates(rows), y, start, search, reach=[0.0])
        threshold = latent_threshold(kriging, cut_for(_FAILURE.for_runs(y), y, kriging))
        check = check_near(kriging, threshold)
        surrogate = MarginSurrogate(kriging, coordinates, threshold, check.inflation)
        tried.append(_Rival(check.error, surrogate))
    return min(tried, key=lambda rival: rival.error).surrogate
