"""A clean table of simulator runs, and the ways to split it."""

from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.data.golden_sequence import golden_sequence


@dataclass(frozen=True, eq=False)
class Runs:
    """Finite inputs (n, d), outputs (n, k) and positive weights."""

    X: Floats
    Y: Floats
    weights: Floats
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    named: bool  # Whether the user's table named the inputs.
    earlier_outputs: int = 0  # How many of the last inputs are outputs, earlier in a chain.

    def __len__(self) -> int:
        return len(self.X)

    @property
    def y(self) -> Floats:
        """The first output."""
        return self.Y[:, 0]

    def take(self, rows: Ints | Bools | slice) -> "Runs":
        """Return some of the runs."""
        return replace(self, X=self.X[rows], Y=self.Y[rows], weights=self.weights[rows])

    def reweighted(self, factors: Floats) -> "Runs":
        """Return the runs with their weights multiplied."""
        return replace(self, weights=self.weights * factors)

    def of_output(self, number: int, given_earlier: bool) -> "Runs":
        """Return the runs of one output; the outputs before it may join the inputs."""
        earlier = number if given_earlier else 0
        return replace(
            self,
            X=np.c_[self.X, self.Y[:, :earlier]] if earlier else self.X,
            Y=self.Y[:, number : number + 1],
            input_names=self.input_names + self.output_names[:earlier],
            output_names=self.output_names[number : number + 1],
            earlier_outputs=earlier,
        )

    def in_canonical_order(self) -> "Runs":
        """Sort the runs, so that folds and subsamples don't depend on the order given."""
        order = np.argsort(self.X[:, 0])
        if np.any(np.diff(self.X[order, 0]) == 0):
            order = np.lexsort((self.weights, *self.Y.T[::-1], *self.X.T[::-1]))
        return self.take(order)

    def sites(self) -> Ints:
        """Number the distinct inputs; replications share a number."""
        if np.all(np.diff(self.X[:, 0]) > 0):  # As for most designs, once sorted.
            return np.arange(len(self))
        return np.unique(self.X, axis=0, return_inverse=True)[1].ravel()

    def folds(self, count: int) -> Ints:
        """Deal the sites into folds; if they are too few for that, deal the runs."""
        sites = self.sites()
        units = sites if sites.max() + 1 >= count else np.arange(len(self))
        ranks = np.argsort(np.argsort(golden_sequence(units.max() + 1)))
        return (ranks * count // len(ranks))[units]

    def effective_weights(self) -> Floats:
        """Return the weights, scaled to sum to the effective number of runs (Kish's)."""
        weights = self.weights / self.weights.max()
        return weights * weights.sum() / (weights @ weights)

    def thinned(self, size: int) -> "Runs":
        """Return at most ``size`` runs, spread over the table."""
        return (
            self
            if len(self) <= size
            else self.take(np.flatnonzero(golden_sequence(len(self)) < size / len(self)))
        )
