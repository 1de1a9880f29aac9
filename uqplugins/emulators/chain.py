"""Several outputs as a chain: each given the inputs and the outputs before it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.bases import chunks
from uqplugins.emulators.conditional import Conditional
from uqplugins.inputs.runs import Runs
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.law import Law
from uqplugins.laws.mixtures import tabulate_mixtures
from uqplugins.laws.score_polyline import SCORES, ScorePolyline

_NODES = 256
_STEP = 1e-6  # Of a difference quotient, as a share of the variable's range.


@dataclass(frozen=True, eq=False)
class Chain:
    """One conditional law for each output. It holds no runs.

    ``ranges`` (2, inputs + outputs) are the runs' extremes. An earlier output counts as if held
    near its range, so that a rare draw cannot send the next output's polynomials astray.
    """

    links: tuple[Conditional, ...]
    dependent: bool
    ranges: Floats

    def given(self, X: Floats, earlier: Floats) -> Floats:
        """Return the variables of the link that follows the ``earlier`` outputs."""
        if not (self.dependent and earlier.shape[1]):
            return X
        low, high = self.ranges[:, X.shape[1] : X.shape[1] + earlier.shape[1]]
        margin = 0.05 * (high - low)
        return np.c_[X, np.clip(earlier, low - margin, high + margin)]

    def next_law(self, X: Floats, earlier: Floats) -> Law:
        """Return the laws of the output that follows the ``earlier`` ones."""
        return self.links[earlier.shape[1]].law(self.given(X, earlier))

    def from_scores(self, X: Floats, scores: Floats) -> Floats:
        """Map independent standard normals to the first outputs, one column each."""
        return self._continued(X, np.array(scores, dtype=float), 0)

    def sample(self, X: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Return ``size`` draws for each row of ``X`` in turn, one a row."""
        first = self.links[0].law(X).sample(size, rng).T.ravel()
        table = np.c_[first, rng.standard_normal((len(first), len(self.links) - 1))]
        return self._continued(np.repeat(X, size, axis=0), table, 1)

    def _continued(self, X: Floats, table: Floats, known: int) -> Floats:
        """Replace the scores that follow the ``known`` outputs in ``table`` by outputs."""
        for rows in chunks(len(X), 4096):
            for j in range(known, table.shape[1]):
                given = self.given(X[rows], table[rows, :j])
                table[rows, j] = self.links[j].from_score(given, table[rows, j])
        return table

    def jacobian(self, X: Floats, scores: Floats) -> Floats:
        """Return the derivatives of `from_scores`, of shape (rows, outputs, inputs + scores)."""
        (rows, inputs), outputs = X.shape, len(self.links)
        Y, jacobian = self.from_scores(X, scores), np.zeros((rows, outputs, inputs + outputs))
        for j, link in enumerate(self.links):
            given = self.given(X, Y[:, :j])
            gradient = self._gradient(link, given, scores[:, j])
            jacobian[:, j, :inputs] = gradient[:, :inputs]
            jacobian[:, j, inputs + j] = link.law(given)._slope(scores[:, j])
            if self.dependent:
                through = gradient[:, inputs:] * (given[:, inputs:] == Y[:, :j])
                jacobian[:, j] += np.einsum("re,rev->rv", through, jacobian[:, :j])
        return jacobian

    def marginal(self, output: int) -> Conditional:
        """Return the law of one output given the inputs alone."""
        return Integrated(self, output) if self.dependent and output else self.links[output]

    def _gradient(self, link: Conditional, given: Floats, score: Floats) -> Floats:
        try:
            return link.gradient(given, score)
        except NotImplementedError:  # A user's function, say, whose derivatives we don't have.
            widths = np.diff(self.ranges, axis=0)[0, : given.shape[1]]
            steps = np.diag(_STEP * np.where(widths > 0, widths, 1.0))
            rises = [
                link.from_score(given + s, score) - link.from_score(given - s, score) for s in steps
            ]
            return np.transpose(rises) / (2 * np.diag(steps))


def chain_of(links: Sequence[Conditional], runs: Runs, dependent: bool) -> Chain:
    """Join the conditional laws that were fitted to ``runs``."""
    ranges = [np.r_[end(runs.X, axis=0), end(runs.Y, axis=0)] for end in (np.min, np.max)]
    return Chain(tuple(links), dependent and len(links) > 1, np.array(ranges))


@dataclass(frozen=True, eq=False)
class Integrated(Conditional):
    """A link of a chain, with the outputs before it integrated out by quasi-Monte Carlo."""

    chain: Chain
    output: int

    def law(self, X: Floats) -> ScorePolyline:
        nodes, weights = _rule(self.output + 1)
        tables = [np.empty((0, len(SCORES)))]
        for rows in chunks(len(X), 16) if len(X) else ():
            laws = self._components(X[rows])
            tables.append(tabulate_mixtures(laws, weights, laws.from_score(nodes[:, -1])).values)
        return ScorePolyline(SCORES, np.concatenate(tables))

    def mean(self, X: Floats) -> Floats:
        weights = _rule(self.output + 1)[1]
        return np.concatenate([self._components(X[r]).mean() @ weights for r in chunks(len(X), 16)])

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [("law", f"output {self.output + 1} of a chain, the earlier ones integrated out")]

    def _components(self, X: Floats) -> Law:
        """Return laws of shape (rows, nodes)."""
        points = np.repeat(X, _NODES, axis=0)
        scores = np.tile(_rule(self.output + 1)[0][:, :-1], (len(X), 1))
        laws = self.chain.next_law(points, self.chain.from_scores(points, scores))
        return laws[np.arange(len(points)).reshape(len(X), _NODES)]


@functools.cache
def _rule(dimension: int) -> tuple[Floats, Floats]:
    """Return nodes and weights for standard normals, stretched so as to reach their tails."""
    stretch, half = 1 + 0.8 / dimension**0.7, normal_points(_NODES // 2, dimension, rng=0)
    nodes = np.r_[half, -half] * stretch
    weights = np.exp(-np.sum(nodes[:, :-1] ** 2, axis=1) * (1 - stretch**-2) / 2)
    return nodes, weights / weights.sum()
