"""The law of an output over the inputs."""

from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.chunking import chunks
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.inputs.law import InputLaw
from uqplugins.laws.law import Law
from uqplugins.laws.mixtures import mixture_scores, quantiles_through, with_left_limits
from uqplugins.laws.score_polyline import SCORES, ScorePolyline
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies import importance

_RAREST = 1e-13
_BODY, _PER_RUNG = 8192, 1024
_GRID = np.r_[np.arange(-7.5, -3, 0.25), np.arange(-3, 3, 1 / 12), np.arange(3, 7.6, 0.25)]


def output_distribution(
    model: Any, *, inputs: Any = None, output: int | str | None = None, rng: Seed = 0
) -> Law:
    """Return the law of the output when the inputs follow their own law.

    The conditional laws are averaged by quasi-Monte Carlo, with importance sampling in both
    tails down to a probability of 1e-13. Beyond that, the tails go on as normal ones.

    Parameters
    ----------
    model : Emulator
        A fitted emulator.
    inputs : input law, optional
        Another law than that of the fit.
    output : int or str, optional
        Which output, if there are several.
    rng : int or numpy.random.Generator
        Scrambles the integration points.
    """
    model = check_emulator(model)
    number = model.fitted.output_position(output)
    return tabulate_output(model.fitted.chain, number, model.fitted.input_law(inputs), rng)


@serial_blas()
def tabulate_output(chain: Chain, output: int, law: InputLaw, rng: Seed) -> ScorePolyline:
    """Average one output's conditional laws over the inputs and the outputs before it."""
    rng, dimension = np.random.default_rng(rng), law.dimension + output
    proposals = [importance.standard(dimension + 1)]
    for above in (False, True):
        for rung in importance.climb(chain, output, law, above, rng):
            proposals.append(rung.proposal)
            if not _RAREST < rung.probability < 0.9:
                break
    sizes = [_BODY] + [_PER_RUNG] * (len(proposals) - 1)
    scores, weights = importance.draw_mixture(proposals, sizes, rng)
    X, Y = importance.inputs_at(law, scores), importance.outputs_at(chain, law, scores)
    y = with_left_limits(_spanning_values(Y[:, output], weights))
    leading = [proposal.leading(dimension) for proposal in proposals]
    weights = importance.mixture_weights(leading, sizes, scores[:, :dimension])
    parts = ((chain.next_law(X[r], Y[r, :output]), weights[r]) for r in chunks(len(X), 512))
    found = mixture_scores(parts, y)
    at_atoms = np.diff(y) <= 1e-12 * (np.abs(y[1:]) + np.ptp(y))
    jumps = np.r_[
        found[:-1][at_atoms] + 1e-8, found[1:][at_atoms] - 1e-8, found[1:][at_atoms] + 1e-8
    ]
    knots = np.union1d(SCORES, jumps[np.abs(jumps) < 8])
    values = quantiles_through(found, y, knots)
    for below, atom in zip(y[:-1][at_atoms], y[1:][at_atoms], strict=True):
        values[(below <= values) & (values <= atom)] = atom
    return ScorePolyline(knots, values)


def _spanning_values(y: Floats, weights: Floats) -> Floats:
    """Return rough quantiles of weighted draws, at evenly spread scores in both tails."""
    order, shares = np.argsort(y), special.ndtr(-np.abs(_GRID)) * weights.sum()
    lower = np.searchsorted(np.cumsum(weights[order]), shares[_GRID < 0])
    upper = len(y) - 1 - np.searchsorted(np.cumsum(weights[order][::-1]), shares[_GRID >= 0])
    ranks = np.unique(np.r_[0, lower, upper, len(y) - 1].clip(0, len(y) - 1))
    beside = y[order][np.r_[ranks[1:] - 1]] == y[order][ranks[1:]]  # Atoms count twice.
    return np.sort(y[order][np.r_[ranks, ranks[1:][beside]]])
