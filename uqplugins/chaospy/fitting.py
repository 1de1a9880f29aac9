"""Fit emulators to chaospy's samples, which have shape (d, n).

An emulator estimates the law of a simulator's output at every input. QRGMM does so by quantile
regressions, NeuralQRGMM by neural networks, and GLaM by a generalized lambda law whose parameters
vary with the inputs. Each such *family* is registered under a short name, its *tag*.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from uqplugins.chaospy.conventions import as_rows, seeded
from uqplugins.chaospy.emulator import Emulator
from uqplugins.emulators.core.registry import families

_OPTIONS_OF_FIT = ("weights", "missing")  # Any other option goes to the constructor.


def fit_qrgmm(
    dist: Any, samples: Any, evals: Any, expansion: Any = None, **options: Any
) -> Emulator:
    """Fit a `uqplugins.QRGMM`; ``options`` are those of its constructor and of its ``fit``.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    expansion : numpoly.ndpoly, optional
        The basis, as from ``chaospy.generate_expansion``. Without it, the emulator chooses.
    **options
        The keywords of `uqplugins.QRGMM`, and ``weights`` and ``missing`` of its ``fit``.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(300, seed=0)
    >>> evals = 10 * samples + chaospy.Normal(0, 1).sample(300, seed=1)
    >>> emulator = cpuq.fit_qrgmm(dist, samples, evals)
    >>> print(emulator.at(0.5).inv(0.84).round())  # Exactly 5.99.
    6.0
    """
    return _fit("qrgmm", dist, samples, evals, {"basis": expansion} | options)


def fit_glam(
    dist: Any, samples: Any, evals: Any, expansion: Any = None, **options: Any
) -> Emulator:
    """Fit a `uqplugins.GLaM`; ``options`` are those of its constructor and of its ``fit``.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    expansion : numpoly.ndpoly, optional
        The basis of the location and the scale. Without it, the emulator chooses.
    **options
        The keywords of `uqplugins.GLaM`, and ``weights`` and ``missing`` of its ``fit``.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(300, seed=0)
    >>> evals = 10 * samples + chaospy.Normal(0, 1).sample(300, seed=1)
    >>> emulator = cpuq.fit_glam(dist, samples, evals)
    >>> print(emulator.at(0.5).inv(0.84).round())  # Exactly 5.99.
    6.0
    """
    return _fit("glam", dist, samples, evals, {"basis": expansion} | options)


def fit_neural_qrgmm(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
    """Fit a `uqplugins.NeuralQRGMM`; ``seed=`` makes it repeatable.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    **options
        The keywords of `uqplugins.NeuralQRGMM`, and ``weights`` and ``missing`` of its ``fit``.
        ``seed`` stands for ``rng``; without either, ``numpy.random.seed`` governs.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(300, seed=0)
    >>> evals = 10 * samples + chaospy.Normal(0, 1).sample(300, seed=1)
    >>> emulator = cpuq.fit_neural_qrgmm(dist, samples, evals, ensemble=2, seed=2)
    >>> print(emulator.at(0.5).inv(0.84).round())  # Exactly 5.99.
    6.0
    """
    return _fit("neural_qrgmm", dist, samples, evals, options)


def fit_stochastic_kriging(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
    """Fit a `uqplugins.StochasticKriging`: a Gaussian process, under a noise that varies with x.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    **options
        The keywords of `uqplugins.StochasticKriging`, and ``weights`` and ``missing`` of its
        ``fit``.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(300, seed=0)
    >>> evals = 10 * samples + chaospy.Normal(0, 1).sample(300, seed=1)
    >>> emulator = cpuq.fit_stochastic_kriging(dist, samples, evals)
    >>> print(emulator.at(0.5).inv(0.84).round())  # Exactly 5.99.
    6.0
    """
    return _fit("stochastic_kriging", dist, samples, evals, options)


def fit_mixture(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
    """Fit a `uqplugins.Mixture`: regimes whose chances and laws vary with the inputs.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    **options
        The keywords of `uqplugins.Mixture`, and ``weights`` and ``missing`` of its ``fit``.
        ``seed`` stands for ``rng``; without either, ``numpy.random.seed`` governs.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    The output is near 10 with the probability x, and otherwise near 0.

    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(300, seed=0)
    >>> evals = 10 * (dist.sample(300, seed=1) < samples) + chaospy.Normal(0, 1).sample(300, seed=2)
    >>> emulator = cpuq.fit_mixture(dist, samples, evals, seed=3)
    >>> print(emulator.at(0.5).inv(0.75).round())
    10.0
    """
    return _fit("mixture", dist, samples, evals, options)


def fit_spce(
    dist: Any, samples: Any, evals: Any, expansion: Any = None, **options: Any
) -> Emulator:
    """Fit a `uqplugins.SPCE`: a polynomial of the inputs and of a latent variable, plus noise.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    expansion : numpoly.ndpoly, optional
        The basis in the inputs. Without it, the emulator chooses.
    **options
        The keywords of `uqplugins.SPCE`, and ``weights`` and ``missing`` of its ``fit``.
        ``seed`` stands for ``rng``; without either, ``numpy.random.seed`` governs.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(300, seed=0)
    >>> evals = 10 * samples + chaospy.Normal(0, 1).sample(300, seed=1)
    >>> emulator = cpuq.fit_spce(dist, samples, evals)
    >>> print(emulator.at(0.5).inv(0.84).round())  # Exactly 5.99.
    6.0
    """
    return _fit("spce", dist, samples, evals, {"basis": expansion} | options)


def fit_emulator(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
    """Choose among the emulators or average their quantiles, as `uqplugins.fit` does.

    Parameters
    ----------
    dist : chaospy.Distribution or None
        The law of the inputs.
    samples, evals : (d, n) and (n,) or (n, k) array_like
        The inputs of the runs, one run a column, and their outputs.
    **options
        The keywords of `uqplugins.fit`.
        ``seed`` stands for ``rng``; without either, ``numpy.random.seed`` governs.

    Returns
    -------
    Emulator
        The fit, as distributions and polynomials of chaospy.

    Examples
    --------
    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> dist = chaospy.Uniform(0, 1)
    >>> samples = dist.sample(150, seed=0)
    >>> evals = 10 * samples + chaospy.Normal(0, 1).sample(150, seed=1)
    >>> emulator = cpuq.fit_emulator(dist, samples, evals, seed=2)
    >>> print(emulator.at(0.5).inv(0.84).round())  # Exactly 5.99.
    6.0
    """
    return _fit("blend", dist, samples, evals, options)


_TAGS_WITH_A_FUNCTION = (
    "qrgmm",
    "glam",
    "neural_qrgmm",
    "stochastic_kriging",
    "mixture",
    "spce",
    "blend",
)

_DOCSTRING = """Fit the emulator ``{name}``.

