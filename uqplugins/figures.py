"""The axes of a plot. matplotlib is imported only when one is drawn."""

from typing import Any

from uqplugins.report import plain_text


def axes(ax: Any, horizontal: str, vertical: str) -> Any:
    """Label the user's axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")[1]
    ax.set(xlabel=plain_text(horizontal), ylabel=plain_text(vertical))
    return ax
