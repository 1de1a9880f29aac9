"""Read the ``executor`` that a user passes: where work runs."""

from typing import Any


def check_executor(executor: Any) -> Any:
    """Return an object with the ``submit`` of ``concurrent.futures``, or None for no workers."""
    if hasattr(executor, "get_executor"):  # A dask client, which must not merge equal calls.
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures.Executor, but got {executor!r}.")
    return executor
