"""The evidence, or log marginal likelihood, with which a location and a scale explain a task."""

import numpy as np

from uqplugins.data.copies import with_copies_merged
from uqplugins.emulators.core.basis_choice import BasisRequest, term_space
from uqplugins.emulators.core.recipe import FitTask
from uqplugins.emulators.location_scale.search import fit_location_scale
from uqplugins.emulators.location_scale.state import Spaces


def first_evidence(task: FitTask) -> float:
    """Return the evidence of the best form, on terms of its own choice; infinity without noise."""
    runs = with_copies_merged(task.runs)
    if np.ptp(runs.y) == 0:
        return np.inf
    space = term_space(BasisRequest(), runs, task.law, notes=[])
    weights = runs.effective_weights()
    fit = fit_location_scale(Spaces(space, space), runs.y, weights, all_outputs=runs.y)
    return np.inf if fit.noiseless else fit.evidence
