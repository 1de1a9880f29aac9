"""Kernels that evaluate tabulated functions: polylines, and quantile functions for sampling."""

from uqplugins.solvers.interpolation.polylines import interpolate_draws, locate, spread_masses
from uqplugins.solvers.interpolation.sampling import (
    CELL_SCORES,
    draw_by_table,
    draw_normal,
    draw_through_polyline,
    quantile_cubics,
)

__all__ = [
    "CELL_SCORES",
    "draw_by_table",
    "draw_normal",
    "draw_through_polyline",
    "interpolate_draws",
    "locate",
    "quantile_cubics",
    "spread_masses",
]
