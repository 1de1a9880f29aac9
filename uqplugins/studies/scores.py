"""From normal scores to inputs and outputs.

A point's *scores* are independent standard normals: first one for each input, then one for the
noise of each output in turn. The inputs' ``law`` turns their scores into inputs. An emulator's
``chain``, its law of each output given the inputs and the outputs before it, turns a score z into
the quantile at the level Φ(z).
"""

from contextlib import suppress

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.emulators.core.chain import Chain
from uqplugins.inputs.law import InputLaw

_FARTHEST_INPUT_SCORE = 8.0  # 1 - Φ(8) = 6e-16: further out, the level soon rounds to 1.
_SAFE_DISTANCE = 5.0  # From the origin. A law that fails nearer than this is at fault.
_RETREAT = 0.9


def inputs_at(law: InputLaw, scores: Floats) -> Floats:
    """Return the input points (n, inputs) that the first columns of ``scores`` stand for."""
    clipped = input_scores(scores, law.dimension)
    return _as_far_as_possible(law, clipped) if law.marginals is None else law.from_scores(clipped)


def input_scores(scores: Floats, inputs: int) -> Floats:
    """Return the scores of so many ``inputs``, no farther out than a law can follow."""
    return np.clip(scores[:, :inputs], -_FARTHEST_INPUT_SCORE, _FARTHEST_INPUT_SCORE)


def outputs_at(chain: Chain, law: InputLaw, scores: Floats) -> Floats:
    """Return the first j outputs (n, j), from scores (n, inputs + j)."""
    of_noise = scores[:, law.dimension :]
    return chain.from_scores(inputs_at(law, scores), of_noise)


def _as_far_as_possible(law: InputLaw, scores: Floats) -> Floats:
    """Map scores to dependent inputs; a far point at which the law fails moves inwards.

    The hosts' copulas lose all their digits in some corners, and then raise errors of any kind.
    Halving the rows finds the culprits.
    """
    is_far = np.linalg.norm(scores, axis=1) > _SAFE_DISTANCE
    if not is_far.any():
        return law.from_scores(scores)
    with suppress(Exception), np.errstate(all="ignore"):
        X = law.from_scores(scores)
        if np.isfinite(X).all():
            return X
    if len(scores) == 1:
        return _as_far_as_possible(law, _RETREAT * scores)
    return np.concatenate([_as_far_as_possible(law, half) for half in np.array_split(scores, 2)])
