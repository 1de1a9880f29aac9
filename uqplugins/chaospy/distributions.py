"""Our laws as ``chaospy.Distribution``s.

chaospy builds its public methods on hooks that a subclass supplies: ``_cdf``, ``_pdf``, ``_ppf``,
the bounds ``_lower`` and ``_upper``, raw moments ``_mom``, and the recurrence ``_ttr``.

A ``Law`` has methods named as in scipy, and may hold a *batch* of laws, one for each point. A
*chain* is a fitted law of the outputs, with one *link* for each: its law given the inputs and the
outputs before it. A normal *score* z stands for the quantile at the level Φ(z).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import chaospy
import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.from_chaospy import rounded_as_drawn
from uqplugins.inputs.polynomials.recurrences import monic_recurrence
from uqplugins.laws import generalized_lambda
from uqplugins.laws.discrete import DiscreteLaw
from uqplugins.laws.law import Law

# chaospy needs finite bounds. Its uniform draws are multiples of 2**-53, so that a tail of half
# that probability holds none of them but zero itself.
_RANGE_TAIL = 2.0**-54
_HIGHEST_LEVEL = 1 - 2.0**-53  # The last double below one.
_ROWS_AT_ONCE = 2048  # Limits the memory that a batch of laws takes.

# The two empirical constants of `_envelope`. A wider envelope clips fewer draws, but gives
# chaospy's methods a range that is mostly empty.
_COMMON_END_SHARE = 0.2
_ENVELOPE_MARGIN = 0.5  # As a share of the envelope's width.


class Ends(NamedTuple):
    """The finite bounds that chaospy is told, one of each for every law of a batch."""

    low: Floats
    high: Floats


def finite_support(law: Law) -> Ends:
    """Return the true ends of the support where they are finite, else the farthest quantiles."""
    low, high = law.support()
    return Ends(
        low=np.where(np.isfinite(low), low, law.ppf(_RANGE_TAIL)),
        high=np.where(np.isfinite(high), high, law.isf(_RANGE_TAIL)),
    )


class LawDistribution(chaospy.SimpleDistribution):
    """The law of one variable. ``repr_args`` are what its ``repr`` shows; the law by default."""

    def __init__(self, law: Law, repr_args: Sequence[Any] = ()) -> None:
        self.law = law
        self._ends = finite_support(law)
        self.interpret_as_integer = _is_whole(law)
        super().__init__(repr_args=repr_args or [law])

    def _cdf(self, y: Floats) -> Floats:
        return self.law.cdf(y)

    def _pdf(self, y: Floats) -> Floats:
        return self.law.pdf(y)

    def _ppf(self, level: Floats) -> Floats:
        return self.law.ppf(level)

    # The ends are unpacked by position, since a pickle may hold them as a plain pair.
    def _lower(self) -> Floats:
        low, _high = self._ends
        return low

    def _upper(self) -> Floats:
        _low, high = self._ends
        return high

    def _mom(self, order: Floats) -> Floats:
        """Return ``E[Y**order]``."""
        return self.law.moment(_as_integer(order))

    def _ttr(self, degree: Floats) -> tuple[float, float]:
        """Return (a, b) of ``P[k+1] = (y - a) P[k] - b P[k-1]``, for monic P and k = degree."""
        return monic_recurrence(self.law, _as_integer(degree))


def _is_whole(law: Law) -> bool:
    """Tell whether laws are of whole numbers, which chaospy then draws as integers."""
    return isinstance(law, DiscreteLaw) and law.grid.is_whole


def _as_integer(array: Floats) -> int:
    """Return the order or the degree that chaospy passes inside an array."""
    return int(np.ravel(array)[0])


class GeneralizedLambda(LawDistribution):
    """The law `uqplugins.GeneralizedLambda`, as a distribution of chaospy.

    Its quantile at the level u is ``l1 + ((u**l3 - 1) / l3 - ((1 - u)**l4 - 1) / l4) / l2``.

    Parameters
    ----------
    l1 : float
        The location.
    l2 : float
        The inverse scale, above zero.
    l3, l4 : float
        The shapes of the lower and upper tails. A positive one bounds its tail, zero gives an
        exponential tail, and a negative one a power tail.

    Examples
    --------
    With both shapes at 0 the law is logistic, of variance π² / 3.

    >>> import chaospy
    >>> import uqplugins.chaospy as cpuq
    >>> logistic = cpuq.GeneralizedLambda(3, 1, 0, 0)
    >>> print(chaospy.E(logistic).round(4), chaospy.Var(logistic).round(4))
    3.0 3.2899
    """

    def __init__(self, l1: float = 0.0, l2: float = 1.0, l3: float = 0.0, l4: float = 0.0) -> None:
        lambdas = [l1, l2, l3, l4]
        if any(isinstance(value, chaospy.Distribution) or np.ndim(value) > 0 for value in lambdas):
            raise ValueError("Each lambda must be one number; join several laws with chaospy.J.")
        super().__init__(generalized_lambda.GeneralizedLambda(*lambdas), repr_args=lambdas)


class ChainedOutput(chaospy.SimpleDistribution):
    """One output of a chain, given its parents: the inputs, and then the earlier outputs.

    Each parent is a number or a distribution, and the first ``inputs`` of them are the inputs.
    chaospy passes the parents' values to each hook, by keyword. ``ends`` are the output's two
    bounds, whatever those values.
    """

    def __init__(self, chain: Chain, parents: Sequence[Any], inputs: int, ends: Floats) -> None:
        self.chain = chain
        self.inputs = inputs
        self.ends = ends
        self.random_parents = [
            (j, law) for j, law in enumerate(parents) if isinstance(law, chaospy.Distribution)
        ]
        # With leading zeros, the names sort in the parents' order.
        parameters = {f"given{j:04}": parent for j, parent in enumerate(parents)}
        super().__init__(parameters, repr_args=[f"given {len(parents)} variables"])

    def _apply(self, method: str, values: Floats, parents: dict[str, Floats]) -> Floats:
        """Call a method of the conditional law on each value, given its own parents' values."""
        columns = [np.broadcast_to(parents[name], values.shape) for name in sorted(parents)]
        given = np.column_stack(columns).astype(float)
        for j, parent in self.random_parents:  # chaospy rounds an integer only after all draws.
            given[:, j] = rounded_as_drawn(given[:, j], parent)
        X = given[:, : self.inputs]
        earlier_outputs = given[:, self.inputs :]
        parts = []
        for rows in chunks(len(values), _ROWS_AT_ONCE):
            laws = self.chain.next_law(X[rows], earlier_outputs[rows])
            parts.append(getattr(laws, method)(values[rows]))
        return np.concatenate(parts)

    def _cdf(self, y: Floats, **parents: Floats) -> Floats:
        return self._apply("cdf", y, parents)

    def _pdf(self, y: Floats, **parents: Floats) -> Floats:
        return self._apply("pdf", y, parents)

    def _ppf(self, level: Floats, **parents: Floats) -> Floats:
        inner_level = np.clip(level, _RANGE_TAIL, _HIGHEST_LEVEL)  # Keeps each quantile finite.
        return self._apply("ppf", inner_level, parents)

    # chaospy would take the bounds at the parents' corners, which misses any extreme inside.
    def _lower(self, **parents: Floats) -> Floats:
        return self.ends[:1]

    def _upper(self, **parents: Floats) -> Floats:
        return self.ends[1:]


