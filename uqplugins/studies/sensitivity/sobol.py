"""Sobol' indices of the output, or of any property of its conditional law."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uqplugins.aliases import Floats, Seed
from uqplugins.chaos.adaptive import TermSpace
from uqplugins.chaos.least_squares import least_squares
from uqplugins.chaos.projection import EXACT
from uqplugins.checks import check_count, check_memory
from uqplugins.emulators.core.conditional import Conditional
from uqplugins.emulators.core.emulator import Emulator, check_emulator
from uqplugins.figures import axes
from uqplugins.inputs.law import InputLaw
from uqplugins.inputs.polynomials import chaos_families, plain_families
from uqplugins.inputs.scores import normal_points
from uqplugins.report import Printable, Report, Table, plain_text, report
from uqplugins.solvers.threads import serial_blas
from uqplugins.studies.quantities import Quantity, read_quantity
from uqplugins.studies.resampling import Doubt, bound_headings

_GROUPS = 4


@dataclass(frozen=True, eq=False, repr=False)
class SobolIndices(Printable):
    """The shares of a quantity's variance that each input explains.

    Attributes
    ----------
    names : tuple of str
        The inputs.
    first, total : (d,) ndarray
        The indices. Those of the output itself have no ``total``, which is then NaN.
    first_interval, total_interval : (2, d) ndarray
        Their bounds, which count the emulator's error and the integration's.
    noise, noise_interval : float, (2,) ndarray
        For ``of="output"``, the share of the variance that remains when all inputs are fixed.
    """

    of: str
    names: tuple[str, ...]
    first: Floats
    total: Floats
    noise: float
    first_interval: Floats
    total_interval: Floats
    noise_interval: Floats
    confidence: float | None
    method: str

    def summary(self) -> Report:
        """Return the indices as a table."""
        names, series = self._series()
        header, columns = [""], list[Any]()
        for label, values, bounds in series:
            header += [label, *bound_headings(self.confidence)]
            columns += [values, *(bounds if self.confidence else ())]
        rows = [
            [name, *(f"{x:.3f}" for x in row)]
            for name, row in zip(names, np.transpose(columns), strict=True)
        ]
        return report(f"Sobol' indices of {self.of}, {self.method}", [Table(rows, header)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the indices as bars with their intervals, and return the axes."""
        (names, series), ax = self._series(), axes(ax, "", f"share of the variance of {self.of}")
        places, width = np.arange(len(names)), 0.7 / len(series)
        for k, (label, values, bounds) in enumerate(series):
            errors = np.abs(bounds - values) if self.confidence else None
            ax.bar(
                places + (k - (len(series) - 1) / 2) * width,
                values,
                width,
                yerr=errors,
                capsize=3,
                label=label,
            )
        ax.set_xticks(places, list(map(plain_text, names)), rotation=90 * (len(names) > 8))
        ax.margins(y=0.2)
        ax.legend(ncols=2, loc="upper right")
        return ax

    def _series(self) -> tuple[tuple[str, ...], list[tuple[str, Floats, Floats]]]:
        if np.isnan(self.noise):
            return self.names, [
                ("first order", self.first, self.first_interval),
                ("total", self.total, self.total_interval),
            ]
        shares = np.r_[self.first, self.noise], np.c_[self.first_interval, self.noise_interval]
        return (*self.names, "noise"), [("first order", *shares)]


