"""The numbers that stand for each level of a category when a family is fitted: its *scores*.

A few levels with many runs get indicators, which assume nothing. If any has none, all get shrunk
effects, which are known only up to a posterior law. A family that was fitted to the posterior means
would learn a steeper slope, and so undo the shrinkage; it would also take the noise for less than
it is. So each run gets its own draw from the posterior (stochastic imputation). A run and its draw
then have the joint law of a run and its true effect. Predictions are at the means.

*Encoded* inputs are the numeric ones, then the scores, then any earlier outputs.
"""

from dataclasses import dataclass, replace

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.categories import Category, listed, plain_codes
from uqplugins.data.copies import copy_counts
from uqplugins.data.runs import Runs
from uqplugins.emulators.core.categories.effects import Effect, level_effects
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import discrete

# Empirical. With this many runs a level needs no help from the others, and up to this many
# levels their indicators slow no family down.
_RUNS_TO_STAND_ALONE = 30
_MOST_INDICATED_LEVELS = 10
_RUNS_PER_OTHER_LEVEL = 6  # Fewer levels give less help, and so stand alone on fewer runs.

_LEAST_EVIDENCE = 1.0  # The log Bayes factor from which a spread or a slope gets a score.
_MOST_SCORES = 4  # Of one category. Each is one more input for the family.
_STEP_SHARE = 2e-3  # Of the range of the codes: a difference quotient steps no further out.
# The draws must be the same at each call, and unrelated to the runs. So this is no seed that a
# user would give a simulator.
_SEED = 7_340_921_558


@dataclass(frozen=True, eq=False)
class Score:
    """One number for each level of a ``category``.

    Attributes
    ----------
    category : Category
        The input.
    name : str
        What the number is, such as "shift", or the label that it indicates.
    means, deviations : (levels,) ndarray
        Its posterior. An indicator's deviations are zero.
    values : (levels,) ndarray
        At which to predict: the means or, in a bootstrap replicate, a draw.
    """

    category: Category
    name: str
    means: Floats
    deviations: Floats
    values: Floats

    def at(self, X: Floats, by_level: Floats) -> Floats:
        """Return, for each row of ``X``, its level's entry of ``by_level``."""
        return by_level[self.category.levels_at(X[:, self.category.position])]


