"""Progress bars that appear only for long work, and only where someone is watching."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_DELAY = 2.0
_bar: ContextVar[Any] = ContextVar("bar", default=None)


class _NoBar:
    def update(self, steps: int = 1) -> None:
        pass


@contextmanager
def progress_bar(
    label: str, show: bool, total: int | None = None, unit: str = "step", initial: int = 0
) -> Iterator[Any]:
    """Yield a bar to ``update``. Only the outermost one is drawn."""
    bar: Any = _NoBar()
    if show and _bar.get() is None and _someone_watches():
        from tqdm.auto import tqdm

        bar = tqdm(desc=label, total=total, unit=unit, initial=initial, delay=_DELAY, leave=False)
    token = _bar.set(bar if total is None else _NoBar())
    try:
        yield bar
    finally:
        _bar.reset(token)
        if not isinstance(bar, _NoBar):
            bar.close()


def tick() -> None:
    """Count one step on the enclosing bar, if it has no known total."""
    if (bar := _bar.get()) is not None:
        bar.update()


def _someone_watches() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
