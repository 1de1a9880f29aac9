"""Shapley effects of the output, or of any property of its conditional law."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_memory
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.generators import own_generator
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.resampling import check_bootstrap_options
from uqplugins.studies.sensitivity.answer import LEAST_SIZE, answer, read_size
from uqplugins.studies.sensitivity.estimators import Estimator
from uqplugins.studies.sensitivity.question import read_question, with_event_found
from uqplugins.studies.sensitivity.result import ShapleyEffects
from uqplugins.studies.sensitivity.splits import EverySubset, RandomOrderings, Split

_MOST_FOR_SUBSETS = 10
_MOST_FOR_SUBSETS_OF_REFITS = 4  # A refit's error needs few digits, and there are many refits.
_MOST_AT_FULL_SIZE = 7  # Each further player doubles the subsets, and so halves their points.


@serial_blas()
def shapley_effects(
    model: Any,
    of: Any = "mean",
    groups: Mapping[str, Any] | None = None,
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    inputs: Any = None,
    output: int | str | None = None,
    size: int = 8192,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> ShapleyEffects:
    """Divide the variance of the output, or of a property of its law, fairly among the inputs.

    Learn the inputs one by one, in a random order. An input's effect is the mean share of the
    variance that it explains beyond those before it. The effects add up to one, whether the inputs
    interact, depend on each other, or both.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    of : str, pair or function
        Any quantity of `sobol_indices`. For ``"output"``, the noise has a share of its own.
    groups : dict, optional
        Maps a name to inputs that count as one, each by its name or its position. The groups come
        first in the result, and then the inputs that are in none.
    size : int
        The base points with which the design starts, as for `sobol_indices`.
    confidence, rng, inputs, output, refits, executor, progress
        As for `failure_probability`: ``inputs`` is another law than that of the fit, and each
        interval comes from a bootstrap of ``refits`` refits, unless ``confidence`` is None.

    Returns
    -------
    ShapleyEffects
        The ``values`` of each input or group, with their bounds ``low`` and ``high``.

    Raises
    ------
    ValueError
        If some inputs cannot be drawn given those on which they depend. ``groups`` mends that.

    Warns
    -----
    ExtrapolationWarning, ConvergenceWarning
        As for `sobol_indices`.

    Examples
    --------
    The simulator ignores the second input. That still explains 0.77² of the variance if it is
    learnt first, and so gets half of that.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = stats.multivariate_normal(cov=[[1, 0.77], [0.77, 1]])
    >>> X = uq.design(inputs, 300, rng=0)
    >>> y = X[:, 0] + np.random.default_rng(1).normal(0, 0.1, 300)
    >>> model = uq.QRGMM(inputs).fit(X, y)
    >>> uq.shapley_effects(model, confidence=None, rng=0).values.round(1)
    array([0.7, 0.3])
    """
    question = read_question(check_emulator(model).fitted_model, of, groups, inputs, output)
    size = read_size(size)
    check_memory("The design", size, question.law.dimension, copies=4)
    options = None
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)

    rng = own_generator(rng)
    question = with_event_found(question, rng)
    players = len(question.players.names)
    split = _split(players, _MOST_FOR_SUBSETS)
    if isinstance(split, EverySubset):
        halvings = max(players - _MOST_AT_FULL_SIZE, 0)
        size = max(size // 2**halvings, LEAST_SIZE)
    cheaper = _split(players, _MOST_FOR_SUBSETS_OF_REFITS)
    found = answer(Estimator(question, split), size, options, progress, rng, cheaper=cheaper)

    values = _adding_up_to_one(found.indices.values, found.noise.values)
    low, high = found.indices.bounds
    return ShapleyEffects(
        of=question.title,
        names=question.players.names,
        values=values,
        low=np.minimum(low, values),
        high=np.maximum(high, values),
        noise=float(found.noise.values),
        noise_interval=found.noise.bounds,
        confidence=confidence,
        method=found.method,
    )


def _split(players: int, most_for_subsets: int) -> Split:
    return EverySubset(players) if players <= most_for_subsets else RandomOrderings(players)


def _adding_up_to_one(effects: Floats, noise: Floats) -> Floats:
    """Take back what was gained when effects that sampling had made negative became zero."""
    of_inputs = 1 - np.nan_to_num(noise)
    return effects * of_inputs / (effects.sum() or 1.0)
