"""One way to compile a kernel: lazily, without the GIL, and cached on disk."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; infinity and NaN keep their meaning.
_REORDER_SUMS = {"reassoc", "contract", "nsz"}


class _Notice(event.Listener):
    """Explain the pause, once, when a kernel is not in the cache."""

    said = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("uqplugins."):
            self.said = True
            print("uqplugins: compiling kernels on first use; they are cached.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile ``function`` with strict floating-point arithmetic.

    A kernel fills its caller's arrays: were it to return one, Ctrl-C would become a SystemError.
    """
    return _compile(function)


def array_kernel(function: Function) -> Function:
    """Compile a ``function`` that loops over the caller's arrays and allocates none.

    Reference counting is off: it would cost more than a whole pivot on a small problem.
    """
    return _compile(function, fastmath=_REORDER_SUMS, _nrt=False)
