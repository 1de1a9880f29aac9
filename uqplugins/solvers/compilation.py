"""One way to compile a kernel: lazily, without the GIL, and cached on disk.

A *kernel* is a function that numba compiles. It fills its caller's arrays and returns plain
numbers: were it to return an array or a record to Python, Ctrl-C would become a SystemError.
"""

import contextlib
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from uqplugins.solvers.kernel_cache import KernelCache
from uqplugins.solvers.steps import register_step

Function = TypeVar("Function", bound=Callable[..., Any])

# LLVM's flags to reorder sums, fuse a product with a sum, and ignore the sign of zero. They let
# loops vectorise, while infinity and NaN keep their meaning.
_REORDER_SUMS = {"reassoc", "contract", "nsz"}
_ERROR_MODEL = "numpy"  # A division by zero gives infinity or NaN, and raises nothing.


def kernel(function: Function) -> Function:
    """Compile ``function`` with strict floating-point arithmetic."""
    return _compile(function)


def array_kernel(function: Function) -> Function:
    """Compile a ``function`` that loops over the caller's arrays and allocates none.

    Its sums may be reordered. Reference counting (numba's ``_nrt``) is off: it would cost more
    than a whole step of the quantile regression solver, on a small problem.
    """
    return _compile(function, fastmath=_REORDER_SUMS, _nrt=False)


def kernel_step(function: Function) -> Function:
    """Let kernels call ``function``, which is compiled into them, with their arithmetic.

    It needs no compiled entry from Python, so that cutting a kernel into steps costs little
    compilation. Called from Python, it runs uncompiled, unless it uses lanes.
    """
    register_step(function, is_inlined=False)
    return function


def inlined_step(function: Function) -> Function:
    """Make a `kernel_step` that is copied into each caller, for the steps of an innermost loop.

    That spares passing every array of its records at each call, and takes longer to compile.
    """
    register_step(function, is_inlined=True)
    return function


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": _ERROR_MODEL, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError, OSError):  # No folder for a cache is writable.
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


class _CompilationNotice(event.Listener):
    """Explain the pause, once, when one of our kernels is not in the cache."""

    printed = False

    def on_start(self, compilation: Any) -> None:
        module = str(compilation.data["dispatcher"].py_func.__module__)
        if not self.printed and module.startswith("uqplugins."):
            self.printed = True
            print("uqplugins: compiling kernels on first use; they are cached.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
