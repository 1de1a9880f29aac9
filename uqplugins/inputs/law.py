"""The law of the inputs, read from whichever library it was written in, and designs from it.

That library, OpenTURNS, chaospy or scipy, is the *host*; a ``Host`` wraps the user's object from
it. *Scores* are the independent standard normals that a point maps to: Φ⁻¹(F(x)) for each input, if
the inputs are independent.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_choice, check_count, check_memory
from uqplugins.inputs.from_scipy import ScipyHost, is_scipy_law
from uqplugins.inputs.host import RULES, Host, belongs_to, strictly_inside
from uqplugins.inputs.marginals import LogNormal, Marginal


@dataclass(frozen=True, eq=False)
class InputLaw:
    """The joint law of the inputs.

    Attributes
    ----------
    dimension : int
        The number of inputs.
    names : tuple of str or None
        Their names, if the user gave any.
    marginals : tuple of Marginal or None
        The law of each input if they are independent; None means that they are dependent.
    host : Host or None
        The user's own object, from OpenTURNS, chaospy or scipy. Dependent inputs always have it.
        Independent ones can do without, as they do when read from a model file.
    """

    dimension: int
    names: tuple[str, ...] | None
    marginals: tuple[Marginal, ...] | None
    host: Host | None

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals (rows, dimension) to points of this law."""
        if self.marginals is None:
            return self.required_host().from_scores(scores)
        pairs = zip(self.marginals, scores.T, strict=True)
        return np.column_stack([marginal.from_score(score) for marginal, score in pairs])

    def to_scores(self, X: Floats) -> Floats:
        """Map points of this law (rows, dimension) to independent standard normals."""
        if self.marginals is None:
            return self.required_host().to_scores(X)
        pairs = zip(self.marginals, X.T, strict=True)
        return np.column_stack([marginal.to_score(x) for marginal, x in pairs])

    def check_support(self, X: Floats, names: Sequence[str]) -> None:
        """Refuse values at or below a lognormal law's bound, whose scores need a logarithm.

        No other law is checked. Columns of ``X`` after the inputs are ignored.
        """
        if self.marginals is None:
            return
        for name, x, marginal in zip(names, X.T, self.marginals, strict=False):
            if isinstance(marginal, LogNormal) and np.any(x <= marginal.shift):
                raise ValueError(
                    f"Input {name} takes the value {x.min():g}, which its lognormal law cannot. "
                    "Check the order of the columns, or pass inputs=None."
                )

    def required_host(self) -> Host:
        """Return `host`, for a caller who knows that there is one."""
        assert self.host is not None
        return self.host


def read_law(inputs: Any) -> InputLaw:
    """Read a user's input law, in any form that `design` takes."""
    if isinstance(inputs, InputLaw):
        return inputs
    host = read_host(inputs)
    marginals = None
    if host.independent:
        marginals = tuple(host.marginal(j) for j in range(host.dimension))
    return InputLaw(host.dimension, host.names, marginals, host)


def read_host(inputs: Any) -> Host:
    """Put a user's input law behind the interface that all hosts share.

    A host takes long to import, so it is imported only once the user has given one of its laws.
    """
    inputs = _joined(inputs)
    if belongs_to(inputs, "openturns"):
        from uqplugins.inputs.from_openturns import OpenTurnsHost

        return OpenTurnsHost(inputs)
    if belongs_to(inputs, "chaospy"):
        from uqplugins.inputs.from_chaospy import ChaospyHost

        return ChaospyHost(inputs)
    if is_scipy_law(inputs):
        return ScipyHost([inputs])
    if isinstance(inputs, list | tuple | Mapping) and len(inputs) > 0:
        return ScipyHost(inputs)
    raise ValueError(
        "inputs must be an OpenTURNS or chaospy distribution, or a list or dict of scipy.stats "
        f"laws, but got {inputs!r:.60}."
    )


def _joined(inputs: Any) -> Any:
    """Turn a list of OpenTURNS' laws, or of chaospy's, into one joint law; leave all else."""
    if not isinstance(inputs, list | tuple) or len(inputs) == 0:
        return inputs
    if all(belongs_to(law, "openturns") for law in inputs):
        import openturns

        return openturns.JointDistribution(list(inputs))
    if all(belongs_to(law, "chaospy") for law in inputs):
        import chaospy

        return chaospy.J(*inputs)
    return inputs


def design(inputs: Any, size: int, rule: str = "lhs", rng: Seed = None) -> Floats:
    """Return points at which to run a simulator, from the sampler of the law's own library.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, or list or dict of scipy.stats laws
        The law of the inputs, dependent or not.
    size : int
        The number of points.
    rule : {"lhs", "sobol", "halton", "random"}
        A Latin hypercube, a randomised low-discrepancy sequence, or independent draws.
    rng : int or numpy.random.Generator, optional
        The only source of randomness; the host's global generator is left as it was.

    Returns
    -------
    (size, d) ndarray
        One point a row, with the inputs in the order of the law.

    Examples
    --------
    A Latin hypercube of five points has one in each fifth of each input's law.

    >>> import uqplugins as uq
    >>> from scipy import stats
    >>> inputs = {"length": stats.uniform(0, 5), "load": stats.norm(50, 5)}
    >>> X = uq.design(inputs, 5, rng=0)
    >>> X.shape
    (5, 2)
    >>> sorted(int(length) for length in X[:, 0])
    [0, 1, 2, 3, 4]
    """
    host = read_host(inputs)
    size = check_count(size, "size")
    # Four arrays must fit: the levels, their clipped copy, the columns of quantiles, their table.
    check_memory("The design", size, host.dimension, copies=4)
    rule = check_choice(rule, "rule", RULES)
    levels = host.unit_design(size, rule, np.random.default_rng(rng))
    return np.ascontiguousarray(host.from_unit(strictly_inside(levels)))
