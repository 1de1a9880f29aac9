"""numba's cache on disk, made safe against upgrades and full disks.

A *kernel*, a function that numba compiles, holds the code of all the kernels that it calls. But
numba renews it only when its own file changes. So each entry's name carries a digest of every
source that it could call. Naming matters: numba writes its index first, and on a full disk that
would point to the entry of older code.
"""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_SOLVERS = Path(__file__).parent
_DIGEST_LENGTH = 10  # Short, since paths are on Windows.


class KernelCache(FunctionCache):
    """The cache of one kernel. Whatever goes wrong with the disk costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._any_version = f"{self._impl.filename_base}."
        self._this_version = self._any_version + _digest_for(Path(function.__code__.co_filename))
        self._cache_file = IndexDataCacheFile(self.cache_path, self._this_version, source_stamp=0)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code, or None to have it compiled. A damaged cache is emptied."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # A file that is cut short raises whatever pickle makes of it.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Delete this kernel's entries of other digests, then store its code if the disk allows."""
        with contextlib.suppress(OSError):
            for entry in Path(self.cache_path).glob(f"{self._any_version}*"):
                if not entry.name.startswith(self._this_version):
                    entry.unlink()
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def _digest_for(source: Path) -> str:
    """Return the digest of the solvers, and for a kernel elsewhere, of its own folder too."""
    folders = [_SOLVERS] if source.is_relative_to(_SOLVERS) else [_SOLVERS, source.parent]
    return hashlib.sha256(b"".join(map(_digest_of, folders))).hexdigest()[:_DIGEST_LENGTH]


@cache
def _digest_of(folder: Path) -> bytes:
    sources = sorted(folder.rglob("*.py"))
    if not sources:  # As in a frozen application.
        raise RuntimeError(f"{folder} has no sources by which to tell a stale cache.")
    return hashlib.sha256(b"\0".join(source.read_bytes() for source in sources)).digest()
