"""What the files of this folder hold, and what is asked of each object once it is loaded.

Only public names are used, so that any release can run this module.
"""

from functools import partial

import chaospy as cp
import numpy as np
import openturns as ot
from scipy import stats

import uqplugins as uq
import uqplugins.openturns as otuq

SKEWED = {"a": stats.gumbel_r(), "b": stats.triang(0.3, 0, 3)}
CLASSICAL = [stats.norm(), stats.uniform(0, 3)]
IN_CHAOSPY = cp.J(cp.Normal(), cp.LogNormal(0, 0.5))
IN_OPENTURNS = ot.JointDistribution([ot.Normal(), ot.LogNormal(0, 0.5)])
DEPENDENT = ot.JointDistribution([ot.Normal(), ot.Uniform(0, 3)], ot.ClaytonCopula(2.0))
COUNTED = [stats.norm(), stats.poisson(3)]
HERMITE = ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * 2)
POINTS = np.array([[0.3, 1.0], [-0.5, 2.0], [0.9, 1.0]])
LEVELS = [1e-6, 0.2, 0.9]


def skewed(X, rng):
    return X.sum(axis=1) + rng.gamma(3, size=len(X))


def multiplied(X, rng):
    return np.exp(0.8 * X[:, 0] + 0.4 * X[:, 1] + 0.3 * rng.normal(size=len(X)))


def censored(X, rng):
    return np.maximum(X.sum(axis=1) - 1.5 + rng.normal(size=len(X)), 0.0)


def with_regimes(X, rng):
    regime = (rng.random(len(X)) < X[:, 1] / 3).astype(int) + (rng.random(len(X)) < 0.3)
    return np.choose(regime, [rng.normal(X[:, 0], 0.3), 4.5, rng.normal(9, 0.3, len(X))])


def capped(X, rng):
    return np.minimum(skewed(X, rng), 3 + X[:, 1])


def whole(X, rng):
    return skewed(X, rng).round()


def binary(X, rng):
    return 1.0 * (censored(X, rng) > 0)


def changing_shape(X, rng):
    return 3 * X[:, 1] + (X[:, 1] - 1.5) * rng.exponential(size=len(X)) ** 2


def wavy(X, rng):
    return np.sin(14 * X[:, 1]) + np.abs(X[:, 0]) + 0.1 * rng.normal(size=len(X))


def sharing_noise(X, rng):
    shared, own = rng.normal(size=(2, len(X)))
    return np.c_[4 * X[:, 0] * X[:, 1] + shared, X[:, 1] + shared + own]


def two_outputs(X, rng):
    first = skewed(X, rng)
    return np.c_[first, 0.5 * first + rng.normal(size=len(X))]


class LineAtLevel:
    """A user's regressor that does not show its coefficients."""

    def __init__(self, level):
        self.level = level

    def fit(self, X, y):
        self.line = uq.quantile_process(X, y, [self.level])[0]

    def predict(self, X):
        return X @ self.line


class Labelled(uq.QRGMM):
    """A user's subclass, with attributes and an unpickling of its own."""

    def __init__(self, label):
        super().__init__(degree=1)
        self.label, self.fitted = label, False

    def __setstate__(self, state):
        vars(self).update(state)


def fitted(emulator, inputs, simulator=skewed, size=80):
    X = uq.design(inputs, size, rng=0)
    y = simulator(X, np.random.default_rng(0))
    return emulator(X, y) if callable(emulator) else emulator.fit(X, y)


def storable_models():
    """Return fitted models of every emulator and recipe, and of every kind of input and basis."""
    from statsmodels.api import QuantReg

    heavy = [stats.cauchy(), stats.uniform(0, 3)]
    expansion = cp.generate_expansion(2, IN_CHAOSPY)
    small = {"rng": 0, "hidden": (4,), "ensemble": 2}
    return {
        "qrgmm": fitted(uq.QRGMM(SKEWED, bounds=(-9, None)), SKEWED),
        "qrgmm-logarithm": fitted(uq.QRGMM(CLASSICAL), CLASSICAL, multiplied),
        "qrgmm-atom": fitted(uq.QRGMM(COUNTED), COUNTED, censored),
        "qrgmm-shape": fitted(uq.QRGMM(CLASSICAL), CLASSICAL, changing_shape, 400),
        "qrgmm-no-law": fitted(uq.QRGMM(), heavy, size=150),
        "qrgmm-dependent": fitted(uq.QRGMM(DEPENDENT, degree=1), DEPENDENT),
        "qrgmm-function": fitted(uq.QRGMM(CLASSICAL, basis=np.sin), CLASSICAL),
        "qrgmm-chain": fitted(uq.QRGMM(IN_CHAOSPY, basis=expansion), IN_CHAOSPY, two_outputs),
        "qrgmm-published": fitted(uq.QRGMM(CLASSICAL, recipe="published", m=7), CLASSICAL),
        "qrgmm-regressor": fitted(uq.QRGMM(CLASSICAL, regressor=QuantReg, m=5), CLASSICAL),
        "glam": fitted(uq.GLaM(IN_OPENTURNS, basis=(HERMITE, 3)), IN_OPENTURNS),
        "glam-logarithm": fitted(uq.GLaM(CLASSICAL, shape_floor=None), CLASSICAL, multiplied),
        "glam-apart": fitted(uq.GLaM(CLASSICAL, independent=True), CLASSICAL, two_outputs),
        "glam-published": fitted(
            uq.GLaM(CLASSICAL, recipe="published", degree=(1, 0, 0, 0)), CLASSICAL
        ),
        "networks": fitted(uq.NeuralQRGMM(CLASSICAL, **small), CLASSICAL, wavy, 200),
        "blend": fitted(lambda X, y: uq.fit(X, y, CLASSICAL, rng=0), CLASSICAL),
        "blend-of-few": fitted(lambda X, y: uq.fit(X, y, CLASSICAL, rng=0), CLASSICAL, size=15),
        "blend-networks": fitted(lambda X, y: uq.fit(X, y, CLASSICAL, rng=0), CLASSICAL, wavy, 400),
    } | (models_since_version_2() if hasattr(uq, "StochasticKriging") else {})


