"""A lock on an open file, which keeps other writers out, and lets anyone read.

It ends with the process, however that dies. On POSIX it is ``flock``: the lock of ``lockf`` is lost
when the process closes any other handle of the file, as a plot of the study's progress would.
"""

import contextlib
import errno
import os
import sys
import weakref
from typing import BinaryIO

_HELD_BY_ANOTHER = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)
# Windows bars readers from the locked bytes, so the one that is locked lies far past any content.
_LOCKED_BYTE = 2**40

_locked_files: weakref.WeakSet[BinaryIO] = weakref.WeakSet()


def try_lock(file: BinaryIO) -> bool:
    """Lock an unbuffered file until `unlock_and_close`. Return False if someone else has it."""
    try:
        _set_lock(file, locked=True)
    except OSError as error:  # Some network file systems have no locks, and must still serve.
        return error.errno not in _HELD_BY_ANOTHER
    _locked_files.add(file)
    return True


def unlock_and_close(file: BinaryIO) -> None:
    """Close a file, and free it at once, though a worker may have inherited its handle."""
    if file in _locked_files and not file.closed:
        with contextlib.suppress(OSError):
            _set_lock(file, locked=False)
    _locked_files.discard(file)
    file.close()


def _set_lock(file: BinaryIO, *, locked: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)


def _close_inherited_files() -> None:
    """Keep a forked worker that outlives a killed study from holding that study's lock."""
    for file in list(_locked_files):
        file.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_inherited_files)
