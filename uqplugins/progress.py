"""Progress bars that appear only for long work, and only where someone is watching."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from uqplugins.checks import check_flag

_DELAY = 2.0  # Seconds of work before a bar appears.

# The bar on which `tick` counts; None outside any `progress_bar`.
_ticked_bar: ContextVar[Any] = ContextVar("ticked_bar", default=None)


class _HiddenBar:
    def update(self, steps: int = 1) -> None:
        pass

    def close(self) -> None:
        pass


@contextmanager
def progress_bar(
    label: str, show: bool, total: int | None = None, unit: str = "step", initial: int = 0
) -> Iterator[Any]:
    """Yield a bar to ``update``. Of nested bars, only the outermost is drawn.

    A bar with no ``total`` also counts each `tick` of the work inside it, but not in a nested bar.
    """
    bar: Any = _HiddenBar()
    is_outermost = _ticked_bar.get() is None
    if check_flag(show, "progress") and is_outermost and _someone_watches():
        from tqdm.auto import tqdm

        bar = tqdm(desc=label, total=total, unit=unit, initial=initial, delay=_DELAY, leave=False)
    token = _ticked_bar.set(bar if total is None else _HiddenBar())
    try:
        yield bar
    finally:
        _ticked_bar.reset(token)
        bar.close()


def tick() -> None:
    """Count one step on the enclosing bar, if that has no known total."""
    bar = _ticked_bar.get()
    if bar is not None:
        bar.update()


def _someone_watches() -> bool:
    in_notebook = "ipykernel" in sys.modules
    on_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return in_notebook or on_terminal
