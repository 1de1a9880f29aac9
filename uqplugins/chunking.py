"""Work on a long table a few rows at a time, so that the work arrays stay small."""

from collections.abc import Iterator

_ROWS_AT_ONCE = 8192


def chunks(rows: int, size: int = _ROWS_AT_ONCE) -> Iterator[slice]:
    """Cut ``rows`` rows into slices of ``size``.

    Zero rows give one empty slice, so that a caller always has a result to concatenate.
    """
    return (slice(start, start + size) for start in range(0, max(rows, 1), size))
