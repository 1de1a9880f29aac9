"""Let the evidence choose the form of each expert and each gate.

An expert's *warp* is affine, or a shifted logarithm of the output, and its noise is normal or has a
free shape. Any expansion may lose its terms of higher degree: a prior shrinks idle terms, but not
to zero. Each rival is judged by the whole mixture's evidence, after a few steps of EM.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from uqplugins.aliases import Floats
from uqplugins.chaos.adaptive import AdaptiveRegression
from uqplugins.chaos.term_space import TermSpace
from uqplugins.emulators.location_scale.box_cox import box_cox_warp
from uqplugins.emulators.location_scale.evidence import CLEAR_GAIN
from uqplugins.emulators.location_scale.state import Outputs
from uqplugins.emulators.mixture.em import MixtureFit, iterated
from uqplugins.emulators.mixture.experts import ExpertFit, improved, new_expert, with_free_shape
from uqplugins.emulators.mixture.regressions import Regression
from uqplugins.laws.warps import Warp

# Empirical numbers of steps. They trade the time of a fit against the chance of a wrong choice.
_STEPS_ALONE = 5  # Of a rival expert, on the shares of the one that it would replace.
_STEPS_TOGETHER = 4
# Those shares suit the present expert. So a rival may trail on them by this much, and be tried.
_HANDICAP = 5.0
_LEAST_RUNS = 20  # An expert with fewer keeps its warp and its normal noise.


@dataclass(frozen=True, eq=False)
class Forms:
    """The terms of the expansions. If experts ``may_warp``, a warp is finite over the ``span``."""

    space: TermSpace
    span: Floats
    may_warp: bool

    def with_best_experts(self, fit: MixtureFit) -> MixtureFit:
        """Try other warps and a free shape on each expert in turn."""
        for number in range(len(fit.experts)):
            weights = fit.weights_of(fit.shares[number])
            if weights.sum() < _LEAST_RUNS:
                continue
            rival = max(
                self._rivals(fit, number, weights),
                key=lambda e: _evidence(e, weights),
                default=None,
            )
            present = _evidence(fit.experts[number], weights)
            if rival is not None and _evidence(rival, weights) > present - _HANDICAP:
                fit = _better(fit, _with_expert(fit, number, rival))
        return fit

    def _rivals(self, fit: MixtureFit, number: int, weights: Floats) -> Iterator[ExpertFit]:
        """Yield an expert's other forms, each fitted to its weights."""
        expert = fit.experts[number]
        if expert.shape_penalty is None:
            yield _fitted_alone(with_free_shape(expert), weights)
        for warp in self._other_warps(expert.warp, fit.observations.y, weights):
            start = new_expert(self.space, fit.observations.latent(warp), warp, weights)
            normal = _fitted_alone(start, weights)
            yield normal
            if expert.shape_penalty is not None:
                yield _fitted_alone(with_free_shape(normal), weights)

    def _other_warps(self, present: Warp, y: Floats, weights: Floats) -> list[Warp]:
        """Return the affine warp, Box and Cox's, and the plain logarithm of a positive output."""
        if not self.may_warp:
            return []
        affine = Warp(present.centre, present.spread)
        warps = [affine, box_cox_warp(self.space, Outputs(y, weights, self.span)).warp]
        if self.span[0] > 0:
            warps.append(Warp(affine.centre, affine.spread, bend=affine.spread / affine.centre))
        return [warp for warp in dict.fromkeys(warps) if warp != present]


def simplified(fit: MixtureFit) -> MixtureFit:
    """Try a plane and then a constant for each expansion. More terms must gain clearly to stay."""
    for degree in (1, 0):
        for number in range(len(fit.gates)):
            if gate := _truncated(fit.gates[number], degree):
                gates = (*fit.gates[:number], gate, *fit.gates[number + 1 :])
                fit = _better(fit, replace(fit, gates=gates), allowance=CLEAR_GAIN)
        for number in range(len(fit.experts)):
            if scale := _truncated(fit.experts[number].scale, degree):
                expert = replace(fit.experts[number], scale=scale)
                fit = _better(fit, _with_expert(fit, number, expert), allowance=CLEAR_GAIN)
            if location := _truncated(fit.experts[number].location, degree):
                expert = replace(fit.experts[number], location=location)
                fit = _better(fit, _with_expert(fit, number, expert), allowance=CLEAR_GAIN)
    return fit


def _truncated(regression: Regression, degree: int) -> AdaptiveRegression | None:
    """Return a copy without the terms above a degree; None if it has none, or needs one."""
    assert isinstance(regression, AdaptiveRegression)
    simpler = regression.copy()
    return simpler if simpler.drop_terms_above(degree) else None


def _fitted_alone(expert: ExpertFit, weights: Floats) -> ExpertFit:
    for number in range(_STEPS_ALONE):
        expert = improved(expert, weights, grows=number == 1)
    return expert


def _evidence(expert: ExpertFit, weights: Floats) -> float:
    return float(weights @ expert.log_likelihoods - expert.penalty)


def _with_expert(fit: MixtureFit, number: int, expert: ExpertFit) -> MixtureFit:
    return replace(fit, experts=(*fit.experts[:number], expert, *fit.experts[number + 1 :]))


def _better(fit: MixtureFit, start: MixtureFit, allowance: float = 0.0) -> MixtureFit:
    """Return what a rival's ``start`` comes to, unless it trails the fit by the ``allowance``."""
    rival = iterated(start, _STEPS_TOGETHER, grows=False)
    return rival if rival.evidence + allowance > fit.evidence else fit
