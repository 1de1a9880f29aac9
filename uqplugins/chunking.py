"""Work on a long table a few rows at a time."""

from collections.abc import Iterator

_CHUNK = 8192


def chunks(rows: int, size: int = _CHUNK) -> Iterator[slice]:
    """Cut ``rows`` rows into slices whose work arrays stay small; no rows make one slice."""
    return (slice(start, start + size) for start in range(0, max(rows, 1), size))
