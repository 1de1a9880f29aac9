"""The cheapest safe design by a fitted emulator, whose inputs are the design variables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.checks import fixed_seed
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.design.decision import DesignStudy
from uqplugins.studies.design.margins import emulated_margins, one_by_one
from uqplugins.studies.design.rare_regimes import warn_of_rare_regime
from uqplugins.studies.design.result import CodedRuns, SafeDesign
from uqplugins.studies.design.search import minimum_of
from uqplugins.studies.design.space import DesignSpace, refuse_flags, target_of_each
from uqplugins.studies.design.verdict import Evidence, safe_design
from uqplugins.studies.resampling import BootstrapOptions

_STARTS = 3


def allowed_design(space: DesignSpace, region: str = "the bounds") -> Floats:
    """Return a design that meets the cheap constraints, or say that the ``region`` has none."""

    def program(designs: Floats) -> Floats:
        from_centre = space.bounds.to_unit(designs) - 0.5
        return np.c_[np.sum(from_centre**2, axis=1), space.slacks(designs)]

    probes = space.probes()
    design = minimum_of(program, space.bounds, probes[:0], probes, _STARTS)
    if design is None:
        raise ValueError(
            f"No design within {region} was found that meets the constraints. Each must be at "
            "least 0 where it is met, and together they must leave some room."
        )
    return design


@serial_blas()
def design_on_emulator(
    model: Emulator,
    space: DesignSpace,
    bounds: Any,
    targets: Floats,
    options: BootstrapOptions | None,
    rng: np.random.Generator,
) -> SafeDesign:
    """Make the study. ``bounds`` are as the user gave them, since they may have names."""
    fitted = model.fitted_model
    runs = fitted.runs
    _check_variables(model, space, is_named=isinstance(bounds, Mapping))
    if not isinstance(bounds, Mapping):
        space = replace(space, names=fitted.input_names)
    targets = target_of_each(targets, len(fitted.output_names))
    refuse_flags(runs.Y)
    box = space.bounds.spanned_by(runs.X)  # Beyond its runs, no refit shows an emulator's error.
    if np.any(box.widths <= 0):
        raise ValueError("The emulator's runs must vary within the bounds, in every variable.")
    region = "the bounds" if np.array_equal(box, space.bounds) else "the range of the runs"
    start = allowed_design(replace(space, bounds=box), region)

    independent = one_by_one(fitted)
    notes = warn_of_rare_regime(independent, targets)
    margins = emulated_margins(independent, options, rng)
    confidence = None if options is None else options.confidence
    study = DesignStudy(space, box, margins, confidence, fixed_seed(rng))
    decision = study.decide(targets, start[None])
    fitted.warn_if_extrapolating(decision.design[None])

    rows = slice(None) if fitted.rows_as_given is None else fitted.rows_as_given
    as_given = CodedRuns(runs.X[rows], runs.Y[rows], space.names)
    evidence = Evidence(as_given, runs.X[:0], fitted.output_names, model, notes, region=region)
    return safe_design(study, decision, targets, evidence)


def _check_variables(model: Emulator, space: DesignSpace, is_named: bool) -> None:
    runs = model.fitted_model.runs
    if runs.categories:
        raise ValueError("Design variables must be numbers, but the emulator has a category.")
    has_other_names = is_named and runs.named and space.names != runs.input_names
    if len(space.names) != len(runs.input_names) or has_other_names:
        raise ValueError(
            f"bounds must be those of the emulator's inputs, in their order: "
            f"{', '.join(runs.input_names)}. But they are of {', '.join(space.names)}."
        )
