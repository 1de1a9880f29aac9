"""Fit a chain: each output given the inputs, and the earlier outputs or their normal scores.

Outputs that share their noise are simplest in the scores. An output that is a function of earlier
ones, such as their sum, is simplest in those. The *evidence*, or log marginal likelihood, of a
first fit tells which it is. Each output's conditional law is a *link*, and *scored* if it takes the
scores.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from uqplugins.data.copies import output_has_atoms
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.chain.links import Chain
from uqplugins.emulators.core.recipe import FitTask, Recipe
from uqplugins.inputs.law import InputLaw

_SCORE_MARGIN = 1.1  # The runs' scores stop there, over the largest that so many should have.
_SOUND_DEVIATIONS = (0.7, 1.3)  # Of scores. Beyond these a link has no noise, or misses its runs.
_MOST_COMPARED = 4000  # Runs.
_MOST_SHARE_AT_ATOMS = 0.02  # So few runs may take the score of their atom's middle.
# Empirical: unless the outputs gain this much evidence a run, the scores give better correlations.
_LEAST_GAIN = 0.01


def fit_chain(
    recipe: Recipe, law: InputLaw | None, runs: Runs, dependent: bool, notes: list[str]
) -> Chain:
    """Fit each output in turn: given the outputs before it too, if they are ``dependent``."""
    outputs = len(runs.output_names)
    variables = np.c_[runs.X, runs.Y]
    ranges = np.array([variables.min(axis=0), variables.max(axis=0)])
    chain = Chain((), dependent and outputs > 1, ranges)
    for output in range(outputs):
        task = FitTask(runs_of_link(chain, runs, output), law, output, notes)
        if chain.dependent and output > 0:
            chain, task = _scored_if_better(chain, recipe, runs, task)
        chain = replace(chain, links=(*chain.links, recipe.fit(task)))
    return chain


def runs_of_link(chain: Chain, runs: Runs, output: int) -> Runs:
    """Return the runs of one output, with the variables that its link takes as their inputs."""
    own = runs.of_output(output, given_earlier=chain.dependent)
    if output not in chain.scored:
        return own
    # A run that its law hardly allows would otherwise decide the next link's slopes.
    limit = _SCORE_MARGIN * special.ndtri(1 - 0.5 / len(runs))
    scores = chain.scores_of(runs.X, runs.Y[:, :output]).clip(-limit, limit)
    names = runs.input_names + earlier_names(chain, runs, output)
    return replace(own, X=np.c_[runs.X, scores], input_names=names, earlier_are_scores=True)


def earlier_names(chain: Chain, runs: Runs, output: int) -> tuple[str, ...]:
    """Name the variables that a link takes after the inputs."""
    names = runs.output_names[:output] if chain.dependent else ()
    return tuple(f"score({name})" for name in names) if output in chain.scored else names


def _scored_if_better(
    chain: Chain, recipe: Recipe, runs: Runs, task: FitTask
) -> tuple[Chain, FitTask]:
    """Return the chain and its next link's task; in the scores, unless the outputs serve better."""
    output = task.output
    if any(_has_atoms(chain, runs, j) for j in range(output)):  # A run there has no one score.
        return chain, task
    of_outputs = recipe.evidence(_for_comparison(task))
    if of_outputs is None:
        return chain, task

    scored_chain = replace(chain, scored=(*chain.scored, output))
    scored_task = replace(task, runs=runs_of_link(scored_chain, runs, output))
    deviations = scored_task.runs.X[:, -output:].std(axis=0)
    if not _SOUND_DEVIATIONS[0] < deviations.min() <= deviations.max() < _SOUND_DEVIATIONS[1]:
        return chain, task
    compared = _for_comparison(scored_task)
    of_scores = recipe.evidence(compared)
    allowance = _LEAST_GAIN * compared.runs.effective_weights().sum()
    if of_scores is not None and of_scores + allowance > of_outputs:
        return scored_chain, scored_task
    return chain, task


def _has_atoms(chain: Chain, runs: Runs, output: int) -> bool:
    """Tell whether an output's runs are tied, or lie at atoms of its law, which may move."""
    if output_has_atoms(runs.of_output(output, given_earlier=False)):
        return True
    tried = runs.thinned(_MOST_COMPARED)
    laws = chain.next_law(tried.X, tried.Y[:, :output])
    return bool(np.mean(laws.pmf(tried.Y[:, output]) > 0) > _MOST_SHARE_AT_ATOMS)


def _for_comparison(task: FitTask) -> FitTask:
    return replace(task, runs=task.runs.thinned(_MOST_COMPARED), notes=[])
