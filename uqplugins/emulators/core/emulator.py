"""What every emulator offers its user: checking, predicting, printing and saving.

Several outputs form a *chain*: each has a law, its *link*, given the inputs and, unless they are
fitted apart, the outputs before it. A *marginal* is one output's law given the inputs alone.
"""

import copy
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Floats, Ints, Seed
from uqplugins.checks import check_count, check_flag, check_levels, check_memory
from uqplugins.chunking import chunks
from uqplugins.data.checking import check_runs
from uqplugins.data.runs import Runs
from uqplugins.emulators.core import registry, saving
from uqplugins.emulators.core.categories import recipe_for
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.fitted import FittedModel, fit_model
from uqplugins.emulators.core.recipe import Recipe
from uqplugins.emulators.core.scikit_learn import Regressor
from uqplugins.emulators.core.summary import summarise
from uqplugins.errors import NotFittedError
from uqplugins.inputs.law import read_law
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.law import Law
from uqplugins.laws.score_polyline import SCORES, ScorePolyline, has_own_knots, tabulate
from uqplugins.laws.side_by_side import SideBySide
from uqplugins.progress import progress_bar
from uqplugins.report import Printable, Report, report
from uqplugins.solvers.threads import serial_blas

_LEAST_RUNS = 5  # Fewer cannot show both a trend and a spread about it.
_WORK_COPIES = 4  # About how many arrays of a result's size exist while laws are built.
_NUMBERS_PER_LAW = 256  # About the size of a tabulated law.
_LAWS_AT_ONCE = 2048


