"""The output's density by conditional Monte Carlo: one input is integrated out exactly."""

from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.inputs.marginals import Discrete, Marginal
from uqplugins.laws.law import normal_density
from uqplugins.quantiles.intervals.structure import Structure

_SCORES = np.sinh(np.linspace(-1.8, 1.8, 25)) * 6 / np.sinh(1.8)
_CHECKS = 64  # Solutions, for each level, that the function itself confirms.


def conditional_densities(structure: Structure, along: Any, quantiles: Floats) -> Floats:
    """Return the output's density at each quantile given the other inputs: (levels, runs).

    The function is tabulated along the input once, and inverted between nodes by cubics.
    """
    j, marginal = _choose_input(structure, along)
    name, nodes = structure.names[j], structure.law.joint().quantile(j, _levels(marginal))
    table = np.column_stack([structure(structure.with_input(j, node)) for node in nodes])
    signs = np.where(table[:, -1] < table[:, 0], -1.0, 1.0)
    table *= signs[:, None]
    if np.any(falls := np.diff(table).min(axis=1) < -1e-9 * np.ptp(table, axis=1)):
        raise ValueError(
            f"The function is not monotone along {name}, as from x = {structure.X[falls][0]}. "
            'Take another input for along=, or use method="sectioning".'
        )
    densities, misses = np.zeros((len(quantiles), len(table))), []
    for density, quantile in zip(densities, quantiles, strict=True):
        rows = np.flatnonzero((table[:, 0] <= signs * quantile) & (signs * quantile < table[:, -1]))
        x, slopes, rises = _invert(nodes, table[rows], signs[rows] * quantile)
        score = marginal.to_score(x)
        density[rows] = normal_density(score) / np.maximum(marginal.slope(score) * slopes, 1e-300)
        if rows.size:
            points = structure.X[rows[:_CHECKS]]
            points[:, j] = x[:_CHECKS]
            misses += list(np.abs(structure(points) - quantile) > 0.1 * rises[:_CHECKS])
    if misses and np.mean(misses) > 0.1:
        raise ValueError(
            f"The function jumps or turns sharply along {name}, so that it cannot be inverted "
            'there. Take another input for along=, or use method="sectioning".'
        )
    return densities


def _choose_input(structure: Structure, along: Any) -> tuple[int, Marginal]:
    law = structure.law
    if law.marginals is None:
        raise ValueError(
            'Conditioning needs independent inputs. Use method="glr", or give your own density=.'
        )
    if along is None and law.dimension > 1:
        raise ValueError(
            f"Say which input to integrate out: along= one of {list(structure.names)}."
        )
    position, *others = structure.positions(along or 0)
    if others or isinstance(law.marginals[position], Discrete):
        raise ValueError("along must be one continuous input.")
    return position, law.marginals[position]


def _levels(marginal: Marginal) -> Floats:
    """Return the nodes' levels, without those that crowd against a bound."""
    gaps = np.diff(marginal.from_score(_SCORES))
    apart = np.minimum(gaps[1:], gaps[:-1]) > 1e-3 * gaps[len(gaps) // 2]
    return special.ndtr(_SCORES[np.r_[True, apart, True]])


def _invert(nodes: Floats, table: Floats, targets: Floats) -> tuple[Floats, Floats, Floats]:
    """Return where each rising row meets its target, its slope, and its rise between nodes."""
    cell, rows = np.sum(table[:, 1:-1] <= targets[:, None], axis=1), np.arange(len(table))
    left, right = nodes[cell], nodes[cell + 1]
    rises = np.maximum(table[rows, cell + 1] - table[rows, cell], 1e-300)
    around = np.clip(cell - 1, 0, len(nodes) - 4) + np.arange(4)[:, None]
    t, terms = nodes[around], table[rows, around] - targets
    for order in (1, 2, 3):  # Newton's divided differences.
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (t[order:] - t[:-order])
    secants = rises / (right - left)
    x = left + (targets - table[rows, cell]) / secants
    for _ in range(3):
        value, slopes = terms[3], np.zeros(len(x))
        for k in (2, 1, 0):
            value, slopes = value * (x - t[k]) + terms[k], slopes * (x - t[k]) + value
        slopes = np.clip(slopes, secants / 3, secants * 3)  # A kink sends a cubic astray.
        x = np.clip(x - value / slopes, left, right)
    return x, slopes, rises
