"""A clean table of simulator runs, and the ways to split it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats, Ints
from uqplugins.categories import Categories
from uqplugins.data.golden_sequence import golden_sequence

_LEAST_WEIGHT = 1e-12  # Over the greatest. A lighter run would vanish from a cumulative sum.


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs of a simulator, one a row. Once they are checked, every number is finite.

    Attributes
    ----------
    X : (n, d) ndarray
        The inputs.
    Y : (n, k) ndarray
        The outputs.
    weights : (n,) ndarray
        How much each run counts; all are positive, once checked.
    input_names, output_names : tuple of str
        The names of the columns of ``X`` and of ``Y``.
    named : bool
        Whether the inputs' names are the user's own, and so must match at prediction.
    earlier_outputs : int
        How many of the last columns of ``X`` are outputs, on which ``Y`` is conditioned.
    categories : tuple of Category
        The inputs whose columns of ``X`` hold the codes of levels.
    earlier_are_scores : bool
        Whether the earlier outputs' columns hold their normal scores, given the inputs.
    """

    X: Floats
    Y: Floats
    weights: Floats
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    named: bool
    earlier_outputs: int = 0
    categories: Categories = ()
    earlier_are_scores: bool = False

    def __len__(self) -> int:
        return len(self.X)

    @property
    def y(self) -> Floats:
        """The first output, of shape (n,)."""
        return self.Y[:, 0]

    @property
    def numeric_positions(self) -> list[int]:
        """The columns of ``X`` that are no categories."""
        taken = {category.position for category in self.categories}
        return [j for j in range(self.X.shape[1]) if j not in taken]

    def take(self, rows: Ints | Bools | slice) -> "Runs":
        """Return the runs in these rows."""
        return replace(self, X=self.X[rows], Y=self.Y[rows], weights=self.weights[rows])

    def reweighted(self, factors: Floats) -> "Runs":
        """Return the runs, each with its weight multiplied by its factor."""
        return replace(self, weights=self.weights * factors)

    def of_output(self, number: int, given_earlier: bool) -> "Runs":
        """Return the runs of one output; if ``given_earlier``, those before it join the inputs.

        Fitting each output given the earlier ones captures the dependence among them.
        """
        earlier = number if given_earlier else 0
        return replace(
            self,
            X=np.c_[self.X, self.Y[:, :earlier]] if earlier > 0 else self.X,
            Y=self.Y[:, number : number + 1],
            input_names=self.input_names + self.output_names[:earlier],
            output_names=self.output_names[number : number + 1],
            earlier_outputs=earlier,
        )

    def canonical_order(self) -> Ints:
        """Return the rows, sorted by each input in turn, then by the outputs, then by the weight.

        Folds and subsamples then don't depend on the order in which the user gave the runs. Nor
        do they on the codes of a category: its levels are ranked by their least numbers.
        """
        if self.categories:
            keys = [*self.X[:, self.numeric_positions].T, *self.Y.T, self.weights]
            by_numbers = np.lexsort(keys[::-1])
            return by_numbers[self.take(by_numbers)._with_ranked_levels().canonical_order()]
        order = np.argsort(self.X[:, 0])
        first_input_has_ties = np.any(np.diff(self.X[order, 0]) == 0)
        if first_input_has_ties:  # Only then is the slower sort needed.
            keys = [*self.X.T, *self.Y.T, self.weights]
            order = np.lexsort(keys[::-1])  # It sorts by its last key first.
        return order

    def sites(self) -> Ints:
        """Return each run's site: the rank, from 0, of its point among the distinct points.

        If the inputs are all categories and every combination of levels was run, there is no new
        point to predict at. Each run then counts as a site, so that folds and resamples split them.
        """
        if self.categories:
            site_of_run = self._with_ranked_levels().sites()
            return np.arange(len(self)) if self._has_every_point(site_of_run) else site_of_run
        if np.all(np.diff(self.X[:, 0]) > 0):  # As for most designs, once sorted.
            return np.arange(len(self))
        _, site_of_run = np.unique(self.X, axis=0, return_inverse=True)
        return site_of_run.ravel()

    def folds(self, count: int) -> Ints:
        """Return each run's fold for cross-validation, from 0 to ``count - 1``.

        The runs at one site share a fold, unless there are fewer sites than folds. These groups
        are shuffled by the golden sequence, a seedless stand-in for uniform draws, and then cut
        into ``count`` parts with nearly equal numbers of groups.
        """
        group_of_run = self.sites()
        if group_of_run.max() + 1 < count:
            group_of_run = np.arange(len(self))
        groups = group_of_run.max() + 1
        shuffled_rank = np.argsort(np.argsort(golden_sequence(groups)))
        fold_of_group = shuffled_rank * count // groups
        return fold_of_group[group_of_run]

    def effective_weights(self) -> Floats:
        """Return the weights, scaled to sum to Kish's effective number of runs, ``(Σw)² / Σw²``.

        A likelihood or a test then counts runs of unequal weights as fewer, in any units of weight.
        """
        weights = self.weights / self.weights.max()  # So that no square overflows.
        weights = np.maximum(weights, _LEAST_WEIGHT)
        return weights * weights.sum() / (weights @ weights)

    def thinned(self, size: int) -> "Runs":
        """Return about ``size`` runs, spread evenly over the table; or all, if there are no more.

        This bounds the cost of a step that needs no more. A run is kept if its number in the golden
        sequence, a seedless stand-in for uniform draws, is below the share that is wanted.
        """
        if len(self) <= size:
            return self
        is_kept = golden_sequence(len(self)) < size / len(self)
        return self.take(np.flatnonzero(is_kept))

    def with_fewer_sites(self, size: int) -> "Runs":
        """Return all the runs at about ``size`` of the sites, which are chosen as by `thinned`."""
        site_of_run = self.sites()
        site_count = site_of_run.max() + 1
        if site_count <= size:
            return self
        is_kept = golden_sequence(site_count) < size / site_count
        return self.take(is_kept[site_of_run])

    def _has_every_point(self, site_of_run: Ints) -> bool:
        if self.numeric_positions:
            return False
        return site_of_run.max() + 1 == math.prod(len(np.unique(codes)) for codes in self.X.T)

    def _with_ranked_levels(self) -> "Runs":
        """Return numeric runs, in which each code is replaced by the row of its level's first."""
        X = self.X.copy()
        for category in self.categories:
            codes = X[:, category.position]
            _, first_rows, levels = np.unique(codes, return_index=True, return_inverse=True)
            X[:, category.position] = first_rows[levels]
        return replace(self, X=X, categories=())
