"""The results of `optimize_design`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uqplugins.aliases import Bools, Floats
from uqplugins.categories import Categories
from uqplugins.checks import check_levels
from uqplugins.emulators.core.emulator import Emulator
from uqplugins.figures import axes
from uqplugins.pickling import ByValue
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.design.decision import LEAST_SHARE, Decision, DesignStudy
from uqplugins.studies.design.margins import one_by_one
from uqplugins.studies.design.plot import plot_designs
from uqplugins.studies.design.rare_regimes import warn_of_rare_regime
from uqplugins.studies.design.space import target_of_each
from uqplugins.studies.design.steps import warn_of_steps
from uqplugins.studies.design.unseen_tail import warn_of_unseen_tail

_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class CostCurve(Printable):
    """The cost of each of several targets, as `SafeDesign.cost_curve` returns it.

    Attributes
    ----------
    targets : (t, k) ndarray
        The margins' targets, one set a row.
    designs : (t, d) ndarray
        The cheapest design that is safe with the study's confidence; NaN if none is found.
    costs, nominal_costs : (t,) ndarray
        Its cost, and that of the model's own optimum.
    on_edge : (t,) ndarray of bool
        Whether the design is at the edge of those that were emulated, so that a cheaper one may
        lie beyond.
    notes : tuple of str
        Any reason for caution.

    Examples
    --------
    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> size = rng.uniform(0, 5, 2000)
    >>> model = uq.QRGMM().fit(size, size + rng.normal(size=2000))
    >>> found = uq.optimize_design(sum, model, [(0, 5)], 0.1, confidence=None, rng=0)
    >>> found.cost_curve([0.16, 0.023]).costs.round()
    array([1., 2.])
    """

    targets: Floats
    designs: Floats
    costs: Floats
    nominal_costs: Floats
    on_edge: Bools
    notes: tuple[str, ...]

    def summary(self) -> Report:
        """Return the costs as a table."""
        rows = [
            [", ".join(f"{target:.3g}" for target in dict.fromkeys(targets)), *map(_cost, costs)]
            for targets, *costs in zip(self.targets, self.costs, self.nominal_costs, strict=True)
        ]
        for row, is_on_edge in zip(rows, self.on_edge, strict=True):
            row.append("at the edge of the emulated designs" if is_on_edge else "")
        table = Table(rows, ["target", "cost", "nominal cost", ""])
        return report("Cost against target", [table, *self.notes])

    def plot(self, ax: Any = None) -> Any:
        """Draw both costs against the target, or against the least of each set.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib Axes
        """
        ax = axes(ax, "highest probability of failure", "cost")
        least = self.targets.min(axis=1)
        order = np.argsort(least)
        ax.plot(least[order], self.costs[order], marker="o", label="with confidence")
        ax.plot(least[order], self.nominal_costs[order], "--", marker=".", label="nominal")
        ax.set_xscale("log")
        ax.legend()
        return ax


def _cost(cost: float) -> str:
    return "none found" if np.isnan(cost) else f"{cost:.6g}"


class CodedRuns(NamedTuple):
    """Finished runs: rows ``X`` with these ``names`` and any categories as codes, and margins."""

    X: Floats
    Y: Floats
    names: tuple[str, ...]
    categories: Categories = ()


@dataclass(frozen=True, eq=False, repr=False)
class SafeDesign(Printable):
    """A design and the evidence that it is safe, as `uqplugins.optimize_design` returns them.

    Attributes
    ----------
    design : (d,) ndarray
        The design, in the order of the bounds. Unless it is ``feasible``, it is the safest found.
    cost : float
        Its cost.
    feasible : bool
        Whether it meets every target, with the ``confidence``.
    reason : str
        Why it is not feasible; or else empty.
    names, margin_names : tuple of str
        Those of the design variables, and of the margins.
    targets, probabilities, low, high : (k,) ndarray
        Each margin's target, its probability of failure at the design, and that one's bounds. Each
        bound holds with the confidence. A probability under a thousandth of its target is given as
        that thousandth, with a lower bound of zero.
    confidence : float or None
        If None, the design is the nominal one, and the bounds are NaN.
    active, active_constraints : ndarray of bool
        Which of the margins hold the cost up, and which of the cheap constraints.
    nominal_design : (d,) ndarray
        The model's own optimum, which misses an active target about half the time; NaN if it has
        none.
    price : float
        The price of the confidence: how much less that optimum costs.
    X, y : ndarray
        The finished runs. With ``inputs=``, a row of ``X`` is a design and then its random inputs.
    runs : named tuple
        The same as ``X`` and ``Y``, with the columns' ``names``, and categories as their codes.
    crashed : ndarray
        The rows of the runs that crashed.
    model : uqplugins.Emulator or None
        The emulator of the margins that the answer rests on; None with ``inputs=``.
    notes : tuple of str
        Any reason for caution.

    Examples
    --------
    A size d, less a standard normal load, fails once in ten at d = 1.28.

    >>> import uqplugins as uq
    >>> def margin(designs, rng):
    ...     return designs[:, 0] - rng.normal(size=len(designs))
    >>> found = uq.optimize_design(sum, margin, [(0, 5)], 0.1, budget=200, rng=0, refits=20)
    >>> found.feasible, bool(1.28 < found.cost < 1.7), found.active.tolist()
    (True, True, [True])
    """

    design: Floats
    cost: float
    feasible: bool
    reason: str
    names: tuple[str, ...]
    margin_names: tuple[str, ...]
    targets: Floats
    probabilities: Floats
    low: Floats
    high: Floats
    confidence: float | None
    active: Bools
    active_constraints: Bools
    nominal_design: Floats
    price: float
    X: Floats
    y: Floats
    crashed: Floats
    model: Emulator | None
    notes: tuple[str, ...]
    runs: CodedRuns
    _study: DesignStudy
    _objection: str

    def summary(self) -> Report:
        """Return the design, the margins' probabilities, and the notes."""
        title = "The safest design found; it is NOT shown to be safe"
        if self.feasible and self.confidence is None:
            title = "The nominal design, with no allowance for the model's error"
        elif self.feasible and self.confidence is not None:
            title = f"The cheapest design that is safe with {100 * self.confidence:g}% confidence"
        variables = [[name, float(x)] for name, x in zip(self.names, self.design, strict=True)]
        parts: list[Table | str] = [Table([*variables, ["cost", self.cost]]), self._of_margins()]
        if self.feasible and self.confidence is not None:
            costs_are_positive = self.cost - self.price > 0
            share = f", or {self.price / self.cost:.2%}" if costs_are_positive else ""
            parts.append(f"The price of the confidence is {self.price:.3g}{share}.")
        sentences = [self.reason, *self.notes] if self.reason else self.notes
        return report(f"{title}, from {len(self.y):,} runs", [*parts, *sentences])

    @serial_blas()
    def cost_curve(self, targets: ArrayLike) -> CostCurve:
        """Return what other targets would cost, from the same runs.

        Parameters
        ----------
        targets : (t,) or (t, k) array_like
            The targets to try: each for all the margins, or a row with one for each.

        Returns
        -------
        CostCurve
        """
        levels = np.atleast_1d(check_levels(targets, "targets"))
        if levels.ndim > 2 or not levels.size:
            raise ValueError(f"targets must have the shape (t,) or (t, k), not {levels.shape}.")
        rows = np.array([target_of_each(np.asarray(row), len(self.targets)) for row in levels])
        if self._objection:
            raise ValueError(f"No design can be called safe from these runs. {self._objection}")
        study = self._study
        notes = warn_of_unseen_tail(self.model, rows, self.confidence)
        if self.model is not None:  # A regime too rare for the study's targets may matter here.
            notes += warn_of_rare_regime(one_by_one(self.model.fitted_model), rows.min(axis=0))
        decisions = [study.decide(row, self.design[None]) for row in rows]
        notes += self._warn_of_steps([each for each in decisions if each.is_safe])
        designs = [each.design if each.is_safe else None for each in decisions]
        return CostCurve(
            targets=rows,
            designs=np.array([design_or_nan(design, study) for design in designs]),
            costs=np.array([cost_or_nan(design, study) for design in designs]),
            nominal_costs=np.array([cost_or_nan(each.nominal, study) for each in decisions]),
            on_edge=np.array([d is not None and study.is_on_inner_edge(d) for d in designs]),
            notes=notes,
        )

    def plot(self, ax: Any = None, *, along: Any = None) -> Any:
        """Draw the region that the model finds safe, the runs, and the design.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        along : one or two names or positions, optional
            The design variables to show, by default the first two. The others stay at the design.

        Returns
        -------
        matplotlib Axes
        """
        runs = self.runs.X[:, : len(self.names)]
        return plot_designs(self._study, self.targets, self.design, self.feasible, runs, along, ax)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_study": ByValue(self._study)}  # The cost is often a lambda.

    def _warn_of_steps(self, decisions: list[Decision]) -> tuple[str, ...]:
        """Warn of the coarse margins that hold up the cost of any of these designs."""
        matters = np.zeros(len(self.targets), dtype=bool)
        for decision in decisions:
            matters |= self._study.active(decision.surplus, decision.design)
        designs = self.runs.X[:, : len(self.names)]
        noises = self._study.margins.noises(self.design)
        return warn_of_steps(designs, self.runs.Y, self.margin_names, noises, matters)

    def _of_margins(self) -> Table:
        header = ["margin", "target", "probability"]
        columns = [self.probabilities]
        if self.confidence is not None:
            header += ["low", "high"]
            columns += [self.low, self.high]
        rows = []
        for j, (name, target) in enumerate(zip(self.margin_names, self.targets, strict=True)):
            cells = [_probability(column[j], LEAST_SHARE * target) for column in columns]
            rows.append([name, f"{target:.3g}", *cells, "active" if self.active[j] else ""])
        return Table(rows, [*header, ""])


def _probability(value: float, least: float) -> str:
    return f"< {least:.2g}" if 0 < value <= _ROUNDING * least else f"{value:.3g}"


def design_or_nan(design: Floats | None, study: DesignStudy) -> Floats:
    return np.full(len(study.space.names), np.nan) if design is None else design


def cost_or_nan(design: Floats | None, study: DesignStudy) -> float:
    return np.nan if design is None else study.space.costs(design[None]).item()
