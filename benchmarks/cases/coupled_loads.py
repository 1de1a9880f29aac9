"""A heteroskedastic simulator of coupled inputs, and its quantile's sensitivities on a grid.

The grid's masses come from OpenTURNS' distribution function of the copula. No draw is made.
"""

from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from scipy import special

from benchmarks.cases.linear_normal import Measures, measures_of
from uqplugins.aliases import Floats

LEVEL = 0.95
_CELLS = (240, 240, 60)
_FARTHEST_SCORE = 6


def _mean(wind: Floats, waves: Floats, wear: Floats) -> Floats:
    return wind + 0.5 * wind * waves + 1.5 * wear


def _std(waves: Floats) -> Floats:
    return 0.2 + 0.3 * waves


class CoupledLoads(NamedTuple):
    """Wind and waves have the ``copula``, and wear is independent. The noise is normal."""

    copula: Any

    @property
    def inputs(self) -> Any:
        """The law of the three."""
        copula = ot.BlockIndependentCopula([self.copula, ot.IndependentCopula(1)])
        marginals = [ot.Gumbel(0.3, 1.5), ot.Uniform(0, 2), ot.Normal(1, 0.4)]
        law = ot.JointDistribution(marginals, copula)
        law.setDescription(["wind", "waves", "wear"])
        return law

    def __call__(self, X: Floats, rng: Any) -> Floats:
        return _mean(*X.T) + _std(X[:, 1]) * np.random.default_rng(rng).normal(size=len(X))

    def measures(self) -> Measures:
        """Return those of the quantile at `LEVEL`."""
        edges = [np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, cells + 1) for cells in _CELLS]
        middles = [
            np.ravel(self.inputs.getMarginal(j).computeQuantile(special.ndtr((z[1:] + z[:-1]) / 2)))
            for j, z in enumerate(edges)
        ]
        wind, waves, wear = np.ix_(*middles)
        quantiles = _mean(wind, waves, wear) + special.ndtri(LEVEL) * _std(waves)

        corners = np.stack(np.meshgrid(*special.ndtr(edges[:2]), indexing="ij"), axis=-1)
        cdf = np.reshape(self.copula.computeCDF(corners.reshape(-1, 2)), corners.shape[:2])
        of_pairs = np.maximum(np.diff(np.diff(cdf, axis=0), axis=1), np.finfo(float).eps)
        masses = of_pairs[:, :, None] * np.diff(special.ndtr(edges[2]))
        centred = quantiles - np.average(quantiles, weights=masses)

        def explained(known: tuple[int, ...]) -> float:
            others = tuple(set(range(3)) - set(known))
            means = np.average(centred, others, weights=masses)
            return np.sum(masses.sum(axis=others) * means**2) / np.sum(masses * centred**2)

        return measures_of(explained, players=3)
