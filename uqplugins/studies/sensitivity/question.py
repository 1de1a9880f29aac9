"""What a sensitivity study asks: whose variance to split, among whom, and under which law.

The *players* are the user's groups of inputs, and the inputs that stand alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.fitted import FittedModel, Output
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.inputs.conditioning import BlockLaw, in_blocks
from uqplugins.inputs.law import InputLaw
from uqplugins.studies.quantities import Quantity, read_quantity
from uqplugins.studies.rare_events.proposals import Proposal
from uqplugins.studies.reliability.events import model_for, read_event
from uqplugins.studies.reliability.integration import probability_of
from uqplugins.studies.sensitivity.players import Players, read_players
from uqplugins.studies.sensitivity.resolution import resolution_of

_SLACK = 5  # An exceedance's search need only give a good proposal, and no precise probability.


@dataclass(frozen=True, eq=False)
class Question:
    """The variance of a ``quantity``; or, ``with_noise``, of the output whose mean it is.

    Attributes
    ----------
    title : str
        That quantity or output, in words.
    law, blocks : InputLaw and BlockLaw
        The law of the inputs, in two forms.
    are_independent : bool
        Whether the players are independent of each other, whatever holds within a group.
    proposal : Proposal or None
        If the quantity is the chance of a rare event, where that happens, in the scores of
        ``blocks``.
    """

    fitted: FittedModel
    output: int
    title: str
    quantity: Quantity
    with_noise: bool
    players: Players
    law: InputLaw
    blocks: BlockLaw
    are_independent: bool
    proposal: Proposal | None = None

    @property
    def conditional(self) -> Conditional:
        """The fitted law of the output given the inputs."""
        return self.fitted.marginal(self.output)

    @cached_property
    def resolution(self) -> float:
        """The deviation under which the quantity is a constant."""
        runs = self.fitted.runs
        return resolution_of(self.quantity, self.conditional, runs, runs.Y[:, self.output])


def read_question(
    fitted: FittedModel, of: Any, groups: Any, inputs: Any, output: Output
) -> Question:
    """Check a user's arguments. A law that cannot be split as the groups are is refused."""
    players = read_players(groups, fitted.input_names)
    law = fitted.checked_law(inputs)
    blocks = in_blocks(law)
    are_independent = not blocks.parts_across(players.of_inputs, fitted.input_names)
    if blocks.has_whole_blocks:
        law.warn_if_sampled()
    with_noise = isinstance(of, str) and of == "output"
    quantity = read_quantity("mean" if with_noise else of)
    position = fitted.output_position(output)
    name = fitted.output_names[position]
    title = name if with_noise else f"the {quantity.label} of {name}"
    return Question(
        fitted, position, title, quantity, with_noise, players, law, blocks, are_independent
    )


def with_event_found(question: Question, rng: np.random.Generator) -> Question:
    """Turn an exceedance into the chance of its rarer side, and search for where that happens."""
    if question.quantity.kind != "exceedance":
        return question
    threshold = question.quantity.argument
    event = read_event(question.fitted, threshold, above=True, output=question.output)
    fitted = model_for(event, question.fitted).fitted
    in_blocks_scores = replace(question.law, host=question.blocks)
    probability = probability_of(event, fitted, in_blocks_scores, rng, slack=_SLACK)
    if probability.value in (0, 1) and probability.relative_error == np.inf:
        warn(
            f"No input was found at which {probability.rarer.event}, so that the indices are zero.",
            ConvergenceWarning,
        )
    chance = Quantity("function", probability.rarer.event.under)
    proposal = probability.integral.proposal if probability.integral.searches else None
    return replace(question, fitted=fitted, quantity=chance, proposal=proposal)
