"""What a fit leaves behind: the one interface through which studies and adapters use it.

A *link* is one output's conditional law in the chain of all of them. For the bootstrap, random
``factors`` (runs,) of mean one multiply the runs' weights. A replicate either chooses the *form*
anew (the terms, the transformation of the output and the tails), or refits the coefficients alone.

The chain is *dependent* if each link takes the earlier outputs as further inputs. A *recipe* is a
way to fit one link, with the user's options.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Ints
from uqplugins.checks import check_position
from uqplugins.data.fill_values import blaming_giants
from uqplugins.data.runs import Runs
from uqplugins.data.tables import Points, read_points
from uqplugins.emulators.core.categories.known_levels import (
    refuse_levels_without_runs,
    warn_of_levels_without_runs,
    with_codes_of,
)
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.chain.fitting import fit_chain, runs_of_link
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.error_factor import USUAL_FACTOR, cross_validated_factor
from uqplugins.emulators.core.fences import (
    fences_around,
    warn_if_law_is_outside,
    warn_if_outside,
    warn_if_tails_are_held,
)
from uqplugins.emulators.core.predictive import predictive_of
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.inputs.law import InputLaw, read_law
from uqplugins.solvers.threads import serial_blas

Output = int | str | None  # How a user names an output; None means the only one.


@dataclass(frozen=True, eq=False)
class FittedModel:
    """An emulator's fit. It never changes: a new fit makes a new one.

    Attributes
    ----------
    recipe : Recipe
        The method that made it.
    law : InputLaw or None
        The law of the inputs, if the user gave one.
    runs : Runs
        The training runs, sorted.
    chain : Chain
        The conditional law of each output.
    notes : tuple of str
        What the summary tells the user.
    fences : (2, inputs) ndarray
        The box beyond which a prediction is an extrapolation.
    error_factors : dict
        By output, how much more the fit errs than it expects. Each costs a cross-validation, and
        so is measured only when `predictive` first needs it. Bootstrap replicates share them.
    rows_as_given : (runs,) ndarray or None
        Where each of the user's rows lies among ``runs``. Files of release 0.1.0 do not say.
    """

    recipe: Recipe
    law: InputLaw | None
    runs: Runs
    chain: Chain
    notes: tuple[str, ...]
    fences: Floats
    error_factors: dict[int, float] = field(default_factory=dict)
    rows_as_given: Ints | None = None

    @property
    def input_names(self) -> tuple[str, ...]:
        """The names of the inputs."""
        return self.runs.input_names

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of the outputs."""
        return self.runs.output_names

    def output_position(self, output: Output) -> int:
        """Return the position of the output that a user names or numbers."""
        return check_position(output, "output", self.output_names)

    def marginal(self, output: Output) -> Conditional:
        """Return the law of one output given the inputs alone."""
        return self.chain.marginal(self.output_position(output))

    def marginals(self) -> list[Conditional]:
        """Return the law of each output given the inputs alone."""
        return [self.chain.marginal(output) for output in range(len(self.output_names))]

    @cached_property
    def predictive(self) -> "FittedModel":
        """The model whose laws are those of a new run, with this fit's own error included.

        A quantile's distance from the median is added in quadrature to that of the error. The
        error's size comes from the posterior variance of the location, times the error factor.
        """
        with serial_blas():
            links: list[Conditional] = [
                predictive_of(link, self._runs_of(output), self._error_factor(output))
                for output, link in enumerate(self.chain.links)
            ]
        return self._with_links(links)

    def input_law(self, inputs: Any = None, fixed: int | None = None) -> InputLaw:
        """Return the law to study the model under: ``inputs`` if given, else that of the fit.

        The study sets the input at the position ``fixed`` itself, so that its law does not matter.
        """
        law = self.checked_law(inputs, fixed)
        law.warn_if_sampled()  # Some laws of dependent inputs are known only through draws.
        return law

    def checked_law(self, inputs: Any = None, fixed: int | None = None) -> InputLaw:
        """Return the `input_law`, for a study that has its own way to draw from it."""
        law = self.law if inputs is None else read_law(inputs)
        if law is None:
            raise ValueError(
                "The model was fitted without an input law, and this needs one: give it."
            )
        if law.dimension != len(self.input_names):
            raise ValueError(
                f"The input law has {law.dimension} inputs; the model has {len(self.input_names)}."
            )
        warn_if_tails_are_held(self.chain)  # A fit without a law is clipped where it blows up.
        if inputs is not None:
            law = with_codes_of(self.runs, _in_order_of(self.input_names, law))
        warn_of_levels_without_runs(law, self.runs)
        warn_if_law_is_outside(law, self.fences, self.runs, fixed)
        return law

    def read_points(self, X: ArrayLike) -> Points:
        """Read a user's input points, and warn if some lie far outside the runs."""
        points = read_points(X, self.input_names, self.runs.named, self.runs.categories)
        self.warn_if_extrapolating(points.rows)
        return points

    def read_one_point(self, x: ArrayLike) -> Floats:
        """Read a user's single input point, as a table of one row."""
        rows = read_points(x, self.input_names, self.runs.named, self.runs.categories).rows
        if len(rows) != 1:
            raise ValueError(f"Give one input point, not {len(rows)}.")
        self.warn_if_extrapolating(rows)
        return rows

    def warn_if_extrapolating(self, X: Floats) -> None:
        """Give one ``ExtrapolationWarning`` if rows of ``X`` lie far outside the runs.

        A level that no run has is refused.
        """
        refuse_levels_without_runs(X, self.runs)
        warn_if_outside(X, self.fences, self.runs, self.chain)

    def fitted_to(self, runs: Runs) -> "FittedModel":
        """Return the fit of the same recipe to other runs, from nothing."""
        return fit_model(self.recipe, self.law, runs, self.chain.dependent)

    def reselected(self, factors: Floats, rng: np.random.Generator) -> "FittedModel":
        """Return the model with its form chosen anew, each run's weight times its factor."""
        return self._relinked(lambda j, runs: self._reselected_link(j, runs, factors, rng))

    def refitted(self, factors: Floats, rng: np.random.Generator) -> "FittedModel":
        """Return the model of the same form, its coefficients refitted to reweighted runs."""

        def refit(output: int, runs: Runs) -> Conditional:
            try:
                return self.recipe.refit(self.chain.links[output], runs, factors, rng)
            except NotImplementedError:  # It cannot start from itself.
                return self._reselected_link(output, runs, factors, rng)

        return self._relinked(refit)

    def _relinked(self, fit: Callable[[int, Runs], Conditional]) -> "FittedModel":
        """Fit each link anew. Scores are taken under the new links, and so pass on their error."""
        chain = replace(self.chain, links=())
        for output in range(len(self.output_names)):
            link = fit(output, runs_of_link(chain, self.runs, output))
            chain = replace(chain, links=(*chain.links, link))
        return replace(self, chain=chain)

    def _error_factor(self, output: int) -> float:
        """Return the factor on a link's error with which its intervals cover held-out runs.

        If the runs cannot be cross-validated, it warns and returns the prior's `USUAL_FACTOR`.
        """
        link = self.chain.links[output]
        if link.error_factor is not None:  # Its fit has cross-validated it already.
            return link.error_factor
        if output not in self.error_factors:
            if not self.recipe.is_whole():
                raise ValueError(
                    "predictive=True needs a new fit of this model: it must be cross-validated, "
                    "and its file could not hold the regressor that fitted it."
                )
            task = FitTask(self._runs_of(output), self.law, output)
            factor = cross_validated_factor(self.recipe, task)
            if factor is None:  # Not stored, so that a loaded model warns again.
                return USUAL_FACTOR
            self.error_factors[output] = factor
        return self.error_factors[output]

    def _reselected_link(
        self, output: int, runs: Runs, factors: Floats, rng: np.random.Generator
    ) -> Conditional:
        task = FitTask(runs.reweighted(factors), self.law, output)
        return self.recipe.reselect(self.chain.links[output], task, rng)

    def _runs_of(self, output: int) -> Runs:
        return runs_of_link(self.chain, self.runs, output)

    def _with_links(self, links: list[Conditional]) -> "FittedModel":
        return replace(self, chain=replace(self.chain, links=tuple(links)))


@serial_blas()
def fit_model(recipe: Recipe, law: InputLaw | None, runs: Runs, dependent: bool) -> FittedModel:
    """Fit each output in turn: given the outputs before it too, if they are ``dependent``."""
    notes: list[str] = []
    with blaming_giants(runs.Y, runs.output_names):
        chain = fit_chain(recipe, law, runs, dependent, notes)
    return FittedModel(
        recipe,
        law,
        runs,
        chain,
        notes=tuple(dict.fromkeys(notes)),  # Several outputs may make the same remark.
        fences=fences_around(runs.X, law),
    )


def _in_order_of(names: tuple[str, ...], law: InputLaw) -> InputLaw:
    """Match a law's inputs to ``names``: by position if it shares none of them, else by name.

    Only independent inputs can be reordered: for others, ``marginals`` is None. The ``host``, the
    user's own object, has the old order and so is dropped.
    """
    if law.names is None or law.names == names or set(law.names).isdisjoint(names):
        return law
    if law.marginals is None or set(law.names) != set(names):
        raise ValueError(f"The input law names {law.names}; the model needs {names}, in order.")
    marginals = tuple(law.marginals[law.names.index(name)] for name in names)
    return replace(law, names=names, marginals=marginals, host=None)
