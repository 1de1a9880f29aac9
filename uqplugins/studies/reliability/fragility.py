"""The probability of failure as one input grows.

At each value v of the input i, the curve averages over the other inputs:

    P(event | X_i = v) ≈ sum over points x of weight(x) P(event | x with x_i set to v).

All values share the same points, which keeps the curve smooth.

A *chain* is an emulator's law of each output, given the inputs and the outputs before it. So the
curve averages over those outputs too, which are drawn as standard normal *scores*. A *refit* is the
chain of one replicate of the bootstrap, and the *probit* of a probability is Φ⁻¹ of it.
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
from uqplugins.figures import axes
from uqplugins.generators import own_generator
from uqplugins.inputs.law import InputLaw
from uqplugins.report import Printable, Report, Table, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.importance import defensive_sample, inputs_at
from uqplugins.studies.percentiles import Bounds
from uqplugins.studies.reliability.events import Event, model_for, probit, read_event
from uqplugins.studies.resampling import (
    BootstrapOptions,
    bootstrap_offsets,
    bound_headings,
    check_bootstrap_options,
)
from uqplugins.studies.slices import Line, label_axis, line_along

_DEFAULT_VALUES = 21
_CURVE_POINTS = 8192
_REFIT_POINTS = 256  # Few, since every refit is integrated on them.
_RESOLVED_PROBIT = 4.5  # An empirical limit of what those few can tell apart: Φ(-4.5) = 3e-6.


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

    def summary(self) -> Report:
        """Return the curve as a table."""
        columns = [self.value]
        if self.confidence is not None:
            columns += [self.low, self.high]
        firsts = [str(x) if self.x.dtype == object else f"{x:.4g}" for x in self.x]
        rows = [
            [first, *(f"{number:.4g}" for number in row)]
            for first, row in zip(firsts, np.column_stack(columns), strict=True)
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
    above: bool = False,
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
    law = fitted.input_law(inputs)
    if law.marginals is None:
        raise ValueError("The inputs are dependent: fixing one would change the law of the others.")

    # The line has a point for each value of the varying input, with the others at their medians.
    line = line_along(fitted, along, size=_DEFAULT_VALUES)
    if x is not None:
        line = line.through(_read_values(x, line))
    fitted.warn_if_extrapolating(line.points)

    probits = _draw_points(event, law, line, _CURVE_POINTS, rng).probits(event, fitted.chain)

    band = Bounds(low=np.full(len(probits), np.nan), high=np.full(len(probits), np.nan))
    if confidence is not None:
        options = check_bootstrap_options(confidence, refits, executor, progress)
        refit_points = _draw_points(event, law, line, _REFIT_POINTS, rng)
        band = _band(probits, event, fitted, refit_points, options, rng)

    curve = special.ndtr(probits)
    return FragilityCurve(
        str(event), line.name, line.shown_values, curve, band.low, band.high, confidence
    )


def _read_values(x: ArrayLike, line: Line) -> Floats:
    """Return a user's values of the input that varies; for a category, the codes of the labels."""
    if line.category is not None:
        alone = (replace(line.category, position=0),)
        x = read_points(x, [line.name], named=False, categories=alone).rows
    return check_sample(np.ravel(x), least=1, name="x")


@dataclass(frozen=True)
class _CurvePoints:
    """The same n weighted points, repeated for each value of the input that varies."""

    X: Floats  # (values * n, inputs)
    earlier_scores: Floats  # (values * n, outputs before the event's own)
    weights: Floats  # (n,)

    def probits(self, event: Event, chain: Chain) -> Floats:
        """Return Φ⁻¹ of the event's probability, at each value."""
        conditional = event.probabilities(chain, self.X, self.earlier_scores)
        by_value = conditional.reshape(-1, len(self.weights))
        return probit(by_value @ self.weights / self.weights.sum())


def _draw_points(
    event: Event, law: InputLaw, line: Line, size: int, rng: np.random.Generator
) -> _CurvePoints:
    """Draw ``size`` points, and repeat them at each value that ``line`` gives the varying input.

    Half come from the input law, and half from a wider one, which reaches rare failures.
    """
    dimension = law.dimension + event.output  # An output's position counts those before it.
    # An empirical rule: the weights' variance grows with the dimension unless the width shrinks.
    width = 1 + 2 / dimension
    size_of_each = size // 2 if dimension > 1 else 1  # A lone input leaves nothing to average.
    scores, weights = defensive_sample(size_of_each, dimension, width, rng)

    once_per_value = (len(line.values), 1)
    X = np.tile(inputs_at(law, scores), once_per_value)
    X[:, line.position] = np.repeat(line.values, len(scores))
    earlier_scores = np.tile(scores[:, law.dimension :], once_per_value)
    return _CurvePoints(X, earlier_scores, weights)


def _band(
    probits: Floats,
    event: Event,
    fitted: FittedModel,
    points: _CurvePoints,
    options: BootstrapOptions,
    rng: np.random.Generator,
) -> Bounds:
    """Return ``Φ(probit + offset)``, an offset being a bootstrap bound less the fitted value.

    Beyond ±`_RESOLVED_PROBIT`, the probits of so few ``points`` swing widely between refits, which
    would pass for a wide band. So they are clipped to that range. In return, the band claims no
    more than they can show: where the curve lies beyond the range, the bound on the side of one
    half is measured from the range's end, and not from the curve.
    """

    def statistic(chain: Chain) -> Floats:
        return np.clip(points.probits(event, chain), -_RESOLVED_PROBIT, _RESOLVED_PROBIT)

    offsets = bootstrap_offsets(fitted, statistic, options, rng)
    low = np.minimum(probits, _RESOLVED_PROBIT) + offsets.low
    high = np.maximum(probits, -_RESOLVED_PROBIT) + offsets.high
    return Bounds(special.ndtr(low), special.ndtr(high))
