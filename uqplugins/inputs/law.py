"""The law of the inputs, read from whichever library it was written in, and designs from it.

That library, OpenTURNS, chaospy or scipy, is the *host*; a ``Host`` wraps the user's object from
it. *Scores* are the independent standard normals that a point maps to: Φ⁻¹(F(x)) for each input, if
the inputs are independent.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.categories import Categories, Category, with_labels
from uqplugins.checks import check_choice, check_count, check_memory
from uqplugins.errors import SampleWarning, warn
from uqplugins.inputs import from_scipy
from uqplugins.inputs.categorical import Labelled
from uqplugins.inputs.host import RULES, STAND_IN_DRAWS, Host, JointMap, belongs_to
from uqplugins.inputs.marginals import Marginal
from uqplugins.inputs.outside_runs import check_against_marginal, check_against_support
from uqplugins.inputs.with_categories import HostWithCategories, has_categories
from uqplugins.pickling import ByValue, survives_pickle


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

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The inputs' names, or else those that their host gives them by default."""
        return self.names if self.host is None else self.host.labels

    @property
    def categories(self) -> Categories:
        """The inputs that are categories. Points hold the codes of their levels."""
        marginals = enumerate(self.marginals or ())
        return tuple(Category(j, law.labels) for j, law in marginals if isinstance(law, Labelled))

    @property
    def is_smooth(self) -> bool:
        """Whether the inputs are independent, or else `to_scores` is the inverse of their map."""
        return self.marginals is not None or self.required_host().joint_map is JointMap.SMOOTH

    def from_scores(self, scores: Floats) -> Floats:
        """Map independent standard normals (rows, dimension) to points of this law."""
        if self.marginals is None:
            return self.required_host().from_scores(scores)
        pairs = zip(self.marginals, scores.T, strict=True)
        return np.column_stack([marginal.from_score(score) for marginal, score in pairs])

    def to_scores(self, X: Floats) -> Floats:
        """Map points of this law (rows, dimension) to their scores.

        Unless the law `is_smooth`, each input gets its own Φ⁻¹(F(x)), and these stay dependent.
        """
        if self.marginals is None:
            return self.required_host().to_scores(X)
        pairs = zip(self.marginals, X.T, strict=True)
        return np.column_stack([marginal.to_score(x) for marginal, x in pairs])

    def check_support(self, X: Floats, names: Sequence[str]) -> None:
        """Report runs that this law cannot give. Columns of ``X`` after the inputs are ignored."""
        for j, name in enumerate(names[: self.dimension]):
            if self.marginals is None:
                check_against_support(X[:, j], self.required_host().support(j), name)
            elif not isinstance(self.marginals[j], Labelled):  # Those are checked on reading.
                check_against_marginal(X[:, j], self.marginals[j], name)

    def warn_if_sampled(self) -> None:
        """Warn, before an integral over the inputs, that draws stand for their law."""
        if self.marginals is None and self.required_host().joint_map is JointMap.SAMPLED:
            warn(
                f"This {self.required_host().title} can only be sampled, so {STAND_IN_DRAWS:,} of "
                "its draws stand for it. Their error is not counted, and matters for events of "
                "the inputs rarer than about 1e-3. Marginals with a copula have no such limit.",
                SampleWarning,
            )

    def __getstate__(self) -> dict[str, Any]:
        """Leave out a host that cannot be pickled, if the marginals say all that it does."""
        state = {name: getattr(self, name) for name in ("dimension", "names", "marginals", "host")}
        if self.host_pickles:
            return state
        if self.marginals is not None:
            return state | {"host": None}
        host = ByValue(self.host)  # By cloudpickle, which carries local functions too.
        if not survives_pickle(host):
            raise ValueError(
                f"This {self.required_host().title} does not survive a pickle. Use save, and "
                "give the law to load; or work on threads."
            )
        return state | {"host": host}

    @cached_property
    def host_pickles(self) -> bool:
        """Whether the user's own object survives a pickle. scipy's made classes do not."""
        return survives_pickle(self.host)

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
    with _refusing_by_name(host):
        if host.independent:
            marginals = tuple(host.marginal(j) for j in range(host.dimension))
        return InputLaw(host.dimension, host.names, marginals, host)


