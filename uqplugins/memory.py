"""How much memory this process may have: the machine's, or less in a container or a batch job."""

import contextlib
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_IF_UNKNOWN = 1e12  # As on Windows, where no limit is read. Few machines have more.


@cache
def memory_limit() -> float:
    """Return the least of the machine's memory and of the limits on this process, in bytes."""
    limits = [*cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))]
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        address_space, _ = resource.getrlimit(resource.RLIMIT_AS)  # As some schedulers set it.
        limits.append(address_space)
    return min((limit for limit in limits if limit > 0), default=_IF_UNKNOWN)


def cgroup_limits(membership: Path, root: Path) -> Iterator[int]:
    """Yield the limit of each Linux control group that holds this process, of version 1 or 2.

    A scheduler may limit a whole job and not its steps, so the groups above count too.
    """
    for line in _text_of(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers == "":
            mount, name = root, "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = root / "memory", "memory.limit_in_bytes"
        else:
            continue
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            limit = _text_of(mount / folder / name).strip()
            if limit.isdigit():  # And not "max".
                yield int(limit)


def _text_of(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
