"""Say whether a chosen design may be called safe, and why not."""

from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.categories import with_labels
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.errors import ExtrapolationWarning, UQWarning, warn
from uqplugins.studies.design.decision import (
    Decision,
    DesignStudy,
    Probabilities,
    probabilities_at,
)
from uqplugins.studies.design.margins import EmulatedMargins
from uqplugins.studies.design.result import CodedRuns, SafeDesign, cost_or_nan, design_or_nan
from uqplugins.studies.design.steps import warn_of_steps
from uqplugins.studies.design.unseen_tail import warn_of_unseen_tail

_ROUNDING = 1 + 1e-6
_MATTERING_SHARE = 0.1  # Of a target. A slack margin that fails less is safe on either step.


class Evidence(NamedTuple):
    """The runs, the ``model`` of them if any, and what to say of them.

    An ``objection`` is a reason for which no design may be called safe. ``region`` names the
    designs that were searched.
    """

    runs: CodedRuns
    crashed: Floats
    margin_names: tuple[str, ...]
    model: Emulator | None
    notes: tuple[str, ...]
    objection: str = ""
    region: str = "the bounds"


def safe_design(
    study: DesignStudy, decision: Decision, targets: Floats, evidence: Evidence
) -> SafeDesign:
    """Present a decision, and warn if it is not what the user asked for."""
    design = decision.design
    found = probabilities_at(decision.margins, design, targets, study.confidence)
    reason = evidence.objection or _reason(study, decision, found, targets, evidence)
    runs = evidence.runs
    notes = evidence.notes
    active = study.active(decision.surplus, design)
    if reason:
        warn(reason, UQWarning)
    else:
        notes += warn_of_unseen_tail(evidence.model, targets, study.confidence)
        designs = runs.X[:, : len(design)]
        noises = decision.margins.noises(design)
        # At a high confidence, even an active margin may seem to fail far less than its target.
        matters = active | (found.value >= _MATTERING_SHARE * targets)
        notes += warn_of_steps(designs, runs.Y, evidence.margin_names, noises, matters)
    if not reason and study.is_on_inner_edge(design):
        notes += ("The design is at the edge of those emulated: a cheaper one may lie beyond.",)
        warn(notes[-1], ExtrapolationWarning)
    cost = cost_or_nan(design, study)
    return SafeDesign(
        design=design,
        cost=cost,
        feasible=not reason,
        reason=reason,
        names=study.space.names,
        margin_names=evidence.margin_names,
        targets=targets,
        probabilities=found.value,
        low=found.low,
        high=found.high,
        confidence=study.confidence,
        active=active,
        active_constraints=study.active(study.space.slacks, design),
        nominal_design=design_or_nan(decision.nominal, study),
        price=np.nan if reason else max(cost - cost_or_nan(decision.nominal, study), 0.0),
        X=with_labels(runs.X, runs.categories),
        y=runs.Y[:, 0] if runs.Y.shape[1] == 1 else runs.Y,
        runs=runs,
        crashed=with_labels(evidence.crashed, runs.categories),
        model=evidence.model,
        notes=notes,
        _study=study,
        _objection=evidence.objection,
    )


def _reason(
    study: DesignStudy,
    decision: Decision,
    found: Probabilities,
    targets: Floats,
    evidence: Evidence,
) -> str:
    """Say why a design is not safe, and name its worst margin; or return nothing if it is safe."""
    if decision.is_safe:
        return ""
    names = evidence.margin_names
    floors = study.margins.floors if isinstance(study.margins, EmulatedMargins) else 0 * targets
    of_floor = _reason_of_floor(floors, targets, names)
    worst = int(np.argmax(found.value / targets))
    if of_floor and found.value[worst] <= _ROUNDING * floors[worst]:
        return of_floor
    if decision.nominal is None:
        return (
            f"No design within {evidence.region} seems to meet every target. At "
            f"the safest, {names[worst]} fails with a probability of {found.value[worst]:.3g}, "
            f"against a target of {targets[worst]:.3g}. {of_floor}"
        ).rstrip()
    too_few = "Some designs seem to meet the targets, but the runs are too few to show it."
    if len(targets) > 1 and np.all(found.high <= targets):
        return (
            f"{too_few} At the safest, each margin alone meets its target with the confidence, "
            "but not all of them together."
        )
    worst = int(np.argmax(found.high / targets))
    return (
        f"{too_few} At the safest, {names[worst]} may fail with a probability of "
        f"{found.high[worst]:.3g}, against a target of {targets[worst]:.3g}."
    )


def _reason_of_floor(floors: Floats, targets: Floats, names: tuple[str, ...]) -> str:
    """Name a margin whose target is under the least probability that its runs can show, if any."""
    if np.all(floors <= targets):
        return ""
    worst = int(np.argmax(floors / targets))
    return (
        f"{names[worst]} repeats its values, as a count or a rounded number does. So these "
        f"runs can show no probability under {floors[worst]:.3g}, and its target is "
        f"{targets[worst]:.3g}. Return it with all its digits, or make more runs."
    )
