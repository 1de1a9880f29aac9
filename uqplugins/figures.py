"""The axes of a plot. matplotlib is imported only when one is drawn."""

from typing import Any

from uqplugins.report import plain_text

_FIGURE_INCHES = (6.4, 3.8)


def axes(ax: Any, horizontal: str, vertical: str) -> Any:
    """Label and return the user's axes ``ax``, or those of a new figure if that is None."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=_FIGURE_INCHES, layout="constrained")
    # `plain_text` keeps a "$" in a name from starting a formula.
    ax.set(xlabel=plain_text(horizontal), ylabel=plain_text(vertical))
    return ax
