"""The law of the inputs, read from whichever library it was written in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_choice, check_count, check_memory
from uqplugins.inputs.from_scipy import ScipyHost
from uqplugins.inputs.host import RULES, Host, belongs_to
from uqplugins.inputs.marginals import LogNormal, Marginal


@dataclass(frozen=True, eq=False)
class InputLaw:
    """Independent ``marginals``, which need no host, or else a ``host``'s dependent law."""

    dimension: int
    names: tuple[str, ...] | None
    marginals: tuple[Marginal, ...] | None
    host: Host | None

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals to inputs."""
        if self.marginals is None:
            return self.joint().from_scores(scores)
        pairs = zip(self.marginals, scores.T, strict=True)
        return np.column_stack([marginal.from_score(score) for marginal, score in pairs])

    def to_scores(self, X: Floats) -> Floats:
        """Map inputs to independent standard normals."""
        if self.marginals is None:
            return self.joint().to_scores(X)
        return np.column_stack([m.to_score(x) for m, x in zip(self.marginals, X.T, strict=True)])

    def check_support(self, X: Floats, names: Sequence[str]) -> None:
        """Refuse values that have no normal score: those below a lognormal law's bound."""
        for name, x, marginal in zip(names, X.T, self.marginals or (), strict=False):
            if isinstance(marginal, LogNormal) and np.any(x <= marginal.shift):
                raise ValueError(
                    f"Input {name} takes the value {x.min():g}, which its lognormal law cannot. "
                    "Check the order of the columns, or pass inputs=None."
                )

    def joint(self) -> Host:
        """Return the law in its host's terms."""
        assert self.host is not None
        return self.host


def read_host(inputs: Any) -> Host:
    """Put a user's input law behind the common interface."""
    if isinstance(inputs, list | tuple) and inputs:
        if all(belongs_to(law, "openturns") for law in inputs):
            import openturns

            inputs = openturns.JointDistribution(list(inputs))
        elif all(belongs_to(law, "chaospy") for law in inputs):
            import chaospy

            inputs = chaospy.J(*inputs)
    if belongs_to(inputs, "openturns"):
        from uqplugins.inputs.from_openturns import OpenTurnsHost

        return OpenTurnsHost(inputs)
    if belongs_to(inputs, "chaospy"):
        from uqplugins.inputs.from_chaospy import ChaospyHost

        return ChaospyHost(inputs)
    if hasattr(inputs, "ppf") or hasattr(inputs, "icdf"):
        return ScipyHost([inputs])
    if isinstance(inputs, list | tuple | Mapping) and inputs:
        return ScipyHost(inputs)
    raise ValueError(
        "inputs must be an OpenTURNS or chaospy distribution, or a list or dict of scipy.stats "
        f"laws, but got {inputs!r:.60}."
    )


def read_law(inputs: Any) -> InputLaw:
    """Read a user's input law."""
    if isinstance(inputs, InputLaw):
        return inputs
    host = read_host(inputs)
    marginals = tuple(map(host.marginal, range(host.dimension))) if host.independent else None
    return InputLaw(host.dimension, host.names, marginals, host)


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
    """
    host, size = read_host(inputs), check_count(size, "size")
    check_memory("The design", size, host.dimension, copies=4)
    points = host.unit_design(size, check_choice(rule, "rule", RULES), np.random.default_rng(rng))
    return np.ascontiguousarray(host.from_unit(np.clip(points, 2.0**-53, 1 - 2.0**-53)))
