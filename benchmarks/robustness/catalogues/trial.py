"""Take one input law through a design, a fit, a pickle and a file, and compare it with its host's.

The references are the host's own sampler, moments and range, which the package never calls for
this purpose. A law that departs from them raises an ``AssertionError``.
"""

import pickle
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from scipy import stats

import uqplugins as uq
from uqplugins.aliases import Floats
from uqplugins.inputs.host import belongs_to
from uqplugins.inputs.marginals import Marginal
from uqplugins.inputs.polynomials.quadrature import marginal_quadrature

_DRAWS = 2000
_RUNS = 200
_SIGNIFICANCE = 1e-5  # Of each comparison with the draws: the catalogues hold about 700.
_CRITICAL_SCORE = stats.norm.isf(_SIGNIFICANCE / 2)
_MOMENT_TOLERANCE = 2e-3  # In standard deviations.
_ROUNDING = 1e-9


class HostFacts(NamedTuple):
    """What the host says of a law of one input. What it does not say is NaN."""

    mean: float
    std: float
    kurtosis: float
    low: float
    high: float


def host_draws(law: Any, size: int) -> Floats:
    """Return draws (size, inputs) from the host's own sampler."""
    if belongs_to(law, "openturns"):
        ot.RandomGenerator.SetSeed(0)
        return np.array(law.getSample(size))
    if belongs_to(law, "chaospy"):
        return np.reshape(law.sample(size, seed=0), (-1, size)).T.astype(float)
    if hasattr(law, "resample"):
        return law.resample(size, seed=0).T
    if isinstance(getattr(law, "dist", law), stats.rv_discrete) and law.median() % 1:
        # Its sampler cuts such atoms to whole numbers.
        return law.ppf(np.random.default_rng(0).random((size, 1)))
    draws = law.rvs(size=size, random_state=0) if hasattr(law, "rvs") else law.sample(size, rng=0)
    if isinstance(draws, tuple):
        return np.column_stack(draws)
    return np.reshape(draws, (size, -1)).astype(float)


def host_facts(law: Any) -> HostFacts:
    """Ask the host for the moments and the support of a law of one input."""
    if belongs_to(law, "openturns"):
        ends = law.getRange()
        low = ends.getLowerBound()[0] if ends.getFiniteLowerBound()[0] else -np.inf
        high = ends.getUpperBound()[0] if ends.getFiniteUpperBound()[0] else np.inf
        moments = [law.getMean, law.getStandardDeviation, law.getKurtosis]
    elif belongs_to(law, "chaospy"):  # Its moments are often rough sums; its draws must serve.
        return HostFacts(np.nan, np.nan, np.nan, -np.inf, np.inf)
    elif hasattr(law, "ppf"):
        low, high = law.support()
        moments = [law.mean, law.std, lambda: law.stats(moments="k")]
    else:
        low, high = law.support()
        moments = [law.mean, law.standard_deviation, law.kurtosis]
    try:
        mean, std, kurtosis = (np.ravel(moment())[0] for moment in moments)
    except (RuntimeError, TypeError):  # OpenTURNS' word for an infinite moment.
        mean = std = kurtosis = np.nan
    return HostFacts(mean, std, kurtosis, low, high)


def check_like_draws(points: Floats, draws: Floats, what: str) -> None:
    """Compare each input's law, its atoms, and the rank correlations."""
    for j, (ours, theirs) in enumerate(zip(points.T, draws.T, strict=True)):
        ours, theirs = (np.float32(x) + np.float32(1e-20) for x in (ours, theirs))  # Rounding.
        test = stats.ks_2samp(ours, theirs, method="asymp")
        assert test.pvalue > _SIGNIFICANCE, f"{what}: input {j} is off by {test.statistic:.2g}"
        values, counts = np.unique(theirs, return_counts=True)
        atoms = values[counts >= 5]
        share = np.isin(theirs, atoms).mean()
        found = np.isin(ours, atoms).mean()
        error = np.sqrt((share * (1 - share) + 1 / _DRAWS) * (1 / len(ours) + 1 / len(theirs)))
        if counts.max() > 20:  # With many rare atoms, those that repeat are a matter of chance.
            is_close = abs(found - share) < _CRITICAL_SCORE * error + 0.01
            assert is_close, f"{what}: {found:.0%} of input {j} is on atoms, not {share:.0%}"
    varies = np.ptp(draws, axis=0) > 0
    ours, theirs = (np.corrcoef(stats.rankdata(x[:, varies], axis=0).T) for x in (points, draws))
    gap = np.abs(ours - theirs).max(initial=0)
    limit = _CRITICAL_SCORE * np.sqrt(1 / len(points) + 1 / len(draws))
    assert gap < limit, f"{what}: a rank correlation is off by {gap:.2g}"


def check_moments_and_support(marginal: Marginal, host: HostFacts) -> None:
    """Compare the mean and deviation if the kurtosis is finite, and the support in any case."""
    nodes, weights = marginal_quadrature(marginal)
    slack = _ROUNDING * np.abs(marginal.from_score(np.array([-1.0, 1.0]))).max()
    assert nodes.min() >= host.low - slack, f"the law reaches {nodes.min():g}, below {host.low:g}"
    assert nodes.max() <= host.high + slack, f"the law reaches {nodes.max():g}, past {host.high:g}"
    if np.isfinite(host.kurtosis):
        mean = np.average(nodes, weights=weights)
        std = np.sqrt(np.average((nodes - mean) ** 2, weights=weights))
        gap = max(abs(mean - host.mean), abs(std - host.std))
        assert gap <= _MOMENT_TOLERANCE * host.std, (
            f"mean and deviation are {mean:g} and {std:g}, not {host.mean:g} and {host.std:g}"
        )


def try_law(law: Any) -> None:
    """Raise an error unless the law serves throughout, and stays the law that the host samples."""
    X = uq.design(law, _RUNS, rng=0)
    with warnings.catch_warnings(action="ignore"):
        draws = host_draws(law, _DRAWS)
    check_like_draws(X, draws, "the design")

    # An output that is bounded whatever the tails, and rises with the first input.
    truth = stats.rankdata(X[:, 0]) / _RUNS
    y = truth + 0.1 * np.random.default_rng(0).normal(size=_RUNS)
    model = uq.QRGMM(law, progress=False).fit(X, y)
    predicted = model.predict(X)
    error = np.sqrt(np.mean((predicted - truth) ** 2))
    assert error < 0.1, f"the fit errs by {error:.2g}"

    is_independent = model.fitted_model.law.marginals is not None
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder, "model.uq"))
        loaded = uq.load(Path(folder, "model.uq"), inputs=None if is_independent else law)
    for twin in (loaded, pickle.loads(pickle.dumps(model))):
        assert np.allclose(twin.predict(X), predicted, rtol=0, atol=_ROUNDING), "a copy differs"

    kept = loaded.fitted_model.law
    size = _DRAWS if is_independent else _RUNS
    scores = np.random.default_rng(1).normal(size=(size, kept.dimension))
    check_like_draws(kept.from_scores(scores), draws, "the law of studies")
    if kept.marginals is not None and kept.dimension == 1:
        with warnings.catch_warnings(action="ignore"):
            facts = host_facts(law)
        check_moments_and_support(kept.marginals[0], facts)