def model_with_a_category():
    def by_level(X, rng):
        return X[:, 0].astype(float) + 2 * (X[:, 1] == 2) + rng.normal(size=len(X))

    inputs = [stats.norm(), uq.Categorical(["béton", 2, 1])]
    return fitted(uq.QRGMM(inputs), inputs, by_level, size=60)


def models_since_version_2():
    halves = stats.rv_histogram(([1, 0, 1], [-3, -0.1, 0.1, 3]), density=False)
    with_gap = [halves, stats.uniform(0, 3)]
    kriging = fitted(uq.StochasticKriging(CLASSICAL), CLASSICAL, multiplied)
    kriging.quantile(POINTS, 0.5, predictive=True)  # The file then holds its error factor.
    first, gap, noise = np.random.default_rng(0).normal(size=(3, 200))
    along_diagonal = np.c_[first, first + 0.05 * gap]
    return {
        "qrgmm-category": model_with_a_category(),
        "kriging": kriging,
        "qrgmm-scored": fitted(uq.QRGMM(CLASSICAL), CLASSICAL, sharing_noise),
        "qrgmm-gap": fitted(uq.QRGMM(with_gap, degree=1), with_gap),
        "kriging-atom": fitted(uq.StochasticKriging(), CLASSICAL, censored),
        "spce": fitted(uq.SPCE(CLASSICAL, rng=0), CLASSICAL, multiplied),
        "mixture": fitted(uq.Mixture(CLASSICAL, experts=2, rng=0), CLASSICAL, with_regimes),
        "qrgmm-capped": fitted(uq.QRGMM(CLASSICAL), CLASSICAL, capped),
        "qrgmm-whole": fitted(uq.QRGMM(CLASSICAL), CLASSICAL, whole),
        "qrgmm-binary": fitted(uq.QRGMM(CLASSICAL), CLASSICAL, binary),
        "qrgmm-held": uq.QRGMM().fit(along_diagonal, np.exp(0.5 * gap + 0.02 * noise)),
    }


# What a model file cannot hold, and `uq.load` must be given.
LOAD_OPTIONS = {"qrgmm-dependent": {"inputs": DEPENDENT}, "qrgmm-function": {"basis": np.sin}}


def observe_model(model):
    return {
        "quantiles": model.quantile(POINTS, LEVELS).tolist(),
        "means": model.predict(POINTS).tolist(),
        "draws": model.sample(POINTS, 2, rng=0).tolist(),
        "tails": model.distribution(POINTS, output=0).sf(4.0).tolist(),
    }


def smooth(X):
    return np.exp(0.5 * X[:, 0]) + X[:, 1] ** 2


def saturating(X):
    return np.minimum(smooth(X), 6.0)


def plane_through(X, y):
    """A user's own surrogate."""
    regressor = LineAtLevel(0.5)
    regressor.fit(X, y)
    return regressor


