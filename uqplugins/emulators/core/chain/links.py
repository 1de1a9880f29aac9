"""Several outputs as a chain: each given the inputs and the outputs before it.

With ``Q_j`` the conditional quantile function of output j, at a normal score,

    Y_j = Q_j(Z_j | x, Y_1, ..., Y_{j-1}),

so that independent standard normals ``Z`` give the outputs their joint law (Rosenblatt's map).
A *scored* output is given the earlier ones' scores ``Z_1, ..., Z_{j-1}`` in their place. These tell
as much, and spare it from learning again how the earlier outputs move with x.

Each output's conditional law is a *link*. `SCORES` is the fixed grid of normal scores at which a
law's quantiles are tabulated.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.inputs.scores import normal_points
from uqplugins.laws.discrete import DiscreteLaw, discrete_mixtures, joined
from uqplugins.laws.law import Law, normal_score, quantile_slope
from uqplugins.laws.mixtures import tabulate_mixtures
from uqplugins.laws.score_polyline import SCORES, ScorePolyline

_RANGE_MARGIN = 0.05  # The share of its range by which an earlier output may leave that range.
_SCORE_LIMIT = 8.5  # An output at the end of its law has an infinite score.
_DIFFERENCE_STEP = 1e-6  # Of a difference quotient, as a share of the variable's range.
_ROWS_AT_ONCE = 4096
_NODES = 256  # Draws of the earlier outputs, over which a later one's law is averaged.
_MIXTURES_AT_ONCE = _ROWS_AT_ONCE // _NODES
# The draws, by their ranks, at which the law of a later output that is discrete is exact.
_EXACT_RANKS = np.linspace(0, _NODES - 1, 52).round().astype(int)

# Empirical: the nodes' width is 1 + excess / dimension**decay. At a fixed width, the variance of
# their weights would grow with the dimension.
_WIDTH_EXCESS = 0.8
_WIDTH_DECAY = 0.7


@dataclass(frozen=True, eq=False)
class Chain:
    """One conditional law for each output. It holds no runs.

    Attributes
    ----------
    links : tuple of Conditional
        The laws, in the order of the outputs.
    dependent : bool
        Whether each link also takes the earlier outputs, after the inputs.
    ranges : (2, inputs + outputs) ndarray
        The least and the greatest value of each variable in the runs.
    scored : tuple of int
        The positions of the links that take the earlier outputs' scores.
    """

    links: tuple[Conditional, ...]
    dependent: bool
    ranges: Floats
    scored: tuple[int, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether every optimiser of every link converged."""
        return all(link.converged for link in self.links)

    def given(self, X: Floats, earlier: Floats, scores: Floats | None = None) -> Floats:
        """Return the variables of the link that follows the ``earlier`` outputs (rows, j).

        They are ``X``, and in a dependent chain those outputs too. These are clipped near their
        range in the runs, so that a rare draw cannot make the link's polynomials extrapolate far.
        A scored link gets their ``scores``, which are computed unless the caller has them.
        """
        if not (self.dependent and earlier.shape[1]):
            return X
        if earlier.shape[1] in self.scored:
            scores = self.scores_of(X, earlier) if scores is None else scores
            return np.c_[X, np.clip(scores, -_SCORE_LIMIT, _SCORE_LIMIT)]
        first = X.shape[1]
        low, high = self.ranges[:, first : first + earlier.shape[1]]
        margin = _RANGE_MARGIN * (high - low)
        return np.c_[X, np.clip(earlier, low - margin, high + margin)]

    def clips_for(self, output: int) -> bool:
        """Tell whether `given` clips the earlier outputs for this one's link."""
        return self.dependent and output > 0 and output not in self.scored

    def scores_of(self, X: Floats, Y: Floats) -> Floats:
        """Map the first j outputs (rows, j) to their scores: the inverse of `from_scores`."""
        scores = np.empty(Y.shape)
        for rows in chunks(len(X), _ROWS_AT_ONCE):
            for j, y in enumerate(Y[rows].T):
                laws = self.next_law(X[rows], Y[rows, :j], scores[rows, :j])
                half_atom = laws.pmf(y) / 2
                scores[rows, j] = normal_score(laws.cdf(y) - half_atom, laws.sf(y) + half_atom)
        return scores

    def next_law(self, X: Floats, earlier: Floats, scores: Floats | None = None) -> Law:
        """Return the laws of the output that follows the ``earlier`` ones (rows, j)."""
        link = self.links[earlier.shape[1]]
        return link.law(self.given(X, earlier, scores))

    def from_scores(self, X: Floats, scores: Floats) -> Floats:
        """Map standard normals (rows, j) to the first j outputs."""
        table = np.array(scores, dtype=float)
        self._replace_scores(X, table, known=0)
        return table

    def sample(self, X: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Return ``size`` draws for each row of ``X`` in turn, of shape (rows * size, outputs)."""
        if self.scored:
            scores = rng.standard_normal((len(X) * size, len(self.links)))
            return self.from_scores(np.repeat(X, size, axis=0), scores)
        # All draws of the first output at one row share a law, which is then built only once.
        first_output = self.links[0].law(X).sample(size, rng).T.ravel()
        later_scores = rng.standard_normal((len(first_output), len(self.links) - 1))
        table = np.c_[first_output, later_scores]
        self._replace_scores(np.repeat(X, size, axis=0), table, known=1)
        return table

    def jacobian(self, X: Floats, scores: Floats) -> Floats:
        """Return the derivatives of `from_scores`, of shape (rows, outputs, inputs + scores).

        By the chain rule, for any input or score ``v``,
        ``dY_j/dv = ∂Q_j/∂v + sum over i < j of ∂Q_j/∂Y_i * dY_i/dv``. A scored link takes the
        earlier scores themselves, and has no such sum.
        """
        rows, inputs = X.shape
        outputs = len(self.links)
        Y = self.from_scores(X, scores)
        jacobian = np.zeros((rows, outputs, inputs + outputs))
        for j, link in enumerate(self.links):
            given = self.given(X, Y[:, :j], scores[:, :j])
            gradient = self._gradient(j, given, scores[:, j])
            jacobian[:, j, :inputs] = gradient[:, :inputs]
            jacobian[:, j, inputs + j] = quantile_slope(link.law(given), scores[:, j])
            if j in self.scored:
                unclipped = given[:, inputs:] == scores[:, :j]
                jacobian[:, j, inputs : inputs + j] = gradient[:, inputs:] * unclipped
            elif self.dependent:
                unclipped = given[:, inputs:] == Y[:, :j]
                along_earlier = gradient[:, inputs:] * unclipped
                jacobian[:, j] += np.einsum("re,rev->rv", along_earlier, jacobian[:, :j])
        return jacobian

    def marginal(self, output: int) -> Conditional:
        """Return the law of one output given the inputs alone."""
        if self.dependent and output > 0:
            return LaterOutput(self, output)
        return self.links[output]

    def _replace_scores(self, X: Floats, table: Floats, known: int) -> None:
        """Turn the columns of ``table`` after its ``known`` outputs from scores into outputs."""
        for rows in chunks(len(X), _ROWS_AT_ONCE):
            scores = table[rows].copy()  # Only a chain with no scored link has known outputs.
            for j in range(known, table.shape[1]):
                given = self.given(X[rows], table[rows, :j], scores[:, :j])
                table[rows, j] = self.links[j].from_score(given, scores[:, j])

    def _gradient(self, output: int, given: Floats, score: Floats) -> Floats:
        """Return a link's own gradient, or central differences if it has none."""
        link = self.links[output]
        try:
            return link.gradient(given, score)
        except NotImplementedError:  # Its basis is a user's function, say.
            low, high = self.ranges[:, : given.shape[1]]
            steps = _DIFFERENCE_STEP * np.where(high > low, high - low, 1.0)
            if output in self.scored:
                steps[-output:] = _DIFFERENCE_STEP * _SCORE_LIMIT
            rises = [
                link.from_score(given + shift, score) - link.from_score(given - shift, score)
                for shift in np.diag(steps)
            ]
            return np.transpose(rises) / (2 * steps)


@dataclass(frozen=True, eq=False)
class LaterOutput(Conditional):
    """An output of a chain given the inputs alone: a mixture over the outputs before it.

    ``F(y | x) = sum over nodes k of w_k F(y | x, earlier outputs at the scores z_k)``.
    """

    chain: Chain
    output: int

    def law(self, X: Floats) -> Law:
        if not len(X):
            return ScorePolyline(SCORES, np.empty((0, len(SCORES))))
        nodes = _nodes_up_to(self.output)
        tables = []
        discrete = []
        for rows in chunks(len(X), _MIXTURES_AT_ONCE):
            components = self._components(X[rows])
            draws = components.from_score(nodes.own_scores)
            if isinstance(components, DiscreteLaw):
                values = np.sort(draws)[:, _EXACT_RANKS]
                parts = [(components, nodes.weights)]
                discrete.append(discrete_mixtures(parts, components.grid, values))
            else:
                tables.append(tabulate_mixtures(components, nodes.weights, draws).values)
        return joined(discrete) if discrete else ScorePolyline(SCORES, np.concatenate(tables))

    def mean(self, X: Floats) -> Floats:
        weights = _nodes_up_to(self.output).weights
        parts = chunks(len(X), _MIXTURES_AT_ONCE)
        return np.concatenate([self._components(X[rows]).mean() @ weights for rows in parts])

    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        return [("law", f"output {self.output + 1} of a chain, the earlier ones integrated out")]

    def _components(self, X: Floats) -> Law:
        """Return the mixtures' components, as laws of shape (rows, nodes)."""
        points = np.repeat(X, _NODES, axis=0)
        scores = np.tile(_nodes_up_to(self.output).earlier_scores, (len(X), 1))
        laws = self.chain.next_law(points, self.chain.from_scores(points, scores), scores)
        return laws[np.arange(len(points)).reshape(len(X), _NODES)]


class _Nodes(NamedTuple):
    """A rule that integrates over the earlier outputs' scores."""

    earlier_scores: Floats  # (nodes, earlier outputs)
    own_scores: Floats  # (nodes,): one draw of each component, to show where the mass lies.
    weights: Floats


@functools.cache
def _nodes_up_to(output: int) -> _Nodes:
    """Return antithetic points of N(0, width² I): scores of this output and those before it.

    A width above one reaches the tails. The earlier scores ``z`` alone are weighted to stand for
    N(0, I), by the ratio of the two densities: ``exp(-|z|² (1 - 1 / width²) / 2)``, normalised.
    """
    dimension = output + 1
    width = 1 + _WIDTH_EXCESS / dimension**_WIDTH_DECAY
    half = normal_points(_NODES // 2, dimension, rng=0)
    points = np.r_[half, -half] * width
    earlier_scores = points[:, :-1]
    weights = np.exp(-np.sum(earlier_scores**2, axis=1) * (1 - width**-2) / 2)
    return _Nodes(earlier_scores, own_scores=points[:, -1], weights=weights / weights.sum())
