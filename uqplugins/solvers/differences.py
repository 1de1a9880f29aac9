"""First and second derivatives, by central differences."""

from collections.abc import Callable

import numpy as np

from uqplugins.aliases import Floats


def jacobian_by_differences(
    function: Callable[[Floats], Floats], rows: Floats, steps: Floats
) -> Floats:
    """Return first derivatives (rows, outputs, variables), from one call of ``function``."""
    count, variables = rows.shape
    ahead = rows[:, None] + np.diag(steps)
    behind = rows[:, None] - np.diag(steps)
    values = function(np.concatenate([ahead, behind]).reshape(-1, variables))
    at_ahead, at_behind = np.reshape(values, (2, count, variables, -1))
    runs = np.diagonal(ahead - behind, axis1=1, axis2=2)  # The steps, as they were rounded.
    return ((at_ahead - at_behind) / runs[:, :, None]).transpose(0, 2, 1)


def hessian_by_differences(
    jacobian: Callable[[Floats], Floats], point: Floats, steps: Floats
) -> Floats:
    """Return second derivatives (variables, variables, outputs), by central differences.

    ``jacobian`` maps rows to first derivatives J, of shape (rows, outputs, variables). With h_i
    the step along variable i,

        H[i, j, k] = (J[k, j](point + h_i e_i) - J[k, j](point - h_i e_i)) / (2 h_i),  i >= j,

    and H[j, i, k] is the same. So a mixed derivative takes the step of the later variable. Put last
    those along which the function is a polyline: they need a step across several knots.
    """
    shifts = np.diag(steps)
    shifted_points = np.r_[shifts, -shifts] + point
    ahead, behind = np.split(jacobian(shifted_points), 2)
    quotients = (ahead - behind) / (2 * steps[:, None, None])  # Indexed by (i, k, j).
    hessian = quotients.transpose(0, 2, 1)
    is_lower_triangle = np.tri(len(steps), dtype=bool)[:, :, None]
    return np.where(is_lower_triangle, hessian, hessian.transpose(1, 0, 2))
