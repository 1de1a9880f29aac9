"""The log likelihood of a stochastic polynomial chaos, and its derivatives.

A run's output has the law of ``Σ a_k P_k(Z) + σ ε``. Each *amplitude* ``a_k`` is a linear
combination of terms of the run's inputs, and ``k`` is the *order* of those terms. A Gauss rule
``(z_j, w_j)`` for Z gives the density

    p(y) = Σ_j w_j φ(r_j) / σ,    with r_j = (y - Σ_k a_k P_k(z_j)) / σ.

A node's *share* in a run is its part of that sum. ``E`` is the mean over the nodes, by these
shares. The *parameters* are the terms' coefficients, and then ``log σ``.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uqplugins.aliases import Floats, Ints
from uqplugins.chunking import chunks

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_LEAST_LOG_SHARE = -60.0  # A smaller share is lost in rounding, and its underflow is slow.
_RUNS_AT_ONCE = 1024  # The work arrays then stay in the processor's cache.


class LatentRule(NamedTuple):
    """A Gauss rule for Z, with the orthonormal polynomials at its nodes."""

    polynomials: Floats  # (orders, nodes), from the constant up.
    weights: Floats  # (nodes,): they add up to 1.


class Derivatives(NamedTuple):
    """A log likelihood, its gradient in the parameters, and minus its Hessian."""

    value: float
    gradient: Floats
    information: Floats


class _Nodes(NamedTuple):
    """What the nodes make of some runs."""

    log_densities: Floats  # (runs,)
    residuals: Floats  # (nodes, runs): r.
    shares: Floats  # (nodes, runs)


@dataclass(frozen=True, eq=False)
class ChaosLikelihood:
    """The weighted log likelihood of some runs.

    Attributes
    ----------
    y, weights : (runs,) ndarray
        The outputs, and how much each counts.
    columns : (terms, runs) ndarray
        The terms' factors in the inputs, at the runs.
    orders : (terms,) ndarray
        Their degrees in Z, which never fall from one term to the next.
    rule : LatentRule
        It has at least the polynomials of these orders.
    """

    y: Floats
    weights: Floats
    columns: Floats
    orders: Ints
    rule: LatentRule

    def take(self, runs: Ints | slice) -> "ChaosLikelihood":
        """Return the likelihood of some of the runs."""
        columns = self.columns[:, runs]
        return ChaosLikelihood(self.y[runs], self.weights[runs], columns, self.orders, self.rule)

    def value(self, parameters: Floats) -> float:
        """Return the log likelihood."""
        return sum(
            float(part.weights @ part._nodes(parameters).log_densities) for part in self._parts
        )

    def value_and_gradient(self, parameters: Floats) -> tuple[float, Floats]:
        """Return the log likelihood, and its derivatives in the coefficients alone."""
        value = 0.0
        gradient = np.zeros(len(self.orders))
        for part in self._parts:
            nodes = part._nodes(parameters)
            scores = part._amplitude_scores(nodes, parameters) * part.weights
            value += float(part.weights @ nodes.log_densities)
            gradient += np.einsum("tr,tr->t", part.columns, scores[self.orders])
        return value, gradient

    def amplitude_scores(self, parameters: Floats) -> Floats:
        """Return the derivatives of each run's log density in the amplitudes, as (orders, runs)."""
        scores = [
            part._amplitude_scores(part._nodes(parameters), parameters) for part in self._parts
        ]
        return np.concatenate(scores, axis=1)

    def derivatives(self, parameters: Floats) -> Derivatives:
        """Return the log likelihood, with its first two derivatives in all the parameters."""
        values, gradients, informations = zip(
            *(part._derivatives(parameters) for part in self._parts), strict=True
        )
        return Derivatives(sum(values), np.sum(gradients, axis=0), np.sum(informations, axis=0))

    @cached_property
    def _parts(self) -> list["ChaosLikelihood"]:
        return [self.take(runs) for runs in chunks(len(self.y), _RUNS_AT_ONCE)]

    def _nodes(self, parameters: Floats) -> _Nodes:
        """Return the runs' residuals and shares at each node. The arrays are reused, for speed."""
        log_sigma = parameters[-1]
        by_order = np.zeros((len(self.rule.polynomials), len(self.orders)))
        by_order[self.orders, np.arange(len(self.orders))] = -parameters[:-1]
        differences = by_order @ self.columns
        differences[0] += self.y  # P_0 is 1.
        residuals = self.rule.polynomials.T @ (differences * np.exp(-log_sigma))

        shares = residuals * residuals
        shares *= -0.5
        shares += np.log(self.rule.weights)[:, None]
        largest = shares.max(axis=0)
        shares -= largest
        np.maximum(shares, _LEAST_LOG_SHARE, out=shares)
        np.exp(shares, out=shares)
        totals = shares.sum(axis=0)
        shares *= 1 / totals
        return _Nodes(largest + np.log(totals) - log_sigma - _LOG_ROOT_TWO_PI, residuals, shares)

    def _amplitude_scores(self, nodes: _Nodes, parameters: Floats) -> Floats:
        """Return ``E[r P_k] / σ``."""
        return self.rule.polynomials @ (nodes.shares * nodes.residuals) * np.exp(-parameters[-1])

    def _derivatives(self, parameters: Floats) -> Derivatives:
        """Carry each run's derivatives in its amplitudes and in ``log σ`` to the parameters."""
        nodes = self._nodes(parameters)
        scores, curvatures = _run_derivatives(nodes, self.rule.polynomials, np.exp(parameters[-1]))
        # log σ counts as one more amplitude, whose only term is the constant.
        orders = np.r_[self.orders, len(self.rule.polynomials)]
        columns = np.vstack([self.columns, np.ones(len(self.y))])
        weighted = columns * self.weights

        information = np.zeros((len(orders), len(orders)))
        for order in np.unique(orders):
            start, stop = np.searchsorted(orders, [order, order + 1])
            later = weighted[start:] * curvatures[order][orders[start:]]
            information[start:stop, start:] = columns[start:stop] @ later.T
        information = np.triu(information) + np.triu(information, 1).T
        gradient = np.einsum("tr,tr->t", weighted, scores[orders])
        return Derivatives(float(self.weights @ nodes.log_densities), gradient, information)


def _run_derivatives(nodes: _Nodes, polynomials: Floats, sigma: float) -> tuple[Floats, Floats]:
    """Return each run's gradient and minus its Hessian, in the amplitudes and then ``log σ``.

    The gradient is ``g = (E[r P_k] / σ, E[r²] - 1)``, and minus the Hessian is ``g gᵀ - M``, with

        M[k, l] = E[(r² - 1) P_k P_l] / σ²,
        M[k, σ] = E[(r³ - 3 r) P_k] / σ,
        M[σ, σ] = E[r⁴ - 4 r² + 1].
    """
    size = len(polynomials)
    first = nodes.shares * nodes.residuals
    second = first * nodes.residuals
    third = second * nodes.residuals
    mean_square = second.sum(axis=0)
    scores = np.vstack([polynomials @ first / sigma, mean_square - 1])

    products = (polynomials[:, None] * polynomials).reshape(size**2, -1) / sigma**2
    crossed = polynomials @ third / sigma - 3 * scores[:size]
    curvatures = scores[:, None] * scores
    curvatures[:size, :size] -= (products @ (second - nodes.shares)).reshape(size, size, -1)
    curvatures[:size, size] -= crossed
    curvatures[size, :size] -= crossed
    curvatures[size, size] -= np.einsum("jr,jr->r", third, nodes.residuals) - 4 * mean_square + 1
    return scores, curvatures
