"""Problems of design under reliability constraints, with their exact optima."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from uqplugins.aliases import Floats, Seed
from uqplugins.data.tables import read_points
from uqplugins.problems.problem import lognormal

_THREE_SIGMA = float(special.ndtr(-3))


@dataclass(frozen=True, repr=False)
class DesignProblem:
    """A problem for `uqplugins.optimize_design`.

    ``problem(designs, rng)`` is its simulator with the noise hidden, and ``problem.margins`` the
    one that goes with ``inputs=problem.inputs``.

    Attributes
    ----------
    name, source : str
        What it is called, and where it comes from.
    cost : function
        Of one design.
    bounds : dict
        The design variables' names, and the (low, high) of each.
    targets : tuple of float
        The highest probability of failure that each margin may have.
    inputs : dict or function
        The random inputs' names and ``scipy.stats`` laws, or a function from a design to them.
    margins : function
        Maps designs (n, d) and random inputs (n, m) to margins, (n,) or (n, k).
    optimum : tuple of float
        The cheapest design that meets the targets.
    constraints : tuple of functions
        Each is at least zero at a design that is allowed.

    Examples
    --------
    At its optimum, the column fails as often as its target allows.

    >>> import numpy as np
    >>> from uqplugins.problems import column_buckling
    >>> margins = column_buckling(np.tile(column_buckling.optimum, (100_000, 1)), rng=0)
    >>> round(float(np.mean(margins < 0)), 2), column_buckling.targets
    (0.05, (0.05,))
    """

    name: str
    source: str
    cost: Callable[[Floats], float]
    bounds: dict[str, tuple[float, float]]
    targets: tuple[float, ...]
    inputs: Any
    margins: Callable[[Floats, Floats], Floats]
    optimum: tuple[float, ...]
    constraints: tuple[Callable[[Floats], float], ...] = ()

    def __call__(self, designs: ArrayLike, rng: Seed = None) -> Floats:
        """Return the margins of one run at each of the designs (n, d)."""
        points = read_points(designs, tuple(self.bounds), named=False)
        generator = np.random.default_rng(rng)
        # scipy's laws take arrays of parameters, and so serve all the designs at once.
        laws = self.inputs(points.rows.T) if callable(self.inputs) else self.inputs
        draws = [law.rvs(len(points.rows), random_state=generator) for law in laws.values()]
        margins = self.margins(points.rows, np.column_stack(draws))
        return margins[0] if points.single else margins

    def __repr__(self) -> str:
        return f"<DesignProblem {self.name}({', '.join(self.bounds)}), from {self.source}>"


def _area(design: Floats) -> float:
    width, height = design
    return float(width * height)


def _excess_width(design: Floats) -> float:
    width, height = design
    return float(width - height)


def _buckling_margin(designs: Floats, X: Floats) -> Floats:
    """Return Euler's buckling load less the service load, in N."""
    width, height = designs.T
    factor, modulus, length = X.T
    service_load = 1.4622e6
    return factor * np.pi**2 * modulus * width * height**3 / (12 * length**2) - service_load


column_buckling = DesignProblem(
    "column_buckling",
    "UQLab 2.0",
    cost=_area,
    bounds={"b": (150, 350), "h": (150, 350)},
    targets=(0.05,),
    inputs={"k": lognormal(0.6, 0.06), "E": lognormal(1e4, 500), "L": lognormal(3000, 30)},
    margins=_buckling_margin,
    optimum=(238.4525, 238.4525),
    constraints=(_excess_width,),
)


def _total(design: Floats) -> float:
    return float(np.sum(design))


def _about_the_design(design: Floats) -> dict[str, Any]:
    return {"X1": stats.norm(design[0], 0.3), "X2": stats.norm(design[1], 0.3)}


def _three_margins(designs: Floats, X: Floats) -> Floats:
    x1, x2 = X.T
    first = x1**2 * x2 / 20 - 1
    second = (x1 + x2 - 5) ** 2 / 30 + (x1 - x2 - 12) ** 2 / 120 - 1
    third = 80 / (x1**2 + 8 * x2 + 5) - 1
    return np.c_[first, second, third]


three_constraints = DesignProblem(
    "three_constraints",
    "UQLab 2.0",
    cost=_total,
    bounds={"d1": (0, 10), "d2": (0, 10)},
    targets=(_THREE_SIGMA,) * 3,
    inputs=_about_the_design,
    margins=_three_margins,
    optimum=(3.4539, 3.2750),
)

_LOADS_AND_STRENGTH = {
    "F": lognormal(2.5e6, 5e5),
    "M1": lognormal(2.5e8, 7.5e7),
    "M2": lognormal(1.25e8, 3.75e7),
    "R": lognormal(40, 4),
}


def _as_built(design: Floats) -> dict[str, Any]:
    width, height = design
    sizes = {"B": stats.norm(width, 0.01 * width), "H": stats.norm(height, 0.01 * height)}
    return _LOADS_AND_STRENGTH | sizes


def _bending_margin(designs: Floats, X: Floats) -> Floats:
    """Return one less the shares of the plastic section that two moments and a force take."""
    force, first_moment, second_moment, strength, width, height = X.T
    capacity = width * height * strength
    bending = 4 * (first_moment / height + second_moment / width) / capacity
    return 1 - bending - (force / capacity) ** 2


short_column = DesignProblem(
    "short_column",
    "Dubourg, Sudret and Bourinet (2011), with bounds of our own",
    cost=_area,
    bounds={"b": (100, 1000), "h": (100, 1000)},
    targets=(_THREE_SIGMA,),
    inputs=_as_built,
    margins=_bending_margin,
    optimum=(312.9, 625.8),
)
