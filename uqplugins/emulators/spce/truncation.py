"""How a degree truncates a basis of the inputs and the latent variable together."""

import numpy as np

from uqplugins.aliases import Ints
from uqplugins.emulators.core.basis_choice import BasisRequest

_ROUNDING = 1e-9  # Keeps a term that is exactly on the boundary inside.


def highest_orders(degrees: Ints, request: BasisRequest, otherwise: int) -> Ints:
    """Return the highest degree in the latent variable, for terms of these degrees in the inputs.

    The q-norm of all the degrees may not exceed the request's degree; a term that is beyond it
    already gets 0. If the request has no degree, each term gets ``otherwise``.
    """
    if request.degree is None:
        return np.full(len(degrees), otherwise)
    q = request.q_norm
    room = np.maximum(request.degree**q - np.sum(degrees**q, axis=1), 0.0)
    return (room ** (1 / q) + _ROUNDING).astype(np.int64)
