"""A fitted emulator, presented as OpenTURNS presents a metamodel."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import openturns as ot

from uqplugins.aliases import Floats
from uqplugins.checks import check_levels
from uqplugins.emulators.core.emulator import Emulator, check_emulator, fit_or_predictive
from uqplugins.emulators.core.fitted import Output
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.inputs.law import InputLaw
from uqplugins.openturns.chaos_results import ExportedChaos, export_chaos, export_stochastic_chaos
from uqplugins.openturns.distributions import to_distribution
from uqplugins.openturns.functions import FunctionOfInputs, LatentFunction
from uqplugins.openturns.graphs import density_graph, quantile_graph
from uqplugins.openturns.input_laws import export_inputs, with_normals
from uqplugins.openturns.settings import seeded, setting
from uqplugins.report import Printable, Report
from uqplugins.studies.quantities import read_quantity
from uqplugins.studies.reliability import (
    FailureProbability,
    FragilityCurve,
    JointLaw,
    failure_probability,
    fragility_curve,
)
from uqplugins.studies.resampling import BootstrapInterval, bootstrap
from uqplugins.studies.sensitivity import (
    ShapleyEffects,
    SobolIndices,
    shapley_effects,
    sobol_indices,
)
from uqplugins.studies.slices import line_along
from uqplugins.studies.validation import Validation, validate

# A density's graph has this many times the points of a quantile's, for it may have narrow peaks.
_DENSITY_REFINEMENT = 4


class EmulatorResult(Printable):
    """A fitted emulator, as distributions and functions of OpenTURNS.

    In its ``compute`` methods, ``ot.RandomGenerator.SetSeed`` governs, unless ``rng`` is given.

    Parameters
    ----------
    model : uqplugins.Emulator
        Any fitted emulator, whichever library its input law was written in.
    distribution : ot.Distribution, optional
        The law of the inputs, if it is not that of the fit.

    Attributes
    ----------
    model : uqplugins.Emulator
        The emulator, as it was when this result was made.

    Examples
    --------
    Given x, the output is normal with mean 10 x and standard deviation 1.

    >>> import numpy as np
    >>> import openturns as ot
    >>> import uqplugins as uq
    >>> import uqplugins.openturns as otuq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(500)
    >>> model = uq.GLaM(ot.Uniform(0, 1)).fit(x, 10 * x + rng.normal(size=500))
    >>> result = otuq.EmulatorResult(model)
    >>> law = result.getConditionalDistribution([0.5])
    >>> round(law.getMean()[0]), round(law.getStandardDeviation()[0])
    (5, 1)
    >>> round(result.getLatentFunction()([0.5, 2.0])[0])  # Two deviations above the mean.
    7
    """

    def __init__(self, model: Any, distribution: Any = None) -> None:
        self.model = copy.copy(check_emulator(model))  # A later fit of the model leaves this alone.
        self._inputs = (
            None if distribution is None else self.model.fitted_model.input_law(distribution)
        )

    def summary(self) -> Report:
        """Return an account of what was fitted."""
        return self.model.summary()

    def getEmulator(self) -> Emulator:
        """Return the emulator, for the functions of `uqplugins`."""
        return self.model

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs, sorted."""
        return to_sample(self.model.fitted_model.runs.X, self.model.input_names)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs, in the order of `getInputSample`."""
        return to_sample(self.model.fitted_model.runs.Y, self.model.output_names)

    def getDistribution(self) -> ot.Distribution:
        """Return the distribution of the inputs."""
        return export_inputs(self._input_law(), self.model.input_names)

    def getConditionalDistribution(self, x: Any, *, predictive: bool = False) -> ot.Distribution:
        """Return the distribution of the outputs at one input point.

        Parameters
        ----------
        x : ot.Point or (d,) array_like
            The point.
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run.

        Returns
        -------
        ot.Distribution
            With one dimension for each output.
        """
        return self._output_distribution(self.model.fitted_model.read_one_point(x), predictive)

    def getOutputDistribution(self, *, predictive: bool = False) -> ot.Distribution:
        """Return the distribution of the outputs over that of the inputs.

        Parameters
        ----------
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run.

        Returns
        -------
        ot.Distribution
            With one dimension for each output.
        """
        return self._output_distribution(self._input_law(), predictive)

    def getMetaModel(self) -> ot.Function:
        """Return the outputs' means as a function of the inputs."""
        return self._function_of_inputs(self.model.predict)

    def getQuantileFunction(self, level: float, *, predictive: bool = False) -> ot.Function:
        """Return a quantile of the outputs as a function of the inputs.

        Parameters
        ----------
        level : float
            The probability below the quantile, between 0 and 1.
        predictive : bool
            Whether to add the emulator's own error, which gives the law of a new run.

        Returns
        -------
        ot.Function
            From an input point to the quantile of each output.
        """
        level = float(check_levels(level))
        fit_or_predictive(self.model, predictive)  # Any error comes now, and not inside OpenTURNS.
        options = {"predictive": True} if predictive else {}  # A subclass may not know the keyword.
        return self._function_of_inputs(partial(self.model.quantile, levels=level, **options))

    def getLatentFunction(self) -> ot.Function:
        """Return the simulator made deterministic: ``(x, z) -> y``, with ``z`` standard normal.

        ``y`` is the quantile at the level Φ(z), given ``x``. Each output has its own ``z``, and
        is also given the outputs before it, unless they were fitted as independent.
        """
        chain = self.model.fitted_model.chain
        return ot.Function(LatentFunction(chain, self._latent_names(), self.model.output_names))

    def getLatentDistribution(self) -> ot.Distribution:
        """Return the distribution of ``(x, z)``, the arguments of `getLatentFunction`."""
        return with_normals(self.getDistribution(), self._latent_names())

    def getRandomVector(self) -> ot.RandomVector:
        """Return the outputs as a random vector, ready for ``ot.ThresholdEvent``."""
        latent = ot.RandomVector(self.getLatentDistribution())
        return ot.RandomVector(ot.CompositeRandomVector(self.getLatentFunction(), latent))

    def getChaosResult(self, of: Any = "mean", output: Output = None) -> ot.FunctionalChaosResult:
        """Return a quantity of the conditional law as a chaos expansion in the inputs.

        Parameters
        ----------
        of : str, float, pair or function
            ``"mean"``, ``"lambda1"`` (a GLaM's location), the level of a quantile, or another
            quantity of `uqplugins.sobol_indices`: a pair such as ``("exceedance", threshold)``,
            or a function from a batch of laws to as many numbers.
        output : int or str, optional
            Which output, if there are several.

        Returns
        -------
        ot.FunctionalChaosResult
            A quantity that is no expansion is approximated by least squares;
            `getChaosProjectionError` tells how well.
        """
        return self._chaos(of, output).result

    def getChaosProjectionError(self, of: Any = "mean", output: Output = None) -> float:
        """Return how far `getChaosResult` is from the emulator's own quantity.

        Parameters
        ----------
        of, output
            As for `getChaosResult`.

        Returns
        -------
        float
            The root mean square error on fresh points, over the quantity's standard deviation.
        """
        return self._chaos(of, output).error

    def getStochasticChaosResult(self, output: Output = None) -> ot.FunctionalChaosResult:
        """Return an output of a `uqplugins.SPCE` as a chaos expansion, its randomness included.

        Parameters
        ----------
        output : int or str, optional
            Which output, if there are several.

        Returns
        -------
        ot.FunctionalChaosResult
            Its variables are the inputs, the latent variable, and the standard normal noise. Its
            moments and the inputs' first-order indices are those of the output. Total indices
            depend on the arbitrary latent variable, and say nothing of the simulator.
        """
        fitted = self.model.fitted_model
        name = fitted.output_names[fitted.output_position(output)]
        tolerance = setting("EmulatorResult-ProjectionTolerance")
        conditional = fitted.marginal(output)
        return export_stochastic_chaos(conditional, name, self.getDistribution(), tolerance)

    def computeFailureProbability(self, *arguments: Any, **options: Any) -> FailureProbability:
        """Return the probability that the output falls below a threshold, or above it.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.failure_probability` that follow ``model``.

        Returns
        -------
        FailureProbability
        """
        return failure_probability(self.model, *arguments, **self._study_options(options))

    def computeFragilityCurve(self, *arguments: Any, **options: Any) -> FragilityCurve:
        """Return the probability of failure given one input, over the law of the others.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.fragility_curve` that follow ``model``.

        Returns
        -------
        FragilityCurve
        """
        return fragility_curve(self.model, *arguments, **self._study_options(options))

    def computeSobolIndices(self, *arguments: Any, **options: Any) -> SobolIndices:
        """Return Sobol' indices of the output, or of a quantity of its conditional law.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.sobol_indices` that follow ``model``.

        Returns
        -------
        SobolIndices
        """
        return sobol_indices(self.model, *arguments, **self._study_options(options))

    def computeShapleyEffects(self, *arguments: Any, **options: Any) -> ShapleyEffects:
        """Return Shapley effects of the output, or of a quantity of its conditional law.

        Parameters
        ----------
        *arguments, **options
            Those of `uqplugins.shapley_effects` that follow ``model``.

        Returns
        -------
        ShapleyEffects
        """
        return shapley_effects(self.model, *arguments, **self._study_options(options))

    def computeValidation(self, X: Any = None, Y: Any = None, **options: Any) -> Validation:
        """Score the emulator on held-out runs, or by cross-validation if none are given.

        The scores include the CRPS, the coverage of intervals, and the uniformity of the PIT.

        Parameters
        ----------
        X, Y : ot.Sample, optional
            Runs that the fit has not seen.
        **options
            The keywords of `uqplugins.validate`.

        Returns
        -------
        Validation
        """
        return validate(self.model, X, Y, **seeded(options))

    def computeBootstrap(
        self, statistic: Callable[["EmulatorResult"], Any], **options: Any
    ) -> BootstrapInterval:
        """Return an interval for any statistic of this result, from refits to resampled runs.

        Parameters
        ----------
        statistic : function
            Maps an `EmulatorResult` to a number or an array.
        **options
            The keywords of `uqplugins.bootstrap`.

        Returns
        -------
        BootstrapInterval
        """

        def statistic_of_refit(refit: Emulator) -> Any:
            return statistic(EmulatorResult(refit, self._inputs))

        return bootstrap(self.model, statistic_of_refit, **seeded(options))

    def drawQuantiles(
        self,
        along: int | str | None = None,
        levels: Sequence[float] = (0.05, 0.5, 0.95),
        x: Any = None,
        output: Output = None,
    ) -> ot.Graph:
        """Draw quantiles along one input, over the runs.

        Parameters
        ----------
        along : int or str, optional
            The input that varies, across its range in the runs; the first by default.
        levels : sequence of floats
            The levels of the quantiles.
        x : ot.Point, optional
            Where the other inputs stay; at their medians in the runs by default.
        output : int or str, optional
            Which output, if there are several.

        Returns
        -------
        ot.Graph
            The cloud of the runs, and then one curve for each level.
        """
        if not along:
            along = 0
        line = line_along(
            self.model.fitted_model, along, x, setting("EmulatorResult-DefaultPointNumber")
        )
        return quantile_graph(
            self.model, line, levels, self.model.fitted_model.output_position(output)
        )

    def drawConditionalPDF(self, x: Any, output: Output = None) -> ot.Graph:
        """Draw the density of one output at one input point.

        Parameters
        ----------
        x : ot.Point or (d,) array_like
            The point.
        output : int or str, optional
            Which output, if there are several.

        Returns
        -------
        ot.Graph
            One curve, between the quantiles at 0.001 and 0.999.
        """
        position = self.model.fitted_model.output_position(output)
        point = self.model.fitted_model.read_one_point(x)
        size = _DENSITY_REFINEMENT * setting("EmulatorResult-DefaultPointNumber")
        return density_graph(self.model, point, position, size)

    def _input_law(self) -> InputLaw:
        """Return the law that was given to this result, or else that of the fit."""
        return self.model.fitted_model.input_law() if self._inputs is None else self._inputs

    def _study_options(self, options: dict[str, Any]) -> dict[str, Any]:
        """Add this result's input law and a generator seeded by OpenTURNS, where none is given."""
        return {"inputs": self._inputs} | seeded(options)

    def _output_distribution(self, inputs: InputLaw | Floats, predictive: bool) -> ot.Distribution:
        """Return the outputs' distribution over a law of the inputs, or at a point (1, d)."""
        # The chain holds each output's conditional law; if predictive, with the emulator's error.
        joint = JointLaw(fit_or_predictive(self.model, predictive).chain, inputs)
        names = self.model.output_names
        law = joint if len(names) > 1 else joint.marginals[0]
        return to_distribution(law, names)

    def _function_of_inputs(self, of_rows: Callable[[Floats], Any]) -> ot.Function:
        """Wrap a function of rows. The runs' spacing sets the steps of its finite differences."""
        runs = self.model.fitted_model.runs
        names = (runs.input_names, runs.output_names)
        return ot.Function(FunctionOfInputs(of_rows, *names, runs.X, runs.categories))

    def _latent_names(self) -> list[str]:
        """Return the names of ``(x, z)``, the arguments of `getLatentFunction`."""
        score_names = [f"z_{name}" for name in self.model.output_names]
        return [*self.model.input_names, *score_names]

    def _chaos(self, of: Any, output: Output) -> ExportedChaos:
        """Return the expansion of a quantity of one output's conditional law, and its error."""
        tolerance = setting("EmulatorResult-ProjectionTolerance")  # The relative error aimed at.
        conditional = self.model.fitted_model.marginal(output)
        return export_chaos(conditional, read_quantity(of), self.getDistribution(), tolerance)
