"""A fitted emulator, as chaospy's objects.

An emulator holds its outputs as a *chain*, with one *link* for each: its law given the inputs and
the outputs before it. A normal *score* z stands for the quantile at the level Φ(z).
"""

import copy
from collections.abc import Callable
from typing import Any

import chaospy
import numpy as np

from uqplugins.chaospy.conventions import as_rows, seeded
from uqplugins.chaospy.distributions import LawDistribution, chained_outputs
from uqplugins.chaospy.input_laws import export_inputs
from uqplugins.chaospy.polynomials import export_polynomial, export_stochastic_polynomial
from uqplugins.checks import check_flag
from uqplugins.data.frames import as_frame
from uqplugins.emulators.core.emulator import check_emulator, fit_or_predictive, with_chain
from uqplugins.emulators.core.fitted import Output
from uqplugins.inputs.from_chaospy import component
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.scores import normal_points
from uqplugins.report import Printable, Report
from uqplugins.row_labels import row_labels
from uqplugins.studies.quantities import read_quantity
from uqplugins.studies.reliability import (
    FailureProbability,
    FragilityCurve,
    failure_probability,
    fragility_curve,
    output_distribution,
)
from uqplugins.studies.resampling import BootstrapInterval, bootstrap
from uqplugins.studies.scores import inputs_at
from uqplugins.studies.sensitivity import (
    ShapleyEffects,
    SobolIndices,
    shapley_effects,
    sobol_indices,
)
from uqplugins.studies.validation import Validation, validate

# chaospy needs bounds on each output of a joint law. They are found by probing the conditional
# laws at fixed normal scores, which are stretched to reach rare values. The choices are empirical:
# more probes take longer, and a greater stretch gives safer but looser bounds.
_PROBES_AT_A_POINT = 1024
_STRETCH_AT_A_POINT = 2.0
_PROBES_OVER_INPUTS = 4096
_STRETCH_OVER_INPUTS = 1.5

_TOLERANCE = 3e-3  # The relative error that an exported polynomial aims at.


