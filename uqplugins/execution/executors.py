"""Where work runs."""

from typing import Any


def check_executor(executor: Any) -> Any:
    """Return an executor, or None."""
    if hasattr(executor, "get_executor"):  # A dask client.
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures.Executor, but got {executor!r}.")
    return executor