class Emulator(Printable, Regressor):
    """An emulator of the law of a simulator's output given its inputs.

    This is the base of every family, such as `QRGMM`, `GLaM` and `Mixture`, and of what `fit`
    and `load` return. With several outputs, every result gains a last axis that runs over them.
    With several inputs, a flat ``X`` is one point, and the result loses its first axis.
    It is also a regressor in scikit-learn's sense.

    Parameters
    ----------
    inputs : input law or None
        The law of the inputs.
    independent : bool
        Whether several outputs are fitted apart, and not as a chain.
    progress : bool
        Whether long work shows a bar.
    recipe : Recipe
        The fitting method, which each subclass brings.

    Examples
    --------
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(500)
    >>> model = uq.GLaM().fit(x, 10 * x + rng.normal(size=500))
    >>> isinstance(model, uq.Emulator)
    True
    >>> model.predict([0.2, 0.8]).round()
    array([2., 8.])
    >>> model.sample([0.2, 0.8], 100, rng=1).shape
    (2, 100)
    """

    def __init__(
        self, inputs: Any, independent: bool, progress: bool, *, recipe: Recipe | None = None
    ) -> None:
        if recipe is None:
            raise TypeError(
                "Emulator is a base class: use uq.fit, or one of its subclasses. A new subclass "
                'passes its recipe=, as the manual\'s "Adding an emulator" shows.'
            )
        self._input_law = None if inputs is None else read_law(inputs)
        self._outputs_apart = check_flag(independent, "independent")
        self._shows_progress = check_flag(progress, "progress")
        self._fit_recipe = recipe
        self._fitted_model: FittedModel | None = None

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        missing: str = "raise",
    ) -> Self:
        """Fit the emulator to runs of the simulator.

        Parameters
        ----------
        X : (n, d) array, data frame or ot.Sample
            The inputs of the runs, from any design. A column of text labels is a category.
        y : (n,) or (n, k) array, series, data frame or ot.Sample
            Their outputs. Each is fitted given the inputs and the outputs before it.
        weights : (n,) array_like, optional
            How much each run counts beside the others.
        missing : {"raise", "drop"}
            What to do with runs that hold NaN or infinity.

        Returns
        -------
        Emulator
            This emulator. If the fit fails, it keeps its earlier one.
        """
        runs = check_runs(X, y, self._input_law, weights, missing, _LEAST_RUNS)
        order = runs.canonical_order()  # Sorted, so that folds don't depend on the rows' order.
        dependent = not self._outputs_apart
        self._fit_recipe.check_outputs(runs.output_names)
        recipe = recipe_for(runs, self._input_law, self._fit_recipe)
        with progress_bar(f"Fitting {type(self).__name__}", self._shows_progress):
            fitted = fit_model(recipe, self._input_law, runs.take(order), dependent)
        self._fitted_model = replace(fitted, rows_as_given=np.argsort(order))
        return self

    @property
    def fitted_model(self) -> FittedModel:
        """The fit, for studies and adapters. Unlike the other members, it may change in a release.

        :meta private:
        """
        if self._fitted_model is None:
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet: call fit(X, y) first."
            )
        return self._fitted_model

    @property
    def input_names(self) -> tuple[str, ...]:
        """The names of the inputs."""
        return self.fitted_model.input_names

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of the outputs."""
        return self.fitted_model.output_names

    @property
    def converged(self) -> bool:
        """Whether every optimiser of the fit converged."""
        return self.fitted_model.chain.converged

    def distribution(
        self, X: ArrayLike, output: int | str | None = None, *, predictive: bool = False
    ) -> Law:
        """Return the laws of the output.

        Parameters
        ----------
        X : (n, d) array_like
            The input points.
        output : int or str, optional
            One of several outputs, by name or position.
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run. The first
            such call may take a few times as long as the fit.

        Returns
        -------
        Law
            A batch of shape (n,); or (n, k), for k outputs when none is named.
        """
        fitted = fit_or_predictive(self, predictive)
        points = fitted.read_points(X)
        marginals = fitted.marginals() if output is None else [fitted.marginal(output)]
        check_memory(
            "The laws", len(points.rows), len(marginals), _NUMBERS_PER_LAW, copies=_WORK_COPIES
        )
        laws = _side_by_side([marginal.law(points.rows) for marginal in marginals])
        return laws[0] if points.single else laws

    def predict(self, X: ArrayLike) -> Floats:
        """Return the output's means.

        Parameters
        ----------
        X : (n, d) array_like
            The input points.

        Returns
        -------
        (n,) ndarray
        """
        marginals = self.fitted_model.marginals()
        return self._at_points(X, (), lambda rows: [marginal.mean(rows) for marginal in marginals])

    def quantile(self, X: ArrayLike, levels: ArrayLike, *, predictive: bool = False) -> Floats:
        """Return the output's quantiles.

        Parameters
        ----------
        X : (n, d) array_like
            The input points.
        levels : float or (m,) array_like
            Probabilities strictly between 0 and 1.
        predictive : bool
            Whether they are those of a new run, as for `distribution`.

        Returns
        -------
        (n, m) ndarray, or (n,) for a lone level
        """
        levels = check_levels(levels)
        marginals = fit_or_predictive(self, predictive).marginals()

        def quantiles(rows: Floats) -> Sequence[Floats]:
            return [marginal.quantile(rows, levels.ravel()) for marginal in marginals]

        return self._at_points(X, levels.shape, quantiles)

    def sample(
        self, X: ArrayLike, size: int = 1, rng: Seed = None, *, predictive: bool = False
    ) -> Floats:
        """Return independent draws of the output.

        Parameters
        ----------
        X : (n, d) array_like
            The input points.
        size : int
            The number of draws at each point.
        rng : int or numpy.random.Generator, optional
            The only source of randomness.
        predictive : bool
            Whether they are from the law of a new run, as for `distribution`. Each draw has an
            error of its own.

        Returns
        -------
        (n, size) ndarray
        """
        size = check_count(size, "size", least=0)
        generator = np.random.default_rng(rng)
        chain = fit_or_predictive(self, predictive).chain

        def draws(rows: Floats) -> Sequence[Floats]:
            if not chain.dependent:
                return [link.law(rows).sample(size, generator).T for link in chain.links]
            with serial_blas():
                return list(chain.sample(rows, size, generator).T)

        return self._at_points(X, (size,), draws)

    def summary(self) -> Report:
        """Return an account of what was fitted, to print."""
        if self._fitted_model is None:
            return report(f"{type(self).__name__}, not fitted yet", [])
        return summarise(self._fitted_model, self._fitted_model.recipe.title(type(self).__name__))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the emulator, with its runs, to a file that `uqplugins.load` reads.

        Parameters
        ----------
        path : str or path
            The file. It holds no code, and replaces an older one only once it is whole.
        """
        saving.save(
            Path(path), registry.family_of(self).tag, self.fitted_model, self._outputs_apart
        )

    def _at_points(
        self, X: ArrayLike, shape: tuple[int, ...], answer: Callable[[Floats], Sequence[Floats]]
    ) -> Floats:
        """Return an answer at a user's points, in the shape that the user expects.

        ``answer`` maps rows to one array for each output, with ``shape`` numbers for each row.
        It gets a chunk of rows at a time, so that memory grows with the result alone.
        """
        points = self.fitted_model.read_points(X)
        count = len(points.rows)
        outputs = len(self.output_names)
        # Two copies for each output allow for the result and for the arrays that fill it.
        check_memory("The result", count, *shape, copies=2 * outputs)
        if outputs == 1 and 0 < count <= _LAWS_AT_ONCE:  # Spares a copy of many draws.
            (values,) = answer(points.rows)
            values = values.reshape(count, *shape)
            return values[0] if points.single else values

        values = np.empty((count, *shape, outputs))
        parts = chunks(count, _LAWS_AT_ONCE // outputs) if count else ()
        with progress_bar("Predicting", self._shows_progress, count, "point") as bar:
            for rows in parts:
                by_output = np.stack(answer(points.rows[rows]), axis=-1)
                values[rows] = by_output.reshape(values[rows].shape)
                bar.update(len(values[rows]))
        if outputs == 1:
            values = values[..., 0]
        return values[0] if points.single else values


def _side_by_side(batches: list[Law]) -> Law:
    """Return one batch (n,) as it is, and k of them as one batch (n, k)."""
    if len(batches) == 1:
        return batches[0]
    if any(isinstance(batch, DiscreteLaw) or has_own_knots(batch) for batch in batches):
        return SideBySide.of(batches)  # One table for all would blur their atoms.
    return ScorePolyline(SCORES, np.stack([tabulate(batch) for batch in batches], axis=1))


def check_emulator(model: Any) -> Emulator:
    """Return the fitted emulator that a user hands in, alone or as a result's ``model``."""
    model = getattr(model, "model", model)
    if not isinstance(model, Emulator):
        raise ValueError(f"model must be a fitted emulator, but is a {type(model).__name__}.")
    _ = model.fitted_model  # Raises if it is not fitted.
    return model


def fit_or_predictive(emulator: Emulator, predictive: bool) -> FittedModel:
    """Return the emulator's fit or, if ``predictive``, the model of a new run.

    That is the fit with each law widened by the emulator's own error, which is measured once.
    """
    if not check_flag(predictive, "predictive"):
        return emulator.fitted_model
    with progress_bar("Measuring the emulator's error", emulator._shows_progress):
        return emulator.fitted_model.predictive


def with_chain(emulator: Emulator, chain: Chain) -> Emulator:
    """Return a copy of a fitted emulator that predicts by another chain, and shows no bar."""
    twin = copy.copy(emulator)
    twin._fitted_model = replace(emulator.fitted_model, chain=chain)
    twin._shows_progress = False
    return twin


def with_stored_fit(
    emulator: Emulator,
    *,
    runs: Runs,
    chain: Chain,
    notes: tuple[str, ...],
    fences: Floats,
    error_factors: Iterable[tuple[int, float]] = (),
    rows_as_given: Ints | None = None,
) -> Emulator:
    """Give a new emulator the parts of a fit that were stored, and return it.

    ``fences`` (2, inputs) is the box beyond which a prediction is an extrapolation.
    ``error_factors`` pairs outputs with how much more the fit errs on held-out runs than it
    expects. ``rows_as_given`` tells where each of the user's rows lies among the sorted ``runs``.
    """
    emulator._fitted_model = FittedModel(
        recipe_for(runs, emulator._input_law, emulator._fit_recipe),
        emulator._input_law,
        runs,
        chain,
        notes,
        fences,
        dict(error_factors),
        rows_as_given,
    )
    return emulator
