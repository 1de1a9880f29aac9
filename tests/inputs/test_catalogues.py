"""Every distribution class of the hosts is an input law, or is refused by its name."""

import inspect

import numpy as np
import openturns as ot
import openturns.experimental
import pytest
from scipy import stats

from benchmarks.robustness.catalogues import outcome_of
from benchmarks.robustness.catalogues.examples import CATALOGUES
from benchmarks.robustness.catalogues.trial import check_like_draws, host_draws
from uqplugins.inputs.law import read_law

EXAMPLES = {
    f"{host} {name}": build
    for host, examples in CATALOGUES.items()
    for name, build in examples().items()
}
NOT_ACCEPTED = {
    "OpenTURNS InverseWishart": "warned",  # Its quantiles are not those of its draws.
    "OpenTURNS TruncatedOverMesh": "refused",  # By pickle alone.
    "scipy dirichlet_multinomial": "refused",  # It has no sampler.
    "scipy random_correlation": "refused",  # Its sampler takes no size.
    "scipy unitary_group": "refused",  # Its draws are complex.
}
# The benchmark tries these, whose quantiles or draws take their hosts seconds.
SLOW = {
    *("MatrixFisher", "MaximumEntropyOrderStatisticsDistribution", "MeixnerDistribution"),
    *("OrdinalSumCopula", "PosteriorDistribution", "argus"),
    *("dpareto_lognorm", "gausshyper", "genhyperbolic", "geninvgauss", "irwinhall", "kappa4"),
    *("ksone", "kstwo", "levy_stable", "norminvgauss", "recipinvgauss", "rel_breitwigner"),
    *("CombinationsDistribution", "matrix_t", "wishart", "invwishart", "Joe", "GaussianKDE"),
    *("studentized_range", "vonmises", "vonmises_line"),
}
QUICK = [law for law in EXAMPLES if law.split(" ", 1)[1] not in SLOW]
# Most classes differ only in their formulas: a few of those serve here, and every built example.
TRIED = [
    law
    for number, law in enumerate(QUICK)
    if number % 25 == 0 or law in NOT_ACCEPTED or inspect.isfunction(EXAMPLES[law])
]


@pytest.mark.parametrize("law", TRIED)
def test_a_law_serves_throughout(law):
    try:
        EXAMPLES[law]()
    except AttributeError as error:
        if not inspect.ismodule(error.obj):
            raise
        pytest.skip(f"This version of {error.obj.__name__} has no {error.name}")
    outcome = outcome_of(EXAMPLES[law])
    assert outcome.verdict == NOT_ACCEPTED.get(law, "accepted"), outcome.message


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [(lambda x: x + 1, "is off by"), (lambda x: x[:, [0]] + 0 * x, "off by")],
    ids=["shifted", "dependent"],
)
def test_the_trial_sees_a_wrong_law(wrong, complaint):
    draws = host_draws(stats.multivariate_normal([0, 0]), 2000)
    with pytest.raises(AssertionError, match=complaint):
        check_like_draws(wrong(draws[:200]), draws, "the design")


@pytest.mark.skipif(
    not hasattr(openturns.experimental, "PushForwardDistribution"), reason="OpenTURNS is too old"
)
def test_a_pushed_forward_normal_has_the_function_of_its_quantiles():
    cubic = ot.SymbolicFunction("x", "x + x^3")
    law = read_law(openturns.experimental.PushForwardDistribution(cubic, ot.Normal()))
    scores = np.linspace(-4, 4, 9)[:, None]
    np.testing.assert_allclose(law.from_scores(scores), scores + scores**3, rtol=1e-4, atol=1e-6)


def test_a_law_whose_upper_quantiles_fail_is_read_by_its_survival_function():
    class Logistic(stats.rv_continuous):
        """Its distribution function breaks in the tail, as that of ``norminvgauss`` does."""

        def _cdf(self, x):
            return np.where(x < 9, stats.logistic.cdf(x), np.nan)

        def _ppf(self, level):
            return super()._ppf(level) if np.any(level > 0.9999) else stats.logistic.ppf(level)

        def _isf(self, level):
            return stats.logistic.isf(level)

    with pytest.raises(ValueError, match="NaN"):
        Logistic()().ppf(1 - 1e-6)
    scores = np.linspace(-5, 5, 11)[:, None]
    found = read_law([Logistic()()]).from_scores(scores)
    np.testing.assert_allclose(found, stats.logistic.ppf(stats.norm.cdf(scores)), atol=1e-6)
