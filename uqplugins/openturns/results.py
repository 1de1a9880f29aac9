"""A fitted emulator, presented as OpenTURNS presents a metamodel."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from uqplugins.checks import check_levels
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.inputs.from_openturns import to_sample
from uqplugins.inputs.law import InputLaw
from uqplugins.openturns.chaos_results import chaos_result
from uqplugins.openturns.distributions import to_distribution
from uqplugins.openturns.functions import ArrayFunction, LatentFunction
from uqplugins.openturns.input_laws import export_inputs, with_normals
from uqplugins.openturns.settings import seeded, setting
from uqplugins.report import Printable, Report, plain_text
from uqplugins.studies.quantities import read_quantity
from uqplugins.studies.reliability import (
    FailureProbability,
    FragilityCurve,
    JointLaw,
    failure_probability,
    fragility_curve,
)
from uqplugins.studies.resampling import BootstrapInterval, bootstrap
from uqplugins.studies.sensitivity import SobolIndices, sobol_indices
from uqplugins.studies.slices import line_along
from uqplugins.studies.validation import Validation, validate

Output = int | str | None


class EmulatorResult(Printable):
    """A fitted emulator, as distributions and functions of OpenTURNS.

    Parameters
    ----------
    model : uqplugins.Emulator
        Any fitted emulator, from either host or from neither.
    distribution : ot.Distribution, optional
        The law of the inputs, if it is not that of the fit.
    """

    def __init__(self, model: Any, distribution: Any = None) -> None:
        self.model = copy.copy(check_emulator(model))  # A later fit of the model leaves this alone.
        self._inputs = None if distribution is None else self.model.fitted.input_law(distribution)

    def summary(self) -> Report:
        """Return an account of what was fitted."""
        return self.model.summary()

    def getEmulator(self) -> Emulator:
        """Return the emulator, for the functions of `uqplugins`."""
        return self.model

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs, sorted."""
        return to_sample(self.model.fitted.runs.X, self.model.input_names)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs, in the order of `getInputSample`."""
        return to_sample(self.model.fitted.runs.Y, self.model.output_names)

    def getDistribution(self) -> ot.Distribution:
        """Return the distribution of the inputs."""
        return export_inputs(self._law(), self.model.input_names)

    def getConditionalDistribution(self, x: Any) -> ot.Distribution:
        """Return the distribution of the outputs at the input point ``x``."""
        return self._outputs_under(self.model.fitted.read_one_point(x))

    def getOutputDistribution(self) -> ot.Distribution:
        """Return the distribution of the outputs over that of the inputs."""
        return self._outputs_under(self._law())

    def getMetaModel(self) -> ot.Function:
        """Return the outputs' means as a function of the inputs."""
        return self._function(self.model.predict)

    def getQuantileFunction(self, level: float) -> ot.Function:
        """Return a quantile of the outputs as a function of the inputs."""
        return self._function(partial(self.model.quantile, levels=float(check_levels(level))))

    def getLatentFunction(self) -> ot.Function:
        """Return the simulator made deterministic: ``(x, z) -> y``, with ``z`` standard normal."""
        chain, outputs = self.model.fitted.chain, self.model.output_names
        return ot.Function(LatentFunction(chain, self._latent_names(), outputs))

    def getLatentDistribution(self) -> ot.Distribution:
        """Return the distribution of ``(x, z)``."""
        return with_normals(self.getDistribution(), self._latent_names())

    def getRandomVector(self) -> ot.RandomVector:
        """Return the outputs as a random vector, ready for ``ot.ThresholdEvent``."""
        latent = ot.RandomVector(self.getLatentDistribution())
        return ot.RandomVector(ot.CompositeRandomVector(self.getLatentFunction(), latent))

    def getChaosResult(self, of: Any = "mean", output: Output = None) -> ot.FunctionalChaosResult:
        """Return the expansion of ``"mean"``, ``"lambda1"``, a level or any other quantity.

        A quantity that is no expansion is projected; `getChaosProjectionError` tells how well.
        """
        return self._chaos(of, output)[0]

    def getChaosProjectionError(self, of: Any = "mean", output: Output = None) -> float:
        """Return the error of `getChaosResult` on fresh points, over the quantity's deviation."""
        return self._chaos(of, output)[1]

    def computeFailureProbability(self, *arguments: Any, **options: Any) -> FailureProbability:
        """Return `uqplugins.failure_probability` of the emulator."""
        return failure_probability(self.model, *arguments, **self._over_inputs(options))

    def computeFragilityCurve(self, *arguments: Any, **options: Any) -> FragilityCurve:
        """Return `uqplugins.fragility_curve` of the emulator."""
        return fragility_curve(self.model, *arguments, **self._over_inputs(options))

    def computeSobolIndices(self, *arguments: Any, **options: Any) -> SobolIndices:
        """Return `uqplugins.sobol_indices` of the emulator."""
        return sobol_indices(self.model, *arguments, **self._over_inputs(options))

    def computeValidation(self, X: Any = None, Y: Any = None, **options: Any) -> Validation:
        """Return `uqplugins.validate` of the emulator."""
        return validate(self.model, X, Y, **seeded(options))

    def computeBootstrap(
        self, statistic: Callable[["EmulatorResult"], Any], **options: Any
    ) -> BootstrapInterval:
        """Return `uqplugins.bootstrap` of a function of a result like this one."""
        options = seeded(options)
        return bootstrap(
            self.model, lambda refit: statistic(EmulatorResult(refit, self._inputs)), **options
        )

    def drawQuantiles(
        self,
        along: int | str | None = None,
        levels: Sequence[float] = (0.05, 0.5, 0.95),
        x: Any = None,
        output: Output = None,
    ) -> ot.Graph:
        """Draw quantiles along one input, over the runs; the other inputs stay at ``x``."""
        size, runs = setting("EmulatorResult-DefaultPointNumber"), self.model.fitted.runs
        line, number = line_along(self.model, along or 0, x, size), self._number(output)
        quantiles = self.model.fitted.marginal(number).quantile(
            line.points, np.ravel(check_levels(levels))
        )
        graph = _graph("Emulated quantiles", line.name, runs.output_names[number])
        shown = runs.thinned(2000)
        cloud = ot.Cloud(to_sample(np.c_[shown.X[:, line.position], shown.Y[:, number]]))
        cloud.setColor("grey")
        cloud.setPointStyle("dot")
        cloud.setLegend("runs")
        graph.add(cloud)
        colours = ot.Drawable.BuildDefaultPalette(quantiles.shape[1])
        for level, values, colour in zip(np.ravel(levels), quantiles.T, colours, strict=True):
            curve = ot.Curve(to_sample(np.c_[line.values, values]))
            curve.setColor(colour)
            curve.setLegend(f"level {level:g}")
            graph.add(curve)
        return graph

    def drawConditionalPDF(self, x: Any, output: Output = None) -> ot.Graph:
        """Draw the density of one output at the input point ``x``."""
        number, point = self._number(output), self.model.fitted.read_one_point(x)
        law = self.model.distribution(point, number)[0]
        low, high = law.ppf([1e-3, 1 - 1e-3])
        y = np.linspace(low, high, 4 * setting("EmulatorResult-DefaultPointNumber"))
        graph = _graph(f"Emulated density at {point[0]}", self.model.output_names[number], "PDF")
        graph.add(ot.Curve(to_sample(np.c_[y, law.pdf(y)])))
        return graph

    def _law(self) -> InputLaw:
        return self._inputs or self.model.fitted.input_law()

    def _over_inputs(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"inputs": self._inputs} | seeded(options)

    def _number(self, output: Output) -> int:
        return self.model.fitted.output_position(output)

    def _outputs_under(self, inputs: Any) -> ot.Distribution:
        joint, names = JointLaw(self.model.fitted.chain, inputs), self.model.output_names
        return to_distribution(joint if len(names) > 1 else joint.marginals[0], names)

    def _function(self, of_rows: Any) -> ot.Function:
        return ot.Function(ArrayFunction(of_rows, self.model.input_names, self.model.output_names))

    def _latent_names(self) -> list[str]:
        return [*self.model.input_names, *(f"z_{name}" for name in self.model.output_names)]

    def _chaos(self, of: Any, output: Output) -> tuple[ot.FunctionalChaosResult, float]:
        tolerance = setting("EmulatorResult-ProjectionTolerance")
        conditional = self.model.fitted.marginal(output)
        return chaos_result(conditional, read_quantity(of), self.getDistribution(), tolerance)


def _graph(title: str, horizontal: str, vertical: str) -> ot.Graph:
    graph = ot.Graph(title)
    graph.setXTitle(plain_text(horizontal))
    graph.setYTitle(plain_text(vertical))
    graph.setAxes(True)
    graph.setLegendPosition("upper left")
    return graph
