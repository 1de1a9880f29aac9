"""The probability of failure as one input grows.

At each value of that input, the event is integrated over the others as `failure_probability` would.
A search for its regions is made at a few *anchors*. The values between two anchors try their
proposals first, and send only scouts for any region that these lack.

A *refit* is one replicate of the bootstrap. It comes as a *chain*: the law of each output, given
the inputs and the outputs before it. The *probit* of a probability is Φ⁻¹ of it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from uqplugins.aliases import Floats, Seed
from uqplugins.checks import check_sample
from uqplugins.data.tables import read_points
from uqplugins.emulators.core.chain import Chain
from uqplugins.emulators.core.emulator import check_emulator
from uqplugins.emulators.core.fitted import FittedModel
from uqplugins.errors import ConvergenceWarning, warn
from uqplugins.figures import axes
from uqplugins.generators import own_generator
from uqplugins.inputs.law import InputLaw
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.rare_events.integration import TOLERATED_ERROR
from uqplugins.studies.reliability.events import Event, model_for, read_event
from uqplugins.studies.reliability.integration import (
    Fixed,
    Probability,
    probability_of,
    with_digits,
)
from uqplugins.studies.resampling import (
    BootstrapOptions,
    bootstrap_offsets,
    bound_headings,
    check_bootstrap_options,
)
from uqplugins.studies.slices import Line, label_axis, line_along

_DEFAULT_VALUES = 21
_SLACK = 2.5  # A curve's many integrals may each err by so many times a single one's.
_ANCHOR_SPACING = 0.2  # At most, over the range of the runs.
_REFIT_POINTS = 256  # Few, since every refit is integrated on them.
_NEGLIGIBLE = 1e-12  # A rarer probability's error shows in the band, but brings no warning.


@dataclass(frozen=True, eq=False, repr=False)
class FragilityCurve(Printable):
    """The probability of an event along one input, as `uqplugins.fragility_curve` returns it.

    Attributes
    ----------
    event : str
        The event, such as ``"y < 0"``.
    name : str
        The input that varies.
    x : (n,) ndarray
        Its values; for a category, labels in an array of objects.
    value, low, high : (n,) ndarray
        The probability at each value, and its bounds.
    confidence : float or None
        That of the band, at each value on its own. If None, the bounds are NaN.
    integration_error : (n,) ndarray
        The standard error of each integral, over the lesser of ``value`` and one less that.
    probits : (3, n) ndarray
        The normal scores of ``value``, ``low`` and ``high``, which keep their digits near one.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = {"load": stats.uniform(0, 10)}
    >>> X = uq.design(inputs, 500, rng=0)
    >>> margin = 5 - X[:, 0] + np.random.default_rng(1).normal(0, 0.5, 500)
    >>> model = uq.GLaM(inputs).fit(X, margin)
    >>> curve = uq.fragility_curve(model, x=[2, 8], confidence=None, rng=0)
    >>> curve.name, curve.value.round(2)
    ('load', array([0., 1.]))
    """

    event: str
    name: str
    x: Floats
    value: Floats
    low: Floats
    high: Floats
    confidence: float | None
    integration_error: Floats | None = None
    probits: Floats | None = None

    def summary(self) -> Report:
        """Return the curve as a table."""
        probits = self.probits
        if probits is None:  # As in a record that release 0.1.0 made.
            probits = special.ndtri([self.value, self.low, self.high])
        shown = probits[:1] if self.confidence is None else probits
        firsts = [str(x) if self.x.dtype == object else f"{x:.4g}" for x in self.x]
        rows = [
            [first, *(with_digits(probit, 4) for probit in row)]
            for first, row in zip(firsts, shown.T, strict=True)
        ]
        header = [self.name, "probability", *bound_headings(self.confidence)]
        return report(f"Probability that {self.event}, by {self.name}", [Table(rows, header)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve with its pointwise band, if it has one; for a category, points and bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        ax = axes(ax, self.name, f"P({self.event})")
        if self.x.dtype == object:
            return self._plot_levels(ax)
        (curve,) = ax.plot(self.x, self.value, label="fragility")
        if self.confidence is not None:
            label = f"{100 * self.confidence:g}% band, at each point"
            style = {"color": curve.get_color(), "alpha": 0.25, "linewidth": 0}
            ax.fill_between(self.x, self.low, self.high, label=label, **style)
            ax.legend()
        return ax

    def _plot_levels(self, ax: Any) -> Any:
        places = np.arange(len(self.x))
        (points,) = ax.plot(places, self.value, "o", label="fragility")
        label_axis(ax, self.x)
        if self.confidence is not None:
            label = f"{100 * self.confidence:g}% interval, at each level"
            ax.vlines(places, self.low, self.high, color=points.get_color(), label=label)
            ax.legend()
        return ax


@serial_blas()
def fragility_curve(
    model: Any,
    along: int | str | None = None,
    threshold: float = 0.0,
    above: Any = False,
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    x: ArrayLike | None = None,
    inputs: Any = None,
    output: int | str | None = None,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> FragilityCurve:
    """Return the probability of failure given one input, over the law of the others.

    Parameters
    ----------
    model : Emulator
        A fitted emulator, whose inputs are independent.
    along : int or str, optional
        The input that varies, if there are several.
    x : array_like, optional
        Its values. By default, 21 of them span the runs; a category takes each of its levels.
    threshold, above, confidence, rng, inputs, output, refits, executor, progress
        As for `failure_probability`: failure is an output below ``threshold``, or ``above`` it,
        and the band comes from a bootstrap of ``refits`` refits, unless ``confidence`` is None.

    Returns
    -------
    FragilityCurve
        The probability ``value`` at each ``x``, and its bounds ``low`` and ``high``.

    Warns
    -----
    ExtrapolationWarning
        If the values or the input law lie far outside the runs.
    ConvergenceWarning
        If an integral's own relative standard error stays above 5%.

    Examples
    --------
    A strength of law N(5, 1) fails under the loads 3.7, 5 and 6.3 with the probabilities
    Φ(-1.3) = 0.1, 0.5 and 0.9.

    >>> import numpy as np
    >>> from scipy import stats
    >>> import uqplugins as uq
    >>> inputs = {"strength": stats.norm(5, 1), "load": stats.uniform(0, 10)}
    >>> X = uq.design(inputs, 300, rng=0)
    >>> margin = X[:, 0] - X[:, 1] + np.random.default_rng(1).normal(0, 0.1, 300)
    >>> model = uq.GLaM(inputs).fit(X, margin)
    >>> curve = uq.fragility_curve(model, "load", x=[3.7, 5, 6.3], confidence=None, rng=0)
    >>> curve.value.round(1)
    array([0.1, 0.5, 0.9])
    """
    fitted = check_emulator(model).fitted_model
    rng = own_generator(rng)
    event = read_event(fitted, threshold, above, output)
    fitted = model_for(event, fitted).fitted

    # The line has a point for each value of the varying input, with the others at their medians.
    line = line_along(fitted, along, size=_DEFAULT_VALUES)
    law = fitted.input_law(inputs, fixed=line.position)
    if law.marginals is None:
        raise ValueError("The inputs are dependent: fixing one would change the law of the others.")
    if x is not None:
        line = line.through(_read_values(x, line))
    fitted.warn_if_extrapolating(line.points)

    options = None
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)

    curve = _integrate_along(line, event, fitted, law, rng)
    _warn_if_imprecise(curve, line)
    offsets = [None] * len(curve) if options is None else _offsets(curve, fitted, options, rng)
    probits = np.transpose([p.probits(each) for p, each in zip(curve, offsets, strict=True)])
    value, low, high = special.ndtr(probits)
    errors = np.array([probability.relative_error for probability in curve])
    return FragilityCurve(
        str(event), line.name, line.shown_values, value, low, high, confidence, errors, probits
    )


def _read_values(x: ArrayLike, line: Line) -> Floats:
    """Return a user's values of the input that varies; for a category, the codes of the labels."""
    if line.category is not None:
        alone = (replace(line.category, position=0),)
        x = read_points(x, [line.name], named=False, categories=alone).rows
    return check_sample(np.ravel(x), least=1, name="x")