@contextmanager
def _refusing_by_name(host: Host) -> Iterator[None]:
    """Turn whatever a host raises about its law into an error that names the law."""
    try:
        yield
    except (MemoryError, Warning):  # A warning that the user's filter has raised.
        raise
    except Exception as error:
        raise ValueError(f"This {host.title} cannot be an input law: {error}") from error


def read_host(inputs: Any) -> Host:
    """Put a user's input law behind the interface that all hosts share.

    A host takes long to import, so it is imported only once the user has given one of its laws.
    """
    if has_categories(inputs):
        return HostWithCategories(inputs, read_host)
    inputs = _joined(inputs)
    if belongs_to(inputs, "openturns"):
        from uqplugins.inputs.from_openturns import OpenTurnsHost

        return OpenTurnsHost(inputs)
    if belongs_to(inputs, "chaospy"):
        from uqplugins.inputs.from_chaospy import ChaospyHost

        return ChaospyHost(inputs)
    if from_scipy.is_scipy_law(inputs):
        return from_scipy.ScipyHost([inputs])
    if from_scipy.is_scipy_joint_law(inputs):
        return from_scipy.ScipyJointHost(inputs)
    if isinstance(inputs, list | tuple | Mapping) and len(inputs) > 0:
        return from_scipy.ScipyHost(inputs)
    raise ValueError(
        "inputs must be an OpenTURNS or chaospy distribution, or a list or dict of scipy.stats "
        f"laws, but got {inputs!r:.60}."
    )


def _joined(inputs: Any) -> Any:
    """Turn several laws of OpenTURNS or of chaospy, or scipy's elliptical one, into a joint law.

    scipy's joint normal or Student law, if of full rank, goes to OpenTURNS, which can map it to
    scores. Anything else is returned as it is.
    """
    elliptical = from_scipy.as_openturns(inputs)
    if elliptical is not None:
        return elliptical
    if not isinstance(inputs, list | tuple | Mapping) or len(inputs) == 0:
        return inputs
    laws = list(inputs.values() if isinstance(inputs, Mapping) else inputs)
    if all(belongs_to(law, "openturns") for law in laws):
        from uqplugins.inputs.from_openturns import side_by_side

        return side_by_side(
            laws, names=list(map(str, inputs)) if isinstance(inputs, Mapping) else []
        )
    if all(belongs_to(law, "chaospy") for law in inputs):  # Never a mapping's keys.
        import chaospy

        return chaospy.J(*inputs)
    return inputs


def design(inputs: Any, size: int, rule: str = "lhs", rng: Seed = None) -> Floats:
    """Return points at which to run a simulator, from the sampler of the law's own library.

    Parameters
    ----------
    inputs : ot.Distribution, chaospy.Distribution, or list or dict of scipy.stats laws
        The law of the inputs, dependent or not. A list or a dict may hold a `Categorical`. Unless
        the rule is "random", each of its levels gets its share of the points, to within one.
    size : int
        The number of points.
    rule : {"lhs", "sobol", "halton", "random"}
        A Latin hypercube, a randomised low-discrepancy sequence, or independent draws.
    rng : int or numpy.random.Generator, optional
        The only source of randomness; the host's global generator is left as it was.

    Returns
    -------
    (size, d) ndarray
        One point a row, with the inputs in the order of the law. If a category has labels of
        text, it is an array of objects.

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
    rule = check_choice(rule, "rule", RULES)
    generator = np.random.default_rng(rng)
    with _refusing_by_name(host):
        # Four arrays must fit: the levels, their clipped copy, the quantiles, and their table.
        check_memory("The design", size, host.dimension, copies=4)
        points = np.ascontiguousarray(host.design(size, rule, generator))
    return with_labels(points, host.categories)