@serial_blas()
def sobol_indices(
    model: Any,
    of: Any = "mean",
    confidence: float | None = 0.9,
    rng: Seed = None,
    *,
    inputs: Any = None,
    output: int | str | None = None,
    size: int = 8192,
    refits: int = 100,
    executor: Any = None,
    progress: bool = True,
) -> SobolIndices:
    """Return Sobol' indices of the output, or of a property of its law given the inputs.

    Parameters
    ----------
    model : Emulator
        A fitted emulator, whose inputs are independent.
    of : str, pair or function
        ``"output"``, ``"mean"``, ``"variance"``, ``"std"``, ``"entropy"``, ``("quantile",
        level)``, ``("superquantile", level)``, ``("exceedance", threshold)``, or a function from
        a batch of laws to as many numbers.
    size : int
        The base points of Saltelli's design, rounded up to a power of two.
    confidence, rng, inputs, output, refits, executor, progress
        As for `failure_probability`.
    """
    model, rng = check_emulator(model), np.random.default_rng(rng)
    law, whole = model.fitted.input_law(inputs), isinstance(of, str) and of == "output"
    if law.marginals is None:
        raise ValueError(
            "The inputs are dependent, and Sobol' indices split a variance only among independent "
            "ones. Pass inputs= with an independent law, if that answers your question."
        )
    quantity, size = (
        read_quantity("mean" if whole else of),
        2 ** (check_count(size, "size", 64) - 1).bit_length(),
    )
    check_memory("Saltelli's design", size, law.dimension + 2, law.dimension)
    conditional, count = model.fitted.marginal(output), law.dimension

    def estimator(points: int) -> _Estimator:
        return _Estimator(quantity, whole, law, normal_points(points, 2 * count, rng))

    coarse = estimator(256)
    exact = coarse.from_coefficients(conditional)
    estimates = (
        [exact] * 2
        if exact is not None
        else [estimator(size // _GROUPS)(conditional) for _ in range(_GROUPS)]
    )
    value, error = np.mean(estimates, axis=0), np.std(estimates, axis=0, ddof=1) / np.sqrt(_GROUPS)

    def statistic(refit: Emulator) -> Floats:
        found = None if exact is None else coarse.from_coefficients(refit.fitted.marginal(output))
        return coarse(refit.fitted.marginal(output)) if found is None else found

    offsets = Doubt(confidence, refits, executor, progress).offsets(model, statistic, rng)
    bounds = np.clip(value + np.array([[-1], [1]]) * np.hypot(offsets, 2 * error), 0, 1)
    first, total, noise = np.split(np.clip(value, 0, 1), [count, 2 * count])
    name = model.output_names[model.fitted.output_position(output)]
    label = name if whole else f"the {quantity.label} of {name}"
    method = "by Saltelli's method" if exact is None else "from its coefficients"
    intervals = bounds[:, :count], bounds[:, count:-1], bounds[:, -1]
    return SobolIndices(
        label, model.input_names, first, total, noise.item(), *intervals, confidence, method
    )


@dataclass(frozen=True)
class _Estimator:
    """Gives the first-order indices, the total ones, and the noise's share, in one row."""

    quantity: Quantity
    whole: bool
    law: InputLaw
    scores: Floats

    def __call__(self, conditional: Conditional) -> Floats:
        from scipy import stats

        A, B = map(self.law.from_scores, np.hsplit(self.scores, 2))
        mixed = [np.where(column, B, A) for column in np.eye(self.law.dimension, dtype=bool)]
        values = self.quantity(conditional, np.concatenate([A, B, *mixed])).reshape(-1, 1, len(A))
        variance = values[:2].var()
        indices = np.zeros((2, self.law.dimension))
        if variance > (1e-12 * values.mean()) ** 2:
            values = (values - values.mean()) / np.sqrt(variance)
            # A second copy of the output, since scipy fails on a lone input with a lone output.
            runs = dict(
                zip(("f_A", "f_B", "f_AB"), (values[0], values[1], values[2:]), strict=True)
            )
            found = stats.sobol_indices(
                func={k: np.repeat(v, 2, axis=-2) for k, v in runs.items()}, n=len(A)
            )
            indices = np.reshape([found.first_order[0], found.total_order[0]], (2, -1))
        return self._row(conditional, indices, variance)

    def from_coefficients(self, conditional: Conditional) -> Floats | None:
        """Return the row from an expansion's coefficients, if the quantity is one."""
        for terms in self.quantity.likely_terms(conditional):
            X = self.law.from_scores(normal_points(4 * len(terms) + 64, self.law.dimension, 0))
            y, top = self.quantity(conditional, X), max(int(terms.max()), 1)
            for chaos in (chaos_families(self.law, X, top), plain_families(self.law, top)):
                space = TermSpace(replace(chaos, indices=terms), X, growing=False)
                if np.all(terms <= space.degrees) and y.std() > 1e-12 * abs(y.mean()):
                    fit = least_squares(space, terms, y - y.mean(), np.ones(len(y)))
                    if np.std(y - fit.fitted) < EXACT * y.std():
                        involved = terms > 0
                        parts = fit.coefficients**2 * involved.any(axis=1)
                        shares = np.array([parts * (involved.sum(axis=1) == 1), parts]) @ involved
                        return self._row(conditional, shares / parts.sum(), parts.sum())
        return None

    def _row(self, conditional: Conditional, indices: Floats, variance: float) -> Floats:
        if not self.whole:
            return np.r_[indices.ravel(), np.nan]
        X = self.law.from_scores(self.scores.reshape(-1, self.law.dimension))
        noise = Quantity("variance")(conditional, X).mean()
        whole = variance + noise or 1.0
        return np.r_[
            indices[0] * variance / whole, np.full(self.law.dimension, np.nan), noise / whole
        ]
