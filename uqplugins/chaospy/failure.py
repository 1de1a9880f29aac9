"""The estimator of a failure probability, for functions of samples (d, n)."""

from dataclasses import replace
from typing import Any

from uqplugins import sequential
from uqplugins.chaospy.conventions import of_columns, with_runs_and_seed


def estimate_failure_probability(
    function: Any,
    dist: Any,
    budget: int,
    threshold: float = 0.0,
    above: Any = False,
    *,
    seed: Any = None,
    samples: Any = None,
    evals: Any = None,
    **options: Any,
) -> sequential.FailureEstimate:
    """Estimate the probability that a costly function of samples (d, n) passes a threshold.

    This is `uqplugins.estimate_failure_probability`, in chaospy's conventions.

    Parameters
    ----------
    function : function or polynomial
        The simulator. It maps samples (d, n) to n outputs, and may take ``rng``.
    dist : chaospy.Distribution
        The law of its inputs.
    budget : int
        The most new runs to make.
    threshold : float
        Where failure begins.
    above : bool
        Whether failure is above the threshold.
    seed : int, optional
        Without it, ``numpy.random.seed`` governs; but a journal that exists brings its own.
    samples, evals : (d, n) and (n,) array_like, optional
        Runs that are already made. They do not count against the budget.
    **options
        The other keywords of `uqplugins.estimate_failure_probability`.

    Returns
    -------
    FailureEstimate
        Its ``X`` and ``crashed`` have shape (d, n). `Emulator` wraps its ``model`` for chaospy.

    Examples
    --------
    The sum of two standard normals is below -4 with the probability Φ(-4 / √2) = 0.0023.

    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Iid(chaospy.Normal(0, 1), 2)
    >>> found = cpuq.estimate_failure_probability(lambda q: q[0] + q[1], dist, 16, -4, seed=0)
    >>> round(found.value, 4), found.X.shape
    (0.0023, (2, 16))
    """
    options = with_runs_and_seed(options, samples, evals, seed)
    estimate = sequential.estimate_failure_probability(
        of_columns(function), dist, budget, threshold, above, **options
    )
    return replace(estimate, X=estimate.X.T, crashed=estimate.crashed.T)