class Emulator(Printable):
    """A fitted emulator, as distributions and polynomials of chaospy.

    Its methods with ``**options`` take ``seed`` for ``rng``; without either,
    ``numpy.random.seed`` governs.

    Parameters
    ----------
    model : uqplugins.Emulator
        Any fitted emulator, whichever library its input law was written in.
    dist : chaospy.Distribution, optional
        The law of the inputs, if it is not that of the fit.

    Attributes
    ----------
    model : uqplugins.Emulator
        The emulator, as it was when this object was made.

    Examples
    --------
    Given x, the output is normal with mean 10 x and standard deviation 1.

    >>> import chaospy
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> import uqplugins.chaospy as cpuq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(500)
    >>> model = uq.GLaM(chaospy.Uniform(0, 1)).fit(x, 10 * x + rng.normal(size=500))
    >>> law = cpuq.Emulator(model).at(0.5)
    >>> print(chaospy.E(law).round(), chaospy.Std(law).round())
    5.0 1.0
    """

    def __init__(self, model: Any, dist: Any = None) -> None:
        self.model = copy.copy(check_emulator(model))  # A later fit of the model leaves this alone.
        self._inputs = None if dist is None else self.model.fitted_model.input_law(dist)

    def summary(self) -> Report:
        """Return an account of what was fitted."""
        return self.model.summary()

    def at(
        self, x: Any, output: Output = None, *, predictive: bool = False
    ) -> chaospy.Distribution:
        """Return the distribution of the outputs, or of one of them, at one input point.

        Parameters
        ----------
        x : (d,) or (d, 1) array_like, or a mapping from the inputs' names
            The point.
        output : int or str, optional
            Which output; all of them by default.
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run.

        Returns
        -------
        chaospy.Distribution
            For several outputs, a ``chaospy.J`` in which each depends on those before it.
        """
        fitted = fit_or_predictive(self.model, predictive)
        if as_frame(x) is None and row_labels(x) is None:
            x = np.reshape(x, (1, -1))  # chaospy's column becomes our row.
        point = fitted.read_one_point(x)
        output_count = len(fitted.output_names)
        if output is not None or output_count == 1:
            batch_of_one = fitted.marginal(output).law(point)
            return LawDistribution(batch_of_one[0])
        # These probes only find the bounds of each output's law; they do not approximate the law.
        scores = _STRETCH_AT_A_POINT * normal_points(_PROBES_AT_A_POINT, output_count, rng=0)
        X = np.repeat(point, len(scores), axis=0)
        return chaospy.J(*chained_outputs(fitted.chain, list(point[0]), X, scores))

    def output(self, output: Output = None, *, predictive: bool = False) -> chaospy.Distribution:
        """Return the distribution of an output over that of the inputs.

        Parameters
        ----------
        output : int or str, optional
            Which output, if there are several.
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run.

        Returns
        -------
        chaospy.Distribution
        """
        # A copy of the emulator, whose own laws are the predictive ones if those are asked for.
        model = with_chain(self.model, fit_or_predictive(self.model, predictive).chain)
        law = output_distribution(model, inputs=self._input_law(), output=output)
        return LawDistribution(law)

    def joint(self, *, predictive: bool = False) -> chaospy.Distribution:
        """Return the joint distribution of the inputs and then the outputs, as a ``chaospy.J``.

        Parameters
        ----------
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run.

        Returns
        -------
        chaospy.Distribution
        """
        law = self._input_law()
        dist = export_inputs(law)
        inputs = [component(dist, j) for j in range(law.dimension)]

        chain = fit_or_predictive(self.model, predictive).chain
        variables = law.dimension + len(chain.links)
        scores = _STRETCH_OVER_INPUTS * normal_points(_PROBES_OVER_INPUTS, variables, rng=0)
        X = inputs_at(law, scores)  # It takes the first scores, one for each input.
        output_scores = scores[:, law.dimension :]
        # The law goes in whole: joined one by one, its inputs would lose their dependence.
        # It needs a J of its own, or chaospy misnumbers whatever follows a block.
        return chaospy.J(chaospy.J(dist), *chained_outputs(chain, inputs, X, output_scores))

    def polynomial(
        self,
        of: Any = "mean",
        output: Output = None,
        *,
        tolerance: float = _TOLERANCE,
        retall: bool = False,
    ) -> Any:
        """Return a quantity of the conditional law as a polynomial in the inputs.

        Parameters
        ----------
        of : str, float, pair or function
            ``"mean"``, ``"lambda1"`` (a GLaM's location), the level of a quantile, or another
            quantity of `uqplugins.sobol_indices`.
        output : int or str, optional
            Which output, if there are several.
        tolerance : float
            A quantity that is no polynomial is fitted by least squares, to this ``error`` if
            possible.
        retall : bool
            Whether to return the error that was reached too.

        Returns
        -------
        polynomial : numpoly.ndpoly
            In the variables ``q0, q1, ...``.
        error : float
            With ``retall``: the root mean square error on fresh points, over the quantity's
            standard deviation.
        """
        law = self._input_law()
        quantity = read_quantity(of)
        retall = check_flag(retall, "retall")
        exported = export_polynomial(
            self.model.fitted_model.marginal(output), quantity, law, tolerance
        )
        return (exported.polynomial, exported.error) if retall else exported.polynomial

    def stochastic_polynomial(
        self, output: Output = None
    ) -> tuple[chaospy.ndpoly, chaospy.Distribution]:
        """Return an output of a `uqplugins.SPCE` as a polynomial, its randomness included.

        Parameters
        ----------
        output : int or str, optional
            Which output, if there are several.

        Returns
        -------
        polynomial : numpoly.ndpoly
            In ``q0, q1, ...``: the inputs, the latent variable, and the standard normal noise.
        dist : chaospy.Distribution
            Their law. Under it, the moments and the inputs' first-order indices are those of the
            output. Total indices depend on the arbitrary latent variable.
        """
        conditional = self.model.fitted_model.marginal(output)
        return export_stochastic_polynomial(conditional, self._input_law(), _TOLERANCE)

    def failure_probability(self, *arguments: Any, **options: Any) -> FailureProbability:
        """Return the probability that the output falls below a threshold, or above it.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.failure_probability` after ``model``, with ``dist`` for ``inputs``.

        Returns
        -------
        FailureProbability
        """
        return failure_probability(self.model, *arguments, **self._study_options(options))

    def fragility_curve(self, *arguments: Any, **options: Any) -> FragilityCurve:
        """Return the probability of failure given one input, over the law of the others.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.fragility_curve` after ``model``, with ``dist`` for ``inputs``.

        Returns
        -------
        FragilityCurve
        """
        return fragility_curve(self.model, *arguments, **self._study_options(options))

    def sobol_indices(self, *arguments: Any, **options: Any) -> SobolIndices:
        """Return Sobol' indices of the output, or of a quantity of its conditional law.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.sobol_indices` after ``model``, with ``dist`` for ``inputs``.

        Returns
        -------
        SobolIndices
        """
        return sobol_indices(self.model, *arguments, **self._study_options(options))

    def shapley_effects(self, *arguments: Any, **options: Any) -> ShapleyEffects:
        """Return Shapley effects of the output, or of a quantity of its conditional law.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.shapley_effects` after ``model``, with ``dist`` for ``inputs``.

        Returns
        -------
        ShapleyEffects
        """
        return shapley_effects(self.model, *arguments, **self._study_options(options))

    def validate(self, samples: Any = None, evals: Any = None, **options: Any) -> Validation:
        """Score the emulator on held-out runs, or by cross-validation if none are given.

        Parameters
        ----------
        samples, evals : (d, n) and (n,) or (n, k) array_like, optional
            Runs that the fit has not seen.
        **options
            The keywords of `uqplugins.validate`.

        Returns
        -------
        Validation
        """
        X = samples
        if samples is not None and evals is not None:
            X = as_rows(samples, evals)
        return validate(self.model, X, evals, **seeded(options))

    def bootstrap(
        self, statistic: Callable[["Emulator"], Any], **options: Any
    ) -> BootstrapInterval:
        """Return an interval for any statistic of this emulator, from refits to resampled runs.

        Parameters
        ----------
        statistic : function
            Maps an `Emulator` of this adapter to a number or an array.
        **options
            The keywords of `uqplugins.bootstrap`.

        Returns
        -------
        BootstrapInterval
        """

        def statistic_of_refit(refit: Any) -> Any:
            return statistic(Emulator(refit, self._inputs))

        return bootstrap(self.model, statistic_of_refit, **seeded(options))

    def _input_law(self) -> InputLaw:
        """Return the law that was given to this object, or else that of the fit."""
        return self.model.fitted_model.input_law() if self._inputs is None else self._inputs

    def _study_options(self, options: dict[str, Any]) -> dict[str, Any]:
        """Translate ``seed`` and ``dist``; the input law is this object's by default."""
        translated = seeded(options)
        dist = translated.pop("dist", self._inputs)
        return {"inputs": dist} | translated
