"""Emulators as algorithms of OpenTURNS: construct, ``run()``, ``getResult()``.

An emulator estimates the law of a simulator's output at every input. The *registry* lists each kind
of emulator, or *family*, under a short name, its *tag*. The *host* is OpenTURNS.
"""

import inspect
from functools import cache
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import openturns as ot

from uqplugins.data.labels import coded, find_categories
from uqplugins.data.tables import read_columns
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.emulators.core.registry import families
from uqplugins.errors import NotFittedError
from uqplugins.inputs.law import read_host
from uqplugins.inputs.openturns_input import generator_state
from uqplugins.names import default_names
from uqplugins.openturns.results import EmulatorResult
from uqplugins.openturns.settings import seeded, setting

Result = TypeVar("Result")


class Algorithm(Generic[Result]):
    """What every algorithm of OpenTURNS offers. A subclass's ``run`` sets ``_result``."""

    _result: Result | None = None

    def getResult(self) -> Result:
        """Return the result of ``run``."""
        if self._result is None:
            raise NotFittedError("Call run() before getResult().")
        return self._result

    def getClassName(self) -> str:
        """Return the algorithm's name."""
        return type(self).__name__

    def __repr__(self) -> str:
        state = "not run yet" if self._result is None else "run"
        return f"{self.getClassName()}, {state}"


class FittingAlgorithm(Algorithm[EmulatorResult]):
    """Fit an emulator.

    Each family of emulators has a subclass, named for it, such as `GLaMAlgorithm`.

    Parameters
    ----------
    X, Y : ot.Sample
        The runs. Or an ``ot.WeightedExperiment`` and the ``ot.Function`` to run on it, in either
        order.
    distribution : ot.Distribution, optional
        The law of the inputs; that of the experiment by default.
    basis : ot.FixedStrategy, or an orthogonal basis, optional
        The user's own basis, for an emulator that takes one.
    basisSize : int, optional
        How many terms to take, if ``basis`` is an orthogonal basis.
    weights : (n,) array_like, optional
        How much each run counts beside the others; the experiment's weights by default.
    missing : {"raise", "drop"}
        What to do with runs that hold NaN or infinity.
    **options
        The emulator's own keyword arguments. If it takes ``rng`` and none is given,
        ``ot.RandomGenerator.SetSeed`` governs.

    Examples
    --------
    An experiment, and a function whose mean is 10 x:

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> simulator = ot.PythonFunction(1, 1, lambda x: [10 * x[0] + ot.DistFunc.rNormal()])
    >>> algorithm = otuq.GLaMAlgorithm(ot.LHSExperiment(ot.Uniform(0, 1), 300), simulator)
    >>> algorithm.run()
    >>> algorithm.getOutputSample().getSize()
    300
    >>> round(algorithm.getResult().getMetaModel()([0.5])[0])
    5
    """

    _tag: ClassVar[str | None] = None  # The emulator's family, in the registry.
    _resource_keys: ClassVar[dict[str, str]] = {}  # Options, and their keys in ot.ResourceMap.

    def __init__(
        self,
        X: Any,
        Y: Any,
        distribution: Any = None,
        basis: Any = None,
        basisSize: int | None = None,
        *,
        weights: Any = None,
        missing: str = "raise",
        **options: Any,
    ) -> None:
        # Until `run`, these two may hold an experiment and its function, in place of the runs.
        self._X = Y if _is_experiment(Y) else X
        self._Y = X if _is_experiment(Y) else Y
        if _is_experiment(self._X):
            if not callable(self._Y):
                raise ValueError("An experiment needs the function to run on it, not a sample.")
            if distribution is None:
                distribution = self._X.getDistribution()
        if basis is not None:
            options["basis"] = basis if basisSize is None else (basis, basisSize)
        self._weights = weights
        self._missing = missing
        self._distribution = distribution
        self._options = options
        self._check_options()

    def run(self) -> None:
        """Run the experiment, if there is one, and fit the emulator."""
        if _is_experiment(self._X):
            self._run_experiment()
        model = self._new_emulator()
        model = model.fit(self._X, self._Y, weights=self._weights, missing=self._missing)
        self._result = EmulatorResult(model)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs, with the codes of any labels."""
        if _is_experiment(self._X) or isinstance(self._X, ot.Sample):
            return self._as_sample(self._X)
        law = None if self._distribution is None else read_host(self._distribution)
        table = read_columns(self._X, "X", None if law is None else law.labels, keep_text=True)
        cells = table.values.reshape(len(table.values), -1)
        categories = find_categories(cells) if law is None else law.categories
        if not categories:
            return self._as_sample(self._X)
        names = table.names or default_names("x", cells.shape[1])
        return self._as_sample(coded(cells, categories, names, table.may_be_codes))

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs."""
        return self._as_sample(self._Y)

    def _new_emulator(self) -> Emulator:
        """Return the unfitted emulator, with ``ot.ResourceMap``'s defaults and the host's seed."""
        if self._tag is None:
            raise NotImplementedError
        family = families()[self._tag]
        defaults = {option: setting(key) for option, key in self._resource_keys.items()}
        takes_basis = "basis" in inspect.signature(family.emulator).parameters
        if "basis" in self._options and not takes_basis:
            raise TypeError(f"{self.getClassName()} takes no basis.")
        # A family that takes ``rng`` and is given none gets one from ``ot.RandomGenerator``.
        options = seeded(self._options) if family.seeded else self._options
        return family.emulator(self._distribution, **(defaults | options))

    def _check_options(self) -> None:
        """Let the emulator refuse bad options before any costly run is made."""
        state = generator_state()
        self._new_emulator()
        ot.RandomGenerator.SetState(state)  # Only `run` may advance the host's generator.

    def _run_experiment(self) -> None:
        """Replace the experiment and its function by their runs, which outlast a failed fit."""
        X, weights = self._X.generateWithWeights()
        if min(weights) < 0:
            raise ValueError("The experiment has negative weights, which no likelihood can take.")
        function = self._Y
        self._Y = function(X)
        self._X = X
        if self._weights is None:
            self._weights = np.array(weights)

    def _as_sample(self, table: Any) -> ot.Sample:
        """Return a copy of the runs' inputs or outputs, one run a row."""
        if _is_experiment(self._X):
            raise NotFittedError("Call run() first: the experiment has not been run.")
        if isinstance(table, ot.Sample):
            return ot.Sample(table)
        values = np.array(table, dtype=float, order="C")
        return ot.Sample(values.reshape(len(table), -1))