@dataclass(frozen=True, eq=False)
class Encoding:
    """The ``scores`` of all the categories, among ``inputs`` inputs."""

    scores: tuple[Score, ...]
    inputs: int

    @property
    def numeric(self) -> list[int]:
        """The positions of the inputs that are numbers."""
        taken = {score.category.position for score in self.scores}
        return [j for j in range(self.inputs) if j not in taken]

    def __call__(self, X: Floats) -> Floats:
        """Return the encoded inputs at which to predict.

        A number between two codes stands for the nearer, since searches and differences try such.
        """
        for score in self.scores:
            _refuse_far_codes(X, score.category)
        columns = [score.at(X, score.values) for score in self.scores]
        return self._joined(X, columns)

    def names(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Return the names of the encoded inputs, given those of the user's."""
        of_scores = [f"{names[score.category.position]}[{score.name}]" for score in self.scores]
        return (*(names[j] for j in self.numeric), *of_scores, *names[self.inputs :])

    def of_runs(self, runs: Runs) -> Runs:
        """Return the runs to fit, each with its own draw of the scores. Copies share theirs."""
        _, first_rows, site_of_run = np.unique(runs.sites(), return_index=True, return_inverse=True)
        originals = np.where(copy_counts(runs) > 1, first_rows[site_of_run], np.arange(len(runs)))
        normals = np.random.default_rng(_SEED).standard_normal((len(self.scores), len(runs)))
        columns = [
            score.at(runs.X, score.means) + score.at(runs.X, score.deviations) * draws[originals]
            for score, draws in zip(self.scores, normals, strict=True)
        ]
        X = self._joined(runs.X, columns)
        return replace(runs, X=X, input_names=self.names(runs.input_names), categories=())

    def of_law(self, law: InputLaw | None, encoded: Runs) -> InputLaw | None:
        """Return a law of the encoded inputs, in which each score is as in the ``encoded`` runs.

        It serves to choose polynomials, and is never integrated over.
        """
        if law is None or law.marginals is None:
            return None
        marginals = [law.marginals[j] for j in self.numeric]
        for column in encoded.X.T[len(marginals) :][: len(self.scores)]:
            values, counts = np.unique(column, return_counts=True)
            marginals.append(discrete(values, counts.astype(float)))
        return InputLaw(len(marginals), names=None, marginals=tuple(marginals), host=None)

    def redrawn(self, rng: np.random.Generator) -> "Encoding":
        """Return the encoding that predicts at one draw from the scores' posterior."""
        scores = [replace(s, values=rng.normal(s.means, s.deviations)) for s in self.scores]
        return replace(self, scores=tuple(scores))

    def _joined(self, X: Floats, columns: list[Floats]) -> Floats:
        return np.column_stack([X[:, self.numeric], *columns, X[:, self.inputs :]])


def learn_encoding(runs: Runs) -> Encoding:
    """Return the scores of the categories of ``runs``, for their one output."""
    stand_alone = [_levels_that_stand_alone(category, runs) for category in runs.categories]
    effects = [] if all(levels.all() for levels in stand_alone) else level_effects(runs)
    scores = []
    for category, stands_alone in zip(runs.categories, stand_alone, strict=True):
        if not stands_alone.all():
            scores += _effect_scores(category, effects)
        scores += _indicators(category, runs, stands_alone)
    return Encoding(tuple(scores), inputs=runs.X.shape[1] - runs.earlier_outputs)


def with_indicators(runs: Runs) -> Runs:
    """Return numeric runs, with indicators of each category's levels. No output is looked at."""
    if not runs.categories:
        return runs
    scores = [score for category in runs.categories for score in _indicators(category, runs)]
    return Encoding(tuple(scores), inputs=runs.X.shape[1] - runs.earlier_outputs).of_runs(runs)


def _refuse_far_codes(X: Floats, category: Category) -> None:
    """Refuse a number well beyond all the codes, which a host's function may be handed."""
    x = X[:, category.position]
    margin = _STEP_SHARE * max(np.ptp(category.codes), 1.0)
    far = x[(x < category.codes.min() - margin) | (x > category.codes.max() + margin)]
    if far.size:
        codes = plain_codes(category.labels)
        raise ValueError(
            f"{far[0]:g} is the code of no level of input {category.position}. Its levels "
            f"{listed(category.labels)} have the codes {listed(codes)}."
        )


def _levels_that_stand_alone(category: Category, runs: Runs) -> Bools:
    """Tell which levels get indicators: those with enough runs, unless these are too many."""
    count = len(category.labels)
    levels = category.levels_at(runs.X[:, category.position])
    runs_by_level = np.bincount(levels, runs.effective_weights(), count)
    has_enough = runs_by_level >= min(_RUNS_TO_STAND_ALONE, _RUNS_PER_OTHER_LEVEL * (count - 1))
    return has_enough & (1 < has_enough.sum() <= _MOST_INDICATED_LEVELS)


def _indicators(category: Category, runs: Runs, is_wanted: Bools | None = None) -> list[Score]:
    """Return an indicator of each wanted level but one, in the order of their first runs.

    That order, unlike the labels', is the same however the user names and lists the levels.
    """
    count = len(category.labels)
    levels = category.levels_at(runs.X[:, category.position])
    wanted = levels if is_wanted is None else levels[is_wanted[levels]]
    seen, first_rows = np.unique(wanted, return_index=True)
    scores = []
    for level in seen[np.argsort(first_rows)][1:]:
        indicator = np.where(np.arange(count) == level, 1.0, 0.0)
        name = str(category.labels[level])
        scores.append(Score(category, name, indicator, np.zeros(count), indicator))
    return scores


def _effect_scores(category: Category, effects: list[Effect]) -> list[Score]:
    """Return the category's shift, and those of its other effects for which there is evidence."""
    shift, *others = [effect for effect in effects if effect.position == category.position]
    others.sort(key=lambda effect: -effect.posterior.evidence)
    kept = [shift, *(effect for effect in others if effect.posterior.evidence > _LEAST_EVIDENCE)]
    scores = []
    for effect in kept[:_MOST_SCORES]:
        means = effect.posterior.means
        deviations = np.sqrt(effect.posterior.variances)
        scores.append(Score(category, effect.name, means, deviations, values=means))
    return scores
