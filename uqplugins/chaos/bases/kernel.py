"""The basis of a Gaussian process's posterior mean: a plane, and a bump about each centre."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chaos.bases.basis import Basis
from uqplugins.chunking import chunks
from uqplugins.solvers.kriging.covariance import correlation_slopes, correlations

_CORRELATIONS_AT_ONCE = 32_768  # So few that the work arrays stay in the cache.


@dataclass(frozen=True, eq=False)
class KernelBasis(Basis):
    """The terms of ``plane``, then Matérn's correlation with each of the ``centres``.

    The correlation has the smoothness 5/2, and divides each coordinate by its length.

    Attributes
    ----------
    plane : Basis
        The constant, then the *coordinates*: the inputs, each mapped to a size of order one.
    centres : (m, coordinates) ndarray
        Points in those coordinates.
    lengths : (coordinates,) ndarray
        The correlation length along each.
    """

    plane: Basis
    centres: Floats
    lengths: Floats

    def __len__(self) -> int:
        return len(self.plane) + len(self.centres)

    def coordinates(self, X: Floats) -> Floats:
        """Return the coordinates (rows, coordinates) of the inputs ``X``."""
        return self.plane.columns(X)[1:].T

    def columns(self, X: Floats) -> Floats:
        """Return the terms at the rows of ``X``, with shape (terms, rows)."""
        of_plane = self.plane.columns(X)
        return np.r_[of_plane, correlations(self.centres, of_plane[1:].T, self.lengths)]

    def combine(self, X: Floats, coefficients: Floats) -> Floats:
        """Return ``columns(X).T @ coefficients``, with only a few rows of ``X`` at a time."""
        of_plane, of_centres = np.split(coefficients, [len(self.plane)])
        plane_terms = self.plane.columns(X).T
        values = plane_terms @ of_plane
        for rows in chunks(len(X), _CORRELATIONS_AT_ONCE // len(self) + 1):
            coordinates = plane_terms[rows, 1:]
            values[rows] += correlations(coordinates, self.centres, self.lengths) @ of_centres
        return values

    def slopes(self, X: Floats) -> Floats:
        """Return the derivatives of `columns` in the inputs, with shape (inputs, terms, rows)."""
        of_plane = self.plane.slopes(X)
        along_coordinates = correlation_slopes(self.centres, self.coordinates(X), self.lengths)
        # The chain rule, over coordinates c, for centres m, rows r and inputs i.
        of_centres = np.einsum("cmr,icr->imr", along_coordinates, of_plane[:, 1:])
        return np.concatenate([of_plane, of_centres], axis=1)

    def select(self, terms: Ints) -> Self:
        """Keep some centres. ``terms`` must start with the whole plane, which these rest on."""
        of_plane, of_centres = np.split(terms, [len(self.plane)])
        if not np.array_equal(of_plane, np.arange(len(self.plane))):
            raise ValueError("A kernel basis keeps all the terms of its plane.")
        return replace(self, centres=self.centres[of_centres - len(self.plane)])

    def labels(self, names: Sequence[str]) -> list[str]:
        of_centres = [f"centre {number + 1}" for number in range(len(self.centres))]
        return self.plane.labels(names) + of_centres
