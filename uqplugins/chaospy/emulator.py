"""A fitted emulator, as chaospy's objects."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import chaospy
import numpy as np

from uqplugins.chaospy.conventions import as_rows, seeded
from uqplugins.chaospy.distributions import LawDistribution, chained
from uqplugins.chaospy.input_laws import export_inputs
from uqplugins.chaospy.polynomials import to_polynomial
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.errors import MisfitWarning, warn
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import plain_families
from uqplugins.inputs.scores import normal_points
from uqplugins.report import Printable, Report
from uqplugins.studies.importance import inputs_at
from uqplugins.studies.quantities import read_quantity
from uqplugins.studies.reliability import (
    FailureProbability,
    FragilityCurve,
    failure_probability,
    fragility_curve,
    output_distribution,
)
from uqplugins.studies.resampling import BootstrapInterval, bootstrap
from uqplugins.studies.sensitivity import SobolIndices, sobol_indices
from uqplugins.studies.sensitivity.projection import project_quantity
from uqplugins.studies.validation import Validation, validate

Output = int | str | None


class Emulator(Printable):
    """A fitted emulator, as distributions and polynomials of chaospy.

    Parameters
    ----------
    model : uqplugins.Emulator
        Any fitted emulator, from either host or from neither. It stays available as ``.model``.
    dist : chaospy.Distribution, optional
        The law of the inputs, if it is not that of the fit.
    """

    def __init__(self, model: Any, dist: Any = None) -> None:
        self.model = copy.copy(check_emulator(model))  # A later fit of the model leaves this alone.
        self._inputs = None if dist is None else self.model.fitted.input_law(dist)

    def summary(self) -> Report:
        """Return an account of what was fitted."""
        return self.model.summary()

    def at(self, x: Any, output: Output = None) -> chaospy.Distribution:
        """Return the distribution of the outputs, or of one ``output``, at the point ``x``."""
        point = self.model.fitted.read_one_point(
            x if hasattr(x, "keys") else np.reshape(x, (1, -1))
        )
        chain = self.model.fitted.chain
        if output is not None or len(chain.links) == 1:
            return LawDistribution(self.model.fitted.marginal(output).law(point)[0])
        scores = 2 * normal_points(1024, len(chain.links), 0)
        return chaospy.J(*chained(chain, point[0], np.repeat(point, len(scores), axis=0), scores))

    def output(self, output: Output = None) -> chaospy.Distribution:
        """Return the distribution of an output over that of the inputs."""
        return LawDistribution(output_distribution(self.model, inputs=self._law(), output=output))

    def joint(self) -> chaospy.Distribution:
        """Return the joint distribution of the inputs and the outputs."""
        law, chain = self._law(), self.model.fitted.chain
        dist, scores = (
            export_inputs(law),
            1.5 * normal_points(4096, law.dimension + len(chain.links), 0),
        )
        inputs = [dist] if len(dist) == 1 and not isinstance(dist, chaospy.J) else list(dist)
        outputs = chained(chain, inputs, inputs_at(law, scores), scores[:, law.dimension :])
        return chaospy.J(*inputs, *outputs)

    def polynomial(
        self,
        of: Any = "mean",
        output: Output = None,
        *,
        tolerance: float = 3e-3,
        retall: bool = False,
    ) -> Any:
        """Return ``"mean"``, ``"lambda1"``, a level or any other quantity, as a polynomial.

        A quantity that is no polynomial is projected, to ``tolerance`` times its standard
        deviation if possible. With ``retall``, the error that was reached is returned too.
        """
        law, quantity = self._law(), read_quantity(of)
        for degree in (10, 6, 4, 3):
            families = plain_families(law, degree)
            found = project_quantity(
                self.model.fitted.marginal(output), quantity, law, families, tolerance
            )
            basis = replace(families, indices=found.indices)
            polynomial, sound = to_polynomial(basis, found.coefficients, found.X)
            if sound:
                break
        else:
            warn(
                "chaospy holds polynomials as monomials, and these cancel so much that its "
                "variances will lose their digits. Centre the inputs, or use sobol_indices.",
                MisfitWarning,
            )
        found.warn_if_poor(quantity)
        return (polynomial, found.error) if retall else polynomial

    def failure_probability(self, *arguments: Any, **options: Any) -> FailureProbability:
        """Return `uqplugins.failure_probability` of the emulator."""
        return failure_probability(self.model, *arguments, **self._over_inputs(options))

    def fragility_curve(self, *arguments: Any, **options: Any) -> FragilityCurve:
        """Return `uqplugins.fragility_curve` of the emulator."""
        return fragility_curve(self.model, *arguments, **self._over_inputs(options))

    def sobol_indices(self, *arguments: Any, **options: Any) -> SobolIndices:
        """Return `uqplugins.sobol_indices` of the emulator."""
        return sobol_indices(self.model, *arguments, **self._over_inputs(options))

    def validate(self, samples: Any = None, evals: Any = None, **options: Any) -> Validation:
        """Return `uqplugins.validate` of the emulator, for ``samples`` of shape (d, n)."""
        X = samples if samples is None or evals is None else as_rows(samples, evals)
        return validate(self.model, X, evals, **seeded(options))

    def bootstrap(
        self, statistic: Callable[["Emulator"], Any], **options: Any
    ) -> BootstrapInterval:
        """Return `uqplugins.bootstrap` of a function of an emulator like this one."""
        return bootstrap(
            self.model, lambda refit: statistic(Emulator(refit, self._inputs)), **seeded(options)
        )

    def _over_inputs(self, options: dict[str, Any]) -> dict[str, Any]:
        return {"inputs": options.pop("dist", self._inputs)} | seeded(options)

    def _law(self) -> InputLaw:
        return self._inputs or self.model.fitted.input_law()