def _integrate_along(
    line: Line, event: Event, fitted: FittedModel, law: InputLaw, rng: np.random.Generator
) -> list[Probability]:
    """Return the probability at each of the line's values."""

    def at(value: float, *neighbours: Probability) -> Probability:
        fixed = Fixed(line.position, value)
        return probability_of(event, fitted, law, rng, fixed, slack=_SLACK, neighbours=neighbours)

    values = np.unique(line.values)
    spacing = _ANCHOR_SPACING * np.ptp(fitted.runs.X[:, line.position])
    anchors = _anchors(values, spacing if line.category is None else 0.0)
    found = {anchor: at(anchor) for anchor in anchors}
    for value in np.setdiff1d(values, anchors):
        after = np.searchsorted(anchors, value)
        found[value] = at(value, found[anchors[after - 1]], found[anchors[after]])
    return [found[value] for value in line.values]


def _anchors(values: Floats, spacing: float) -> list[float]:
    """Return as few of these increasing values as leave the others within ``spacing`` of two."""
    anchors = [values[0]]
    for value, following in zip(values[1:], np.r_[values[2:], np.inf], strict=False):
        if following - anchors[-1] > spacing * (1 + 1e-9):
            anchors.append(value)
    return anchors


def _warn_if_imprecise(curve: list[Probability], line: Line) -> None:
    errors = [each.relative_error if each.integral.value > _NEGLIGIBLE else 0.0 for each in curve]
    if max(errors) > _SLACK * TOLERATED_ERROR:
        worst = line.shown_values[np.argmax(errors)]
        warn(
            f"The integral did not converge at {line.name} = {worst}: "
            f"its own error is about {max(errors):.0%}.",
            ConvergenceWarning,
        )


def _offsets(
    curve: list[Probability],
    fitted: FittedModel,
    options: BootstrapOptions,
    rng: np.random.Generator,
) -> list[Bounds]:
    """Return, for each value, the bootstrap's bounds on the rarer event's probit, less that."""
    all_points = [probability.points_for_refits(_REFIT_POINTS, rng) for probability in curve]

    def statistic(chain: Chain) -> list[float]:
        return [points.probit(chain) for points in all_points]

    offsets = bootstrap_offsets(fitted, statistic, options, rng)
    return [Bounds(low, high) for low, high in zip(*offsets, strict=True)]
