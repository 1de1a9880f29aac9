"""Sobol' indices of the output, or of any property of its conditional law."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_flag, check_memory
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.generators import own_generator
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.resampling import check_bootstrap_options
from uqplugins.studies.sensitivity.answer import answer, read_size
from uqplugins.studies.sensitivity.estimators import Estimator
from uqplugins.studies.sensitivity.question import read_question, with_event_found
from uqplugins.studies.sensitivity.result import SobolIndices
from uqplugins.studies.sensitivity.splits import SobolSplit


@serial_blas()
def sobol_indices(
    model: Any,
    of: Any = "mean",
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    groups: Mapping[str, Any] | None = None,
    second_order: bool = False,
    inputs: Any = None,
    output: int | str | None = None,
    size: int = 8192,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> SobolIndices:
    """Return Sobol' indices of the output, or of a property of its law given the inputs.

    For a quantity g, ``first = Var E[g | X_i] / Var g``, and ``total = E Var[g | all but X_i] /
    Var g``. If the inputs are dependent, these are Kucherenko's closed and total indices, and the
    total may be the smaller.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    of : str, pair or function
        ``"output"``, ``"mean"``, ``"variance"``, ``"std"``, ``"entropy"``, ``("quantile",
        level)``, ``("superquantile", level)``, ``("exceedance", threshold)``, or a function from
        a batch of laws to as many numbers.
    groups : dict, optional
        Maps a name to inputs that count as one, each by its name or its position. The groups come
        first in the result, and then the inputs that are in none.
    second_order : bool
        Whether to add the index of each pair, if the inputs or groups are independent.
    size : int
        The base points with which the design starts, rounded up to a power of two. It grows
        until the indices' own standard errors are under 0.008. No such design is needed if the
        quantity is a polynomial, whose coefficients give the indices.
    confidence, rng, inputs, output, refits, executor, progress
        As for `failure_probability`: ``inputs`` is another law than that of the fit, and each
        interval comes from a bootstrap of ``refits`` refits, unless ``confidence`` is None.

    Returns
    -------
    SobolIndices
        The ``first`` and ``total`` indices of each input or group, with their intervals.

    Raises
    ------
    ValueError
        If some inputs cannot be drawn given those on which they depend. ``groups`` mends that.

    Warns
    -----
    ExtrapolationWarning
        If the input law lies far outside the runs.
    ConvergenceWarning
        If an index's own standard error stays above 0.02, as under very heavy tails.

    Examples
    --------
    Here the two inputs and the noise bring the variances 7, 2 and 1.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = [stats.norm(0, 7**0.5), stats.norm(0, 2**0.5)]
    >>> X = uq.design(inputs, 1000, rng=0)
    >>> y = X.sum(axis=1) + np.random.default_rng(1).normal(size=1000)
    >>> model = uq.QRGMM(inputs).fit(X, y)
    >>> indices = uq.sobol_indices(model, of="output", confidence=None, rng=0)
    >>> indices.first.round(1), round(indices.noise, 1)
    (array([0.7, 0.2]), 0.1)
    """
    question = read_question(check_emulator(model).fitted_model, of, groups, inputs, output)
    if check_flag(second_order, "second_order") and not question.are_independent:
        raise ValueError(
            "Second-order indices need inputs that are independent of each other. Join the "
            "dependent ones with groups=."
        )
    size = read_size(size)
    check_memory("Saltelli's design", size, question.law.dimension + 2, question.law.dimension)
    options = None
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)

    rng = own_generator(rng)
    question = with_event_found(question, rng)
    players = len(question.players.names)
    split = SobolSplit(
        players,
        question.are_independent,
        is_rare=question.proposal is not None,
        with_totals=not question.with_noise,
        with_pairs=bool(second_order),
    )
    found = answer(Estimator(question, split), size, options, progress, rng)

    first = found.indices.at(split.places.closed)
    total = found.indices.at(split.places.total)
    second = found.indices.at(split.places.second)
    return SobolIndices(
        of=question.title,
        names=question.players.names,
        first=first.values,
        total=total.values,
        noise=float(found.noise.values),
        first_interval=first.bounds,
        total_interval=total.bounds,
        noise_interval=found.noise.bounds,
        confidence=confidence,
        method=found.method,
        dependent=not question.are_independent,
        second=_as_matrix(second.values, players) if second_order else None,
        second_interval=_as_matrix(second.bounds, players) if second_order else None,
    )


def _as_matrix(of_pairs: Floats, players: int) -> Floats:
    """Turn a last axis of the pairs' numbers into a symmetric matrix, with NaN on its diagonal."""
    one, other = np.triu_indices(players, k=1)
    matrix = np.full((*of_pairs.shape[:-1], players, players), np.nan)
    matrix[..., one, other] = of_pairs
    matrix[..., other, one] = of_pairs
    return matrix