Parameters
----------
dist : chaospy.Distribution or None
    The law of the inputs.
samples : (d, n) array_like
    The inputs of the runs, one run a column.
evals : (n,) or (n, k) array_like
    Their outputs.
**options
    The keyword arguments of ``{name}``, and ``weights`` and ``missing`` of its ``fit``.
    If it takes ``rng``, ``seed`` sets that; without either, ``numpy.random.seed`` governs.

Returns
-------
Emulator
    The fit, as distributions and polynomials of chaospy.
"""


def other_fitting_functions() -> dict[str, Callable[..., Emulator]]:
    """Return a function, by its name, for each registered family that has none above."""
    functions = [
        _fitting_function(family.tag, family.name)
        for family in families().values()
        if family.tag not in _TAGS_WITH_A_FUNCTION
    ]
    return {function.__name__: function for function in functions}


@cache  # pickle needs the same function at each access.
def _fitting_function(tag: str, emulator_name: str) -> Callable[..., Emulator]:
    """Make the function ``fit_<tag>``."""

    def fit(dist: Any, samples: Any, evals: Any, **options: Any) -> Emulator:
        return _fit(tag, dist, samples, evals, options)

    # pickle finds a function by its module and its name, and the package serves this name.
    fit.__module__ = "uqplugins.chaospy"
    fit.__name__ = f"fit_{tag}"
    fit.__qualname__ = fit.__name__
    fit.__doc__ = _DOCSTRING.format(name=emulator_name)
    return fit


def _fit(tag: str, dist: Any, samples: Any, evals: Any, options: dict[str, Any]) -> Emulator:
    """Fit the emulator of the family that is registered under ``tag``."""
    family = families()[tag]
    if family.seeded:  # It takes ``rng``, for which chaospy's users write ``seed``.
        options = seeded(options)
    of_fit = {name: value for name, value in options.items() if name in _OPTIONS_OF_FIT}
    of_constructor = {name: value for name, value in options.items() if name not in of_fit}
    model = family.emulator(dist, **of_constructor)
    return Emulator(model.fit(as_rows(samples, evals), evals, **of_fit))
