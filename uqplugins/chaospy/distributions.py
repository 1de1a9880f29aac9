"""Our laws as ``chaospy.Distribution``s."""

from collections.abc import Sequence
from typing import Any

import chaospy
import numpy as np

from uqplugins.aliases import Floats
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.laws import generalized_lambda
from uqplugins.laws.law import Law
from uqplugins.laws.recurrences import monic_recurrence

_RANGE_TAIL = 2.0**-54  # chaospy needs finite bounds; no level that it draws lies beyond this.


def finite_support(law: Law) -> tuple[Floats, Floats]:
    """Return the true ends of the support where they are finite, else the farthest quantiles."""
    low, high = law.support()
    return (
        np.where(np.isfinite(low), low, law.ppf(_RANGE_TAIL)),
        np.where(np.isfinite(high), high, law.isf(_RANGE_TAIL)),
    )


class LawDistribution(chaospy.SimpleDistribution):
    """One law."""

    def __init__(self, law: Law, repr_args: Sequence[Any] = ()) -> None:
        self.law, self._ends = law, finite_support(law)
        super().__init__(repr_args=repr_args or [law])

    def _cdf(self, y: Floats) -> Floats:
        return self.law.cdf(y)

    def _pdf(self, y: Floats) -> Floats:
        return self.law.pdf(y)

    def _ppf(self, level: Floats) -> Floats:
        return self.law.ppf(level)

    def _lower(self) -> Floats:
        return self._ends[0]

    def _upper(self) -> Floats:
        return self._ends[1]

    def _mom(self, order: Floats) -> Floats:
        return self.law.moment(int(np.ravel(order)[0]))

    def _ttr(self, degree: Floats) -> tuple[float, float]:
        return monic_recurrence(self.law, int(np.ravel(degree)[0]))


class GeneralizedLambda(LawDistribution):
    """The law `uqplugins.GeneralizedLambda`, as a distribution of chaospy."""

    def __init__(self, l1: float = 0.0, l2: float = 1.0, l3: float = 0.0, l4: float = 0.0) -> None:
        lambdas = [l1, l2, l3, l4]
        if any(isinstance(value, chaospy.Distribution) or np.ndim(value) for value in lambdas):
            raise ValueError("Each lambda must be one number; join several laws with chaospy.J.")
        super().__init__(generalized_lambda.GeneralizedLambda(*lambdas), lambdas)


class ChainedOutput(chaospy.SimpleDistribution):
    """An output given its ``parents``: the inputs, as numbers or laws, and the earlier outputs."""

    def __init__(self, chain: Chain, parents: Sequence[Any], inputs: int, ends: Floats) -> None:
        self.chain, self.inputs, self.ends = chain, inputs, ends
        parameters = {f"given{j:04}": parent for j, parent in enumerate(parents)}
        super().__init__(parameters, repr_args=[f"given {len(parents)} variables"])

    def _apply(self, method: str, values: Floats, parents: dict[str, Floats]) -> Floats:
        given = np.column_stack(
            [np.broadcast_to(parents[k], values.shape) for k in sorted(parents)]
        )
        parts = []
        for rows in chunks(len(values), 2048):
            laws = self.chain.next_law(*np.hsplit(given[rows].astype(float), [self.inputs]))
            parts.append(getattr(laws, method)(values[rows]))
        return np.concatenate(parts)

    def _cdf(self, y: Floats, **parents: Floats) -> Floats:
        return self._apply("cdf", y, parents)

    def _pdf(self, y: Floats, **parents: Floats) -> Floats:
        return self._apply("pdf", y, parents)

    def _ppf(self, level: Floats, **parents: Floats) -> Floats:
        return self._apply("ppf", np.clip(level, _RANGE_TAIL, 1 - 2 * _RANGE_TAIL), parents)

    # chaospy would take the bounds at the parents' corners, which misses any extreme inside.
    def _lower(self, **parents: Floats) -> Floats:
        return self.ends[:1]

    def _upper(self, **parents: Floats) -> Floats:
        return self.ends[1:]


def chained(chain: Chain, inputs: Sequence[Any], X: Floats, scores: Floats) -> list[ChainedOutput]:
    """Return the outputs given ``inputs``; their bounds hold the laws at ``X`` and ``scores``."""
    Y, outputs = chain.from_scores(X, scores), list[ChainedOutput]()
    for j in range(len(chain.links)):
        ends = np.array(finite_support(chain.next_law(X, Y[:, :j])))
        envelope = np.array([ends[0].min(), ends[1].max()])
        # An end that many laws share is a true bound; any other may be passed between the points.
        shared = np.mean(ends == envelope[:, None], axis=1) > 0.2
        envelope += np.ptp(envelope) * np.array([-0.5, 0.5]) * ~shared
        outputs.append(ChainedOutput(chain, [*inputs, *outputs], len(inputs), envelope))
    return outputs