def chained_outputs(
    chain: Chain, inputs: Sequence[Any], X: Floats, scores: Floats
) -> list[ChainedOutput]:
    """Return each output of a chain as a distribution, given ``inputs`` and the earlier outputs.

    ``inputs`` are numbers or distributions. The bounds are found by probing: at the points ``X``
    (n, inputs), with the earlier outputs at the normal ``scores`` (n, outputs).
    """
    Y = chain.from_scores(X, scores)
    outputs: list[ChainedOutput] = []
    for j in range(len(chain.links)):
        probed_laws = chain.next_law(X, Y[:, :j])
        parents = [*inputs, *outputs]
        output = ChainedOutput(chain, parents, len(inputs), _envelope(probed_laws))
        output.interpret_as_integer = _is_whole(probed_laws)
        outputs.append(output)
    return outputs


def _envelope(laws: Law) -> Floats:
    """Return two bounds that hold a batch of laws, and should hold those between them too.

    chaospy clips its draws to the bounds. So the least and the greatest end are moved outward by
    a margin, since a law that was not probed may pass them. But an end that many laws have in
    common, such as zero for a loss, is a true bound and stays.
    """
    ends = finite_support(laws)
    low = ends.low.min()
    high = ends.high.max()
    margin = _ENVELOPE_MARGIN * (high - low)
    if np.mean(ends.low == low) <= _COMMON_END_SHARE:
        low -= margin
    if np.mean(ends.high == high) <= _COMMON_END_SHARE:
        high += margin
    return np.array([low, high])