def study_objects(models):
    """Return every kind of distribution and function that the OpenTURNS adapter makes."""
    regressed = uq.QRGMM(CLASSICAL, regressor=LineAtLevel, m=4, degree=1)
    on_functions = uq.QRGMM(
        IN_OPENTURNS, basis=(ot.LinearBasisFactory(2).build(), 3), recipe="published"
    )
    models = models | {
        "own-regressor": fitted(regressed, CLASSICAL),
        "own-subclass": fitted(Labelled("mine"), CLASSICAL),
        "own-functions": fitted(on_functions, IN_OPENTURNS),
    }
    objects = {"lambda law": otuq.GeneralizedLambda(1.0, 2.0, 0.1, -0.1)}
    for name, model in models.items():
        result = otuq.EmulatorResult(model)
        objects[f"{name} law"] = result.getConditionalDistribution(POINTS[0])
        objects[f"{name} mean"] = result.getMetaModel()
    for name in ("qrgmm-chain", "glam", "networks", "blend"):
        result = otuq.EmulatorResult(models[name])
        objects[f"{name} latent"] = result.getLatentFunction()
        objects[f"{name} quantile"] = result.getQuantileFunction(0.9)
        objects[f"{name} output"] = result.getOutputDistribution()
    objects["tabulated inputs"] = otuq.EmulatorResult(models["qrgmm"]).getDistribution()
    objects["chaos"] = otuq.EmulatorResult(models["glam-published"]).getChaosResult().getMetaModel()

    estimators = {
        "active": (smooth, {}),
        "plateau": (saturating, {}),
        "partition": (smooth, {"method": "partition"}),
        "partition-linear": (smooth, {"method": "partition", "degree": 1}),
    }
    for kind in ("thin_plate", "bspline", "chaos", "gaussian_process", plane_through):
        label = getattr(kind, "__name__", kind)
        estimators[label] = (smooth, {"method": "surrogate", "surrogate": kind})
    for name, (function, options) in estimators.items():
        budget = 20 if "method" not in options else 60
        algorithm = otuq.SurrogateQuantileAlgorithm(
            function, CLASSICAL, 0.6, budget, rng=0, **options
        )
        algorithm.run()
        objects[f"{name} surrogate"] = algorithm.getResult().getMetaModel()

    sample = np.random.default_rng(0).normal(size=2000)
    for method in ("sectioning", "exact"):
        region = otuq.computeQuantileRegion(sample, [0.3, 0.7], method=method)
        objects[f"{method} region"] = region.getFunction()
    return objects


def observe_in_openturns(item):
    if isinstance(item, ot.Function):
        padding = np.full((len(POINTS), item.getInputDimension() - POINTS.shape[1]), 0.7)
        points = np.c_[POINTS, padding]
        values = np.ravel(item(points)).tolist()
        if padding.size:  # Only the latent functions have a gradient of their own.
            values += np.ravel(item.gradient(points[0])).tolist()
        return values
    point = [2.5] * item.getDimension()
    tail = item.getMarginal(0).computeQuantile(1e-4, True)[0]
    return [item.computeCDF(point), item.computePDF(point), *item.getMean(), tail]


def _quantile_study(budget, **options):
    def study(function, journal):
        found = uq.estimate_quantile(
            function, CLASSICAL, 0.8, budget, rng=3, journal=journal, **options
        )
        return {"X": found.X.tolist(), "y": found.y.tolist(), "value": found.value}

    return study


def _plain_study(function, journal):
    return {"y": uq.run(function, POINTS, journal=journal, rng=3).tolist()}


# Each journal's simulator, and the call that wrote it.
JOURNALS = {
    "deterministic": (smooth, _plain_study),
    "stochastic": (skewed, _plain_study),
    "active": (smooth, _quantile_study(18)),
    "active-given": (smooth, _quantile_study(9, X=POINTS, y=smooth(POINTS), batch=3)),
    "order": (skewed, _quantile_study(18, method="order")),
    "surrogate": (smooth, _quantile_study(18, method="surrogate")),
    "bspline": (smooth, _quantile_study(40, method="surrogate", surrogate="bspline")),
    "control-variate": (smooth, _quantile_study(30, method="control_variate")),
    "stratified": (smooth, _quantile_study(30, method="stratified")),
    "partition": (smooth, _quantile_study(40, method="partition")),
}


def _failure_study(function, journal):
    return uq.estimate_failure_probability(function, CLASSICAL, 14, 4.0, rng=3, journal=journal).y


def _learning_study(function, journal):
    return uq.learn(function, CLASSICAL, 14, rng=3, journal=journal).fitted_model.runs.y


def _design_study(function, journal, inputs=None):
    options = {"rng": 3, "journal": journal, "inputs": inputs}
    return uq.optimize_design(sum, function, [(-9, 0)], 0.2, 16, None, **options).y


def less_a_load(designs, X):
    return 5 + designs[:, 0] - X[:, 0]


# The same for the studies with a budget, which began with version 2. Each gives its outputs.
BUDGET_JOURNALS = {
    "failure": (smooth, _failure_study),
    "learning": (smooth, _learning_study),
    "design": (skewed, _design_study),
    "design-inputs": (less_a_load, partial(_design_study, inputs=stats.norm())),
}

DESIGN_LAWS = {
    "scipy": SKEWED,
    "discrete": COUNTED,
    "openturns": IN_OPENTURNS,
    "dependent": DEPENDENT,
    "chaospy": IN_CHAOSPY,
}
DESIGN_RULES = ("lhs", "sobol", "halton", "random")


def design(law, rule):
    return uq.design(DESIGN_LAWS[law], 4, rule, rng=7)
