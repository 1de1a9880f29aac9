"""The hashes by which a journal is known to belong to one call of `estimate_quantile`.

A journal is the file of finished runs from which a call resumes, and a ``request`` holds the call's
checked arguments. Journals outlive releases, so nothing here may change, and it borrows no default
or design from the estimators. A law is known by a few of its quantiles, the *probes*.
"""

import math

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.execution.identity import Identity
from uqplugins.execution.journals import study_digest
from uqplugins.execution.law_digest import PROBES, levels_of, probes_of, rounded
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.marginals import Discrete, Mixed
from uqplugins.quantiles.estimators.request import Request


def journal_identity(request: Request) -> Identity:
    """Return the digest for a new journal, and then that which release 0.1.0 gave this call."""
    digests = [_digest_of_arguments(request), _digest_of_first_release(request)]
    return Identity(digests, first_digest_is_lost=_was_read_otherwise(request.law))


def _was_read_otherwise(law: InputLaw) -> bool:
    """Tell whether release 0.1.0 misread this law's atoms or gaps, and so hashed other points.

    Of independent inputs, it misread a `Mixed` one, whose table of quantiles has atoms or gaps, and
    a `Discrete` one with values that are not whole.
    """
    if law.marginals is None:  # Dependent inputs: smooth if they map one to one to normal ones.
        return not law.is_smooth
    return any(
        isinstance(marginal, Mixed)
        or (isinstance(marginal, Discrete) and np.any(marginal.values % 1))
        for marginal in law.marginals
    )


def _digest_of_arguments(request: Request) -> str:
    """Hash only what the user passed: the options as given, and quantiles of their own law."""
    monte_carlo = None if request.monte_carlo is None else int(request.monte_carlo)
    return study_digest(_parts(request, probes_of(request.law), monte_carlo))


def _digest_of_first_release(request: Request) -> str:
    """Hash as release 0.1.0 did, so that its journals still resume.

    It hashed three choices of its own, which are frozen here: Sobol' probes, the default Monte
    Carlo size for the least tail probability, and the runs in each call of a stochastic simulator.
    """
    from scipy.stats import qmc

    sobol = qmc.Sobol(request.law.dimension, rng=np.random.default_rng(0)).random(PROBES)
    probes = request.law.from_scores(special.ndtri(sobol + 2.0**-31))

    monte_carlo = request.monte_carlo
    if monte_carlo is None:
        monte_carlo = 2 ** math.ceil(np.log2(np.clip(500 / request.rarest_tail, 2**16, 2**22)))

    rows_per_call = 1
    if request.simulator.stochastic:
        rows_per_call = math.ceil(request.budget / 20_000)
    return study_digest([*_parts(request, probes, int(monte_carlo)), rows_per_call])


def _parts(request: Request, probes: Floats, monte_carlo: int | None) -> list[object]:
    """List what defines the study. The confidence does not: it changes no run."""
    # A surrogate is known by its name; else by True for the default, and False for a function.
    surrogate = request.surrogate
    if not isinstance(surrogate, str):
        surrogate = surrogate is None
    return [
        rounded(probes),
        request.levels,
        request.budget,
        request.method,
        surrogate,
        request.degree,
        monte_carlo,
        request.batch,
        request.given.X,  # The runs that the user had made already.
        request.given.y,
        *levels_of(request.law),
    ]
