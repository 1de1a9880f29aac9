"""One law of every distribution class of OpenTURNS, chaospy and ``scipy.stats``.

A class is built with its defaults, unless it needs arguments or its default is a trivial case.
Each example is a function, since some take long to build.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import chaospy as cp
import numpy as np
import openturns as ot
import openturns.experimental
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete  # The shapes of scipy's own tests.

Examples = dict[str, Callable[[], Any]]

_COVARIANCE = [[1.0, 0.6], [0.6, 2.0]]
_CLOUD = np.random.default_rng(0).multivariate_normal([1, 2], _COVARIANCE, size=30)
_BASE_CLASSES = {
    *("DistributionImplementation", "EllipticalDistribution", "ArchimedeanCopula"),
    *("Distribution", "SimpleDistribution", "CopulaDistribution", "OperatorDistribution"),
    "Archimedean",
}


def _subclasses(module: Any, base: type) -> Examples:
    classes = inspect.getmembers(module, inspect.isclass)
    return {n: kind for n, kind in classes if issubclass(kind, base) and n not in _BASE_CLASSES}


def openturns_examples() -> Examples:
    """Return the classes of the main and the experimental module, and some compound laws."""
    finite = getattr(ot, "FiniteDiscreteDistribution", None) or ot.UserDefined
    correlation = ot.CorrelationMatrix([[1, 0.6], [0.6, 1]])
    clayton = ot.ClaytonCopula(2)
    triangle = ot.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]])
    floor = ot.SymbolicFunction("x", "max(x, 0.3)")
    square = ot.SymbolicFunction("x", "x^2")
    return {
        **_subclasses(openturns.experimental, ot.DistributionImplementation),
        **_subclasses(ot, ot.DistributionImplementation),
        "BlockIndependentDistribution": lambda: ot.BlockIndependentDistribution(
            [clayton, ot.Poisson(2)]
        ),
        "CompositeDistribution": lambda: ot.CompositeDistribution(square, ot.Uniform(-1, 2)),
        "Dirichlet": lambda: ot.Dirichlet([2, 3, 4]),
        "Histogram": lambda: ot.Histogram([0, 1, 2, 5], [1, 0, 2]),
        "JointDistribution": lambda: ot.JointDistribution([ot.Gumbel(), ot.Beta()], clayton),
        "KernelMixture": lambda: ot.KernelMixture(ot.Normal(), [0.5, 0.5], _CLOUD),
        "MinCopula": lambda: ot.MinCopula(2),
        "Mixture": lambda: ot.Mixture([ot.Uniform(0, 1), ot.Uniform(5, 6)], [0.3, 0.7]),
        "Multinomial": lambda: ot.Multinomial(5, [0.2, 0.3]),
        "NormalCopula": lambda: ot.NormalCopula(correlation),
        "TruncatedDistribution": lambda: ot.TruncatedDistribution(ot.Gumbel(), ot.Interval(0, 2)),
        "PushForwardOverMesh": lambda: ot.experimental.PushForwardOverMesh(
            ot.Field(triangle, [[0, 0, 0], [1, 0, 1], [0, 1, 1]])
        ),
        "TruncatedOverMesh": lambda: ot.TruncatedOverMesh(ot.Normal(2), triangle),
        "MixedHistogramFiniteDiscreteDistribution": lambda: (
            ot.MixedHistogramFiniteDiscreteDistribution(
                [[0.5, 1.5], [0, 1, 3]], [0, 1], [0.4, 0.1, 0.1, 0.4]
            )
        ),
        "KPermutationsDistribution": lambda: ot.KPermutationsDistribution(2, 4),
        "CombinationsDistribution": lambda: ot.CombinationsDistribution(2, 4),
        "censored": lambda: ot.CompositeDistribution(floor, ot.Normal()),
        "atom at zero": lambda: ot.Mixture([ot.Dirac(0), ot.LogNormal()], [0.3, 0.7]),
        "atom inside": lambda: ot.Mixture([ot.Dirac(0.3), ot.Normal()], [0.2, 0.8]),
        "rare departures": lambda: ot.Mixture([ot.Dirac(1), ot.Uniform(2, 3)], [0.99, 0.01]),
        "atoms in tenths": lambda: ot.Binomial(6, 0.4) * 0.1,
        "atoms in a plane": lambda: finite([[0, 0.5], [1, 2.5], [1, 1], [2, 1]], [3, 2, 1, 4]),
        "counts under a copula": lambda: ot.JointDistribution(
            [ot.Poisson(2), ot.Normal()], clayton
        ),
        "counts under a normal copula": lambda: ot.JointDistribution(
            [ot.Poisson(2), ot.Bernoulli(0.3)], ot.NormalCopula(correlation)
        ),
        "correlated Student": lambda: ot.Student(6, [0, 1], [1, 2], correlation),
        "mixture in a plane": lambda: ot.Mixture([ot.Normal(2), ot.Normal([3, 3], [1, 1])]),
    }


def chaospy_examples() -> Examples:
    """Return the classes, and some compound laws."""
    arguments = {
        "Beta": (2, 3),
        "PERT": (0, 1, 4),
        "Binomial": (5, 0.3),
        "DiscreteUniform": (1, 5),
        "GeneralizedGamma": (2, 3),
        "GeneralizedHalfLogistic": (0.5,),
        "Gompertz": (1,),
        "InverseGamma": (6,),
        "Kumaraswamy": (2, 3),
        "Reciprocal": (1, 10),
        "MvLogNormal": ([0, 1], 0.1 * np.array(_COVARIANCE)),
        "MvNormal": ([1, 2], _COVARIANCE),
        "MvStudentT": (8, [1, 2], _COVARIANCE),
        "GaussianKDE": (_CLOUD.T,),
        "GaussianMixture": ([[0, 0], [3, 3]], [_COVARIANCE, _COVARIANCE]),
        "OpenTURNSDist": (ot.Gumbel(),),
        "openturns_dist": (ot.Gumbel(),),
        "ScipyStatsDist": (stats.gamma(3),),
    }
    classes = _subclasses(cp, cp.Distribution)

    def pair() -> Any:
        return cp.J(cp.Uniform(1, 2), cp.Normal(0, 1))

    def square() -> Any:  # On Python 3.15, chaospy refuses arithmetic on an Iid.
        return cp.J(cp.Uniform(), cp.Uniform())

    def normal_about(centre: Any) -> Any:
        return cp.J(centre, cp.Normal(centre, 1))

    return {
        **{name: partial(kind, *arguments.get(name, ())) for name, kind in classes.items()},
        "ItemDistribution": lambda: cp.MvNormal([1, 2], _COVARIANCE)[0],
        "MeanCovarianceDistribution": lambda: cp.MeanCovarianceDistribution(
            cp.Normal(), [1, 2], _COVARIANCE
        ),
        "ShiftScaleDistribution": lambda: cp.ShiftScaleDistribution(cp.Uniform(), 1, 2),
        "LowerUpperDistribution": lambda: cp.LowerUpperDistribution(cp.Beta(2, 3), 1, 3),
        "UserDistribution": lambda: cp.UserDistribution(
            cdf=lambda x: x**2, lower=lambda: 0, upper=lambda: 1, ppf=np.sqrt
        ),
        "Gumbel": lambda: cp.Gumbel(pair(), 2),
        "Clayton": lambda: cp.Clayton(pair(), 2),
        "Joe": lambda: cp.Joe(pair(), 2),
        "Nataf": lambda: cp.Nataf(pair(), _COVARIANCE),
        "TCopula": lambda: cp.TCopula(pair(), 5, _COVARIANCE),
        "Add": lambda: square() + np.array([1, 2]),
        "Multiply": lambda: square() * 2,
        "Negative": lambda: -pair(),
        "Power": lambda: cp.Uniform(1, 2) ** 2,
        "Trunc": lambda: cp.Trunc(cp.J(cp.Normal(), cp.Normal()), -1, 2),
        "Log": lambda: cp.Log(cp.Uniform(1, 2)),
        "Log10": lambda: cp.Log10(cp.Uniform(1, 2)),
        "Logn": lambda: cp.Logn(cp.Uniform(1, 2), 3),
        "J": lambda: normal_about(cp.Uniform()),
        "Iid": lambda: cp.Iid(cp.DiscreteUniform(0, 3), 2),
        "about a count": lambda: normal_about(cp.DiscreteUniform(1, 5)),
        "count beside a real": lambda: cp.J(cp.DiscreteUniform(1, 5), cp.Uniform()),
        "shifted count": lambda: cp.DiscreteUniform(1, 5) + 2,
        "halved count": lambda: cp.DiscreteUniform(1, 5) * 0.5,
        "truncated count": lambda: cp.Trunc(cp.Binomial(8, 0.5), 2, 6),
    }


def scipy_examples() -> Examples:
    """Return the frozen laws, the newer classes with their transforms, and the joint laws."""
    named = [(name, shapes) for name, shapes in [*distcont, *distdiscrete] if isinstance(name, str)]
    newer = ("Normal", "Logistic")
    return {
        **{name: partial(getattr(stats, name), *shapes) for name, shapes in named},
        **{name: getattr(stats, name) for name in newer if hasattr(stats, name)},
        "Uniform": lambda: stats.Uniform(a=1, b=3),
        "Binomial": lambda: stats.Binomial(n=6, p=0.3),
        "Mixture": lambda: stats.Mixture([stats.Normal(), stats.Normal(mu=8)], weights=[0.3, 0.7]),
        "truncate": lambda: stats.truncate(stats.Normal(), lb=0, ub=1),
        "abs": lambda: stats.abs(stats.Normal(mu=1)),
        "exp": lambda: stats.exp(stats.Normal(sigma=0.5)),
        "log": lambda: stats.log(stats.Uniform(a=1, b=3)),
        "order_statistic": lambda: stats.order_statistic(stats.Normal(), r=2, n=5),
        "shifted and scaled": lambda: 3 - 2 * stats.Normal(),
        "make_distribution": lambda: stats.make_distribution(stats.beta)(a=2.0, b=3.0),
        "rv_histogram": lambda: stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]), density=False),
        "rv_discrete": lambda: stats.rv_discrete(values=([0, 2.5, 10], [0.9, 1e-4, 0.0999])),
        "shifted atoms": lambda: stats.binom(4, 0.5, loc=0.1),
        "many atoms": lambda: stats.randint(0, 10**7),
        "gaussian_kde": lambda: stats.gaussian_kde(_CLOUD.T),
        "multivariate_normal": lambda: stats.multivariate_normal([1, 2], _COVARIANCE),
        "multivariate_t": lambda: stats.multivariate_t([1, 2], _COVARIANCE, df=8),
        "dirichlet": lambda: stats.dirichlet([2, 3, 4]),
        "multinomial": lambda: stats.multinomial(5, [0.2, 0.3, 0.5]),
        "multivariate_hypergeom": lambda: stats.multivariate_hypergeom([4, 5, 6], 5),
        "dirichlet_multinomial": lambda: stats.dirichlet_multinomial([2, 3, 4], 5),
        "normal_inverse_gamma": lambda: stats.normal_inverse_gamma(0, 1, 6, 1),
        "uniform_direction": lambda: stats.uniform_direction(3),
        "vonmises_fisher": lambda: stats.vonmises_fisher([0, 0, 1], 2),
        "wishart": lambda: stats.wishart(4, _COVARIANCE),
        "invwishart": lambda: stats.invwishart(8, _COVARIANCE),
        "matrix_normal": lambda: stats.matrix_normal(np.zeros((2, 2))),
        "matrix_t": lambda: stats.matrix_t(np.zeros((2, 2)), df=8),
        "ortho_group": lambda: stats.ortho_group(2),
        "special_ortho_group": lambda: stats.special_ortho_group(2),
        "unitary_group": lambda: stats.unitary_group(2),
        "random_correlation": lambda: stats.random_correlation([0.5, 1.5]),
        "random_table": lambda: stats.random_table([2, 3], [1, 4]),
    }


CATALOGUES = {"OpenTURNS": openturns_examples, "chaospy": chaospy_examples, "scipy": scipy_examples}
