"""Hold a user's points and input laws to the levels that a fit's runs have."""

from dataclasses import replace

import numpy as np

from uqplugins.aliases import Bools, Floats
from uqplugins.categories import Category, category_at, listed, plain_codes
from uqplugins.data.labels import coded
from uqplugins.data.runs import Runs
from uqplugins.errors import ExtrapolationWarning, warn
from uqplugins.inputs.categorical import Labelled, labelled
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Marginal, discrete
from uqplugins.inputs.scores import normal_points

_TRIAL_POINTS = 1024  # Of a dependent law, at which it must give codes.
_CODES_SHOWN = 12


def refuse_levels_without_runs(X: Floats, runs: Runs) -> None:
    """Refuse points at a level that was declared, but that none of the runs has."""
    for category in runs.categories:
        has_runs = _has_runs(category, runs)
        levels = category.levels_at(X[:, category.position])
        unseen = levels[~has_runs[levels]]
        if unseen.size:
            seen = replace(category, labels=_labels_where(has_runs, category))
            raise seen.unknown(category.labels[unseen[0]], runs.input_names[category.position])


def warn_of_levels_without_runs(law: InputLaw, runs: Runs) -> None:
    """Warn, before a study under ``law``, of levels that have a chance but no run."""
    if law.marginals is None:
        return
    for category in runs.categories:
        marginal = law.marginals[category.position]
        assert isinstance(marginal, Discrete)
        is_missed = np.isin(category.codes, marginal.values) & ~_has_runs(category, runs)
        if is_missed.any():
            warn(
                f"No run has {runs.input_names[category.position]} at "
                f"{listed(_labels_where(is_missed, category))}. This study takes such a level for "
                "an average one: run the simulator there.",
                ExtrapolationWarning,
            )


def with_codes_of(runs: Runs, law: InputLaw) -> InputLaw:
    """Return a law for a study, in the codes of ``runs``. It may list their levels in any order.

    A law of numbers, such as a host's, must give codes already.
    """
    if law.marginals is None:
        if runs.categories:
            points = law.from_scores(normal_points(_TRIAL_POINTS, law.dimension, rng=0))
            coded(points, runs.categories, runs.input_names, may_be_codes=True)
        return law
    marginals = tuple(
        _recoded(marginal, category_at(runs.categories, j), runs.input_names[j])
        for j, marginal in enumerate(law.marginals)
    )
    return replace(law, marginals=marginals, host=None) if law.categories else law


def describe_categories(runs: Runs) -> list[tuple[str, str]]:
    """Return a summary's row for each category, with the codes of its levels."""
    rows = []
    for category in runs.categories:
        pairs = zip(category.labels, plain_codes(category.labels), strict=True)
        entries = [f"{label} ({code})" for label, code in pairs]
        shown = ", ".join(entries[:_CODES_SHOWN]) + (", ..." * (len(entries) > _CODES_SHOWN))
        name = runs.input_names[category.position]
        rows.append((name, f"{len(entries)} levels (codes): {shown}"))
    return rows


def _recoded(marginal: Marginal, category: Category | None, name: str) -> Marginal:
    """Return the law of one input in the model's terms, or refuse it."""
    if not isinstance(marginal, Discrete):
        if category is not None:
            raise ValueError(f"{name} is a category of the model: give it a uq.Categorical law.")
        return marginal
    values = marginal.values
    if isinstance(marginal, Labelled):
        values = Category(0, marginal.labels).labels_of(values)
    alone = () if category is None else (replace(category, position=0),)
    may_be_codes = not isinstance(marginal, Labelled)
    codes = coded(values[:, None], alone, [name], may_be_codes)[:, 0]
    if category is None:
        return marginal if may_be_codes else discrete(codes, marginal.probabilities)
    by_level = np.bincount(category.levels_at(codes), marginal.probabilities, len(category.labels))
    return labelled(category.labels, by_level.astype(float))


def _has_runs(category: Category, runs: Runs) -> Bools:
    return np.isin(category.codes, runs.X[:, category.position])


def _labels_where(is_chosen: Bools, category: Category) -> tuple[str | float, ...]:
    return tuple(category.labels[level] for level in np.flatnonzero(is_chosen))
