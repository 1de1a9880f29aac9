"""The contract of a fit's result: the law of one output as a function of the inputs.

``X`` is always a checked array (rows, inputs). A score ``z`` stands for the level ``Phi(z)``.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chaos.expansions import Expansion
from uqplugins.data.runs import Runs
from uqplugins.laws.law import Law


class Conditional(ABC):
    """The law of one output given the inputs. Subclasses are frozen dataclasses of arrays.

    `law` and `describe` are required. The other methods are shortcuts or extras.
    """

    converged: bool = True
    keeps_bounds: ClassVar[bool] = False  # Whether its laws keep within the user's ``bounds``.

    @abstractmethod
    def law(self, X: Floats) -> Law:
        """Return the laws at the rows of ``X``, as a batch of shape (rows,)."""

    @abstractmethod
    def describe(self, inputs: Sequence[str], output: str) -> list[tuple[str, str]]:
        """Return the rows (label, text) of a summary, given the variables' names."""

    def quantile(self, X: Floats, levels: Floats) -> Floats:
        """Return quantiles of shape (rows, levels)."""
        return self.law(X)[:, None].ppf(levels)

    def from_score(self, X: Floats, score: Floats) -> Floats:
        """Return each row's quantile at its own score; ``score`` has the shape (..., rows)."""
        return self.law(X).from_score(score)

    def mean(self, X: Floats) -> Floats:
        """Return each row's mean."""
        return self.law(X).mean()

    def gradient(self, X: Floats, score: Floats) -> Floats:
        """Return the derivatives of `from_score` in the inputs, of shape (rows, inputs).

        If this raises ``NotImplementedError``, callers take difference quotients.
        """
        raise NotImplementedError

    def parameter(self, name: str, X: Floats) -> Floats:
        """Return a parameter of generalized lambda laws at each row, for a study of it.

        ``name`` is ``"lambda1"`` (the location), ``"lambda2"`` (one over the scale), or
        ``"lambda3"`` or ``"lambda4"`` (the shape of the left tail or the right). Only GLaM, the
        generalized lambda model, has these: any other model refuses.
        """
        raise ValueError(f'{name} is a parameter of GLaM. Ask for "mean" or a level.')

    def expansions(self, quantity: str) -> list[Expansion]:
        """Return those of the model's expansions that a quantity may be a polynomial of.

        ``quantity`` is a name such as ``"mean"``, ``"quantile"`` or ``"lambda3"``. The mean of
        a model of the untransformed output, say, has the terms of its location. Studies fit the
        quantity on these terms, and read Sobol' indices off the coefficients if that fit is
        exact. So a wrong guess costs only time.
        """
        return []

    def refitted(self, runs: Runs, factors: Floats, rng: np.random.Generator) -> "Conditional":
        """Return one bootstrap replicate of this fit: the same terms, with new coefficients.

        The spread of many replicates measures the fit's error. ``factors`` (runs,) are positive
        random numbers of mean one, which multiply the runs' weights in place of a resampling.

        The centre of each prior is drawn from that prior, so that what it shrinks away counts
        as uncertain. If this raises ``NotImplementedError``, callers make a whole new fit.
        """
        raise NotImplementedError


class SelfValidating(Conditional):
    """A fit that held out folds of its own runs, and so needs no cross-validation."""

    @property
    @abstractmethod
    def fold_count(self) -> int:
        """The number of folds, as `Runs.folds` deals them."""

    @abstractmethod
    def held_out(self, runs: Runs, scores: Floats) -> Floats:
        """Return the quantiles (runs, scores) that were predicted without each run's fold."""