def _is_experiment(argument: Any) -> bool:
    """Tell whether an argument is an ``ot.WeightedExperiment``, or one of its implementations."""
    return hasattr(argument, "generateWithWeights")


class QRGMMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.QRGMM`, the emulator that is built on quantile regressions.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`.
    **options
        The keywords of `uqplugins.QRGMM`. ``recipe`` has its default in ``ot.ResourceMap``.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(300)
    >>> Y = X * 10.0 + ot.Normal().getSample(300)
    >>> algorithm = otuq.QRGMMAlgorithm(X, Y, ot.Uniform(0, 1))
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.84)([0.5])[0])  # Exactly 5.99.
    6
    """

    _tag = "qrgmm"
    _resource_keys: ClassVar = {"recipe": "QRGMMAlgorithm-DefaultRecipe"}


class GLaMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.GLaM`: a generalized lambda law whose parameters vary with the inputs.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`.
    **options
        The keywords of `uqplugins.GLaM`. ``recipe`` and ``shape_floor`` have their defaults in
        ``ot.ResourceMap``.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(300)
    >>> Y = X * 10.0 + ot.Normal().getSample(300)
    >>> algorithm = otuq.GLaMAlgorithm(X, Y, ot.Uniform(0, 1))
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.84)([0.5])[0])  # Exactly 5.99.
    6
    """

    _tag = "glam"
    _resource_keys: ClassVar = {
        "recipe": "GLaMAlgorithm-DefaultRecipe",
        "shape_floor": "GLaMAlgorithm-DefaultShapeFloor",
    }


class NeuralQRGMMAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.NeuralQRGMM`, whose conditional quantiles come from neural networks.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`, but it takes no basis.
    **options
        The keywords of `uqplugins.NeuralQRGMM`. ``ensemble`` has its default in ``ot.ResourceMap``.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(300)
    >>> Y = X * 10.0 + ot.Normal().getSample(300)
    >>> algorithm = otuq.NeuralQRGMMAlgorithm(X, Y, ot.Uniform(0, 1), ensemble=2)
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.84)([0.5])[0])  # Exactly 5.99.
    6
    """

    _tag = "neural_qrgmm"
    _resource_keys: ClassVar = {"ensemble": "NeuralQRGMMAlgorithm-DefaultEnsembleSize"}


class StochasticKrigingAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.StochasticKriging`: a Gaussian process, under a noise that varies with x.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`, but it takes no basis.
    **options
        The keywords of `uqplugins.StochasticKriging`.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(300)
    >>> Y = X * 10.0 + ot.Normal().getSample(300)
    >>> algorithm = otuq.StochasticKrigingAlgorithm(X, Y, ot.Uniform(0, 1))
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.84)([0.5])[0])  # Exactly 5.99.
    6
    """

    _tag = "stochastic_kriging"


class MixtureAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.Mixture`: regimes whose chances and laws vary with the inputs.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`, but it takes no basis.
    **options
        The keywords of `uqplugins.Mixture`.

    Examples
    --------
    The output is near 10 with the probability x, and otherwise near 0.

    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(300)
    >>> Y = [[10 * ot.Bernoulli(x).getRealization()[0] + ot.DistFunc.rNormal()] for x, in X]
    >>> algorithm = otuq.MixtureAlgorithm(X, Y, ot.Uniform(0, 1))
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.75)([0.5])[0])
    10
    """

    _tag = "mixture"


class SPCEAlgorithm(FittingAlgorithm):
    """Fit a `uqplugins.SPCE`: a polynomial of the inputs and of a latent variable, plus noise.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`.
    **options
        The keywords of `uqplugins.SPCE`.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(300)
    >>> Y = X * 10.0 + ot.Normal().getSample(300)
    >>> algorithm = otuq.SPCEAlgorithm(X, Y, ot.Uniform(0, 1))
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.84)([0.5])[0])  # Exactly 5.99.
    6
    """

    _tag = "spce"


class EmulatorAlgorithm(FittingAlgorithm):
    """Choose among the emulators or average their quantiles, as `uqplugins.fit` does.

    Parameters
    ----------
    X, Y, distribution, basis, basisSize, weights, missing
        As for `~uqplugins.openturns.algorithms.FittingAlgorithm`, but it takes no basis.
    **options
        The keywords of `uqplugins.fit`.

    Examples
    --------
    >>> import openturns as ot
    >>> import uqplugins.openturns as otuq
    >>> ot.RandomGenerator.SetSeed(0)
    >>> X = ot.Uniform(0, 1).getSample(150)
    >>> Y = X * 10.0 + ot.Normal().getSample(150)
    >>> algorithm = otuq.EmulatorAlgorithm(X, Y, ot.Uniform(0, 1))
    >>> algorithm.run()
    >>> round(algorithm.getResult().getQuantileFunction(0.84)([0.5])[0])  # Exactly 5.99.
    6
    """

    _tag = "blend"


_TAGS_WITH_A_CLASS = frozenset(kind._tag for kind in FittingAlgorithm.__subclasses__())

_DOCSTRING = """Fit the emulator ``{name}``: construct, ``run()``, ``getResult()``.

Parameters
----------
X, Y : ot.Sample
    The runs. Or an ``ot.WeightedExperiment`` and the ``ot.Function`` to run on it.
distribution, basis, basisSize, weights, missing
    As for `~uqplugins.openturns.algorithms.FittingAlgorithm`.
**options
    The keywords of ``{name}``. If it takes ``rng`` and none is given,
    ``ot.RandomGenerator.SetSeed`` governs.
"""


def other_algorithms() -> dict[str, type[FittingAlgorithm]]:
    """Return an algorithm, by its name, for each registered family that has no class above."""
    algorithms = [
        _algorithm_class(family.tag, family.name)
        for family in families().values()
        if family.tag not in _TAGS_WITH_A_CLASS
    ]
    return {algorithm.__name__: algorithm for algorithm in algorithms}


@cache  # pickle and isinstance need the same class at each access.
def _algorithm_class(tag: str, emulator_name: str) -> type[FittingAlgorithm]:
    """Make the class ``<emulator_name>Algorithm``."""
    members = {
        "_tag": tag,
        "__doc__": _DOCSTRING.format(name=emulator_name),
        "__module__": "uqplugins.openturns",  # Where pickle will find it by its name.
    }
    return type(f"{emulator_name}Algorithm", (FittingAlgorithm,), members)
