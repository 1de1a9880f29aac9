"""Start a pool of processes, so that Ctrl-C cannot leave it half started.

Such a pool forks its workers at its first task, and only then starts the thread that will end them.
If it is interrupted in between, Python waits for those workers for ever when it exits.
"""

import ctypes
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from types import FrameType
from typing import Any

_SIGACTION_BYTES = 1024  # More than C's ``struct sigaction`` takes on any system.


def start_workers(executor: Any) -> None:
    """Give an empty task to a pool of processes that may fork. Other executors need none."""
    if not isinstance(executor, ProcessPoolExecutor) or os.name != "posix":
        return
    is_main_thread = threading.current_thread() is threading.main_thread()
    if is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with _native_handler_restored(), _ctrl_c_deferred():
            executor.submit(int)


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """Raise the ``KeyboardInterrupt`` of a Ctrl-C only when the block ends."""
    process = os.getpid()
    was_pressed = False

    def defer(number: int, frame: FrameType | None) -> None:
        nonlocal was_pressed
        if os.getpid() != process:  # A forked worker inherits this handler, and keeps it.
            raise KeyboardInterrupt
        was_pressed = True

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if was_pressed:
            raise KeyboardInterrupt


@contextmanager
def _native_handler_restored() -> Iterator[None]:
    """Put back a handler of Ctrl-C that Python cannot see, and so overwrites. polars has one."""
    sigaction = ctypes.CDLL(None).sigaction
    handler = ctypes.create_string_buffer(_SIGACTION_BYTES)
    sigaction(signal.SIGINT, None, handler)
    try:
        yield
    finally:
        sigaction(signal.SIGINT, handler, None)
