"""The result of a validation: a record that prints as a table, and plots its PIT.

The PIT (probability integral transform) is each run's level under its predicted law. At an atom, or
for a rounded output, it is drawn uniformly among the levels that the output covers. So if the laws
are exact, the PITs are independent and uniform, which gives both plots their pointwise bands.
Cross-validated PITs share their fits' runs, so that their bands are only approximate.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from uqplugins.aliases import Floats
from uqplugins.figures import axes
from uqplugins.report import Printable, Report, Table, report

_RUNS_PER_BIN = 30
_FEWEST_BINS = 4
_MOST_BINS = 20
_LEAST_TAIL = 1e-15  # Keeps the score of a run outside its law's support on the plot.


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Printable):
    """How well an emulator predicts runs that it has not seen, as `uqplugins.validate` finds.

    Attributes
    ----------
    title : str
        Which output was judged, and on which runs.
    crps : float
        The mean continuous ranked probability score, in the output's units; lower is better.
    pinball, coverage : dict
        The predicted quantile's mean pinball loss, by level; and the share of runs in each central
        prediction interval, by the share that it should hold.
    pit : (n,) ndarray
        Each run's level under its predicted law, randomised at atoms; uniform if the law is right.
        The runs are in the order in which you gave them, less any that were left out.
    exceedances : dict
        For each tail level, the pair (runs found, runs expected) whose PIT lies beyond it: below
        a level under one half, or above a level over one half. Runs count by their weights.
    wasserstein : float
        The 2-Wasserstein distance between the predicted law and the runs at one input point, over
        those runs' standard deviation. It is averaged over the points that have at least ten runs,
        not all equal, and is NaN if there is none.
    p_values : dict
        Of four tests on the PIT: that its ``"shape"`` and ``"tails"`` are uniform, and that its
        ``"location"`` and ``"spread"`` have no trend in the inputs.
    passed : bool
        Whether none of the four p-values is under a quarter of the ``significance`` that was given
        to `uqplugins.validate` (Bonferroni's rule).
    verdict : str
        The conclusion, in words.

    Examples
    --------
    A straight line cannot follow a parabola, and the test of the location says so.

    >>> import numpy as np
    >>> import uqplugins as uq
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(-1, 1, 300)
    >>> line = uq.QRGMM(recipe="published", degree=1).fit(x, rng.normal(x**2, 0.2))
    >>> validation = uq.validate(line)
    >>> validation.passed, validation.p_values["location"] < 0.001
    (False, True)
    """

    title: str
    crps: float
    pinball: dict[float, float]
    coverage: dict[float, float]
    pit: Floats
    exceedances: dict[float, tuple[int, float]]
    wasserstein: float
    p_values: dict[str, float]
    passed: bool
    verdict: str

    def summary(self) -> Report:
        """Return the scores, the runs in the tails, and the verdict."""
        return report(self.title, [self._table_of_scores(), self._table_of_tails(), self.verdict])

    def plot(self, ax: Any = None) -> Any:
        """Draw the PIT's histogram, over the band of a right model.

        The band is pointwise: under exact laws, each bar lies in it with a probability of at least
        95%, so that one bar outside is no proof of a fault.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from scipy import stats

        size = len(self.pit)
        bins = int(np.clip(size // _RUNS_PER_BIN, _FEWEST_BINS, _MOST_BINS))
        # A bin's count is binomial, and its height is count * bins / size.
        counts = stats.binom.interval(confidence=0.95, n=size, p=1 / bins)
        low, high = np.array(counts) * bins / size

        ax = axes(ax, "level of the run under its predicted law (PIT)", "density")
        ax.axhspan(low, high, color="0.85", label="95% of bars, if the laws are exact")
        ax.hist(self.pit, bins, range=(0, 1), density=True, histtype="step", linewidth=1.8)
        ax.set_xlim(0, 1)
        ax.legend(loc="lower center")
        return ax

    def plot_qq(self, ax: Any = None) -> Any:
        """Draw the runs' normal scores against a normal law, which shows the tails.

        A run's score is ``Φ⁻¹(PIT)``. The 95% band is pointwise: it holds for each rank on its own,
        so that even exact laws may leave some points outside.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        size = len(self.pit)
        ranks = np.arange(1, size + 1)
        expected = special.ndtri((ranks - 0.5) / size)
        observed = special.ndtri(np.sort(np.clip(self.pit, _LEAST_TAIL, 1 - _LEAST_TAIL)))
        # The k-th smallest of n uniforms has the law Beta(k, n + 1 - k).
        low = special.ndtri(special.betaincinv(ranks, size + 1 - ranks, 0.025))
        high = special.ndtri(special.betaincinv(ranks, size + 1 - ranks, 0.975))

        ax = axes(ax, "expected normal score", "score of the run under its predicted law")
        ax.fill_between(
            expected, low, high, color="0.85", label="pointwise 95% band, if the laws are exact"
        )
        ax.plot(expected, observed, ".", markersize=4)
        ax.legend()
        return ax

    def _table_of_scores(self) -> Table:
        losses = [f"{loss:.3g} at {level:g}" for level, loss in self.pinball.items()]
        coverages = [f"{found:.1%} of {stated:.0%}" for stated, found in self.coverage.items()]
        p_values = [f"{name} {p_value:.2g}" for name, p_value in self.p_values.items()]
        rows = [
            ("CRPS", f"{self.crps:.4g}"),
            ("pinball loss", ", ".join(losses)),
            ("coverage", ", ".join(coverages)),
            ("p-values", ", ".join(p_values)),
        ]
        if not np.isnan(self.wasserstein):
            rows.append(("Wasserstein error", f"{self.wasserstein:.3g}"))
        return Table(rows)

    def _table_of_tails(self) -> Table:
        header = ["level"]
        found_row = ["runs beyond"]
        expected_row = ["expected"]
        for level, (found, expected) in self.exceedances.items():
            header.append(f"{level:g}")
            found_row.append(str(found))
            expected_row.append(f"{expected:.3g}")
        return Table([found_row, expected_row], header)
