"""The result of a validation: a record that prints as a table, and plots its PIT.

The PIT (probability integral transform) is each run's level under its predicted law. If the laws
are exact, the PITs are independent and uniform, which gives both plots their bands.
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
        The mean loss at each level, and the share of runs in each central interval.
    pit : (n,) ndarray
        Each run's level under its predicted law; uniform if the laws are right.
    exceedances : dict
        For each tail level, the runs beyond it and the number expected.
    wasserstein : float
        The mean distance to the replications of a site over their deviation; NaN if no site has
        ten of them.
    p_values : dict
        Of the tests on the PIT: its ``"shape"`` and ``"tails"``, and trends in its
        ``"location"`` and ``"spread"``.
    passed : bool
        Whether no test contradicts the emulator.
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
        ax.fill_between(expected, low, high, color="0.85", label="95% band, if the laws are exact")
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
