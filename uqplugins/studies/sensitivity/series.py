"""Shares of a variance as the columns of a table, and as bars."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from uqplugins.aliases import Floats
from uqplugins.figures import axes
from uqplugins.report import Table, plain_text
from uqplugins.studies.resampling import bound_headings

_GROUP_WIDTH = 0.7  # Of one source's bars together; sources lie one apart.
_MOST_FLAT_LABELS = 8  # More names than this are turned upright.


class Series(NamedTuple):
    """One kind of index: a column of the table, or the bars of one colour."""

    label: str
    sources: Sequence[str]  # What the variance is split among.
    values: Floats  # (sources,)
    bounds: Floats  # (2, sources)
    confidence: float | None

    def with_noise(self, share: float, bounds: Floats) -> "Series":
        """Return the series with the noise as its last source."""
        return self._replace(
            sources=(*self.sources, "noise"),
            values=np.r_[self.values, share],
            bounds=np.c_[self.bounds, bounds],
        )


def table_of(all_series: Sequence[Series]) -> Table:
    """Return series of the same sources, side by side."""
    header = [""]
    columns = []
    for series in all_series:
        header += [series.label, *bound_headings(series.confidence)]
        columns.append(series.values)
        if series.confidence is not None:
            columns.extend(series.bounds)
    rows = [
        [source, *(f"{share:.3f}" for share in shares)]
        for source, shares in zip(all_series[0].sources, np.transpose(columns), strict=True)
    ]
    return Table(rows, header)


def bar_chart(all_series: Sequence[Series], of: str, ax: Any) -> Any:
    """Draw series of the same sources, with their intervals, and return the axes."""
    ax = axes(ax, "", f"share of the variance of {of}")
    labels = [plain_text(source) for source in all_series[0].sources]
    places = np.arange(len(labels))
    width = _GROUP_WIDTH / len(all_series)
    middle = (len(all_series) - 1) / 2
    for number, series in enumerate(all_series):
        centres = places + (number - middle) * width
        errors = None if series.confidence is None else np.abs(series.bounds - series.values)
        ax.bar(centres, series.values, width, yerr=errors, capsize=3, label=series.label)
    ax.set_xticks(places, labels, rotation=90 if len(labels) > _MOST_FLAT_LABELS else 0)
    ax.margins(y=0.2)
    ax.legend(ncols=len(all_series), loc="upper right")
    return ax
