"""Let kernels call plain functions, their *steps*, at little cost in compilation.

numba would optimise each step and turn it into machine code, and then do so again in every function
above it. Here a step is only translated. The kernel at the top optimises the whole, once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler, targetconfig
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _UnfinishedLibrary(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register_step(function: Callable[..., Any], is_inlined: bool) -> None:
    """Teach numba to call ``function``, with arguments by position and the caller's arithmetic."""

    def translation_for(arguments: tuple[Any, ...]) -> Any:
        caller = targetconfig.ConfigStack().top()
        fastmath = frozenset(caller.fastmath.flags) if caller.fastmath else frozenset()
        kinds = tuple(map(types.unliteral, arguments))
        return _translated(function, kinds, fastmath, caller.nrt, is_inlined)

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return None if keywords else translation_for(arguments).signature

    infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        step = translation_for(signature.args)
        context.add_linking_libs([step.library])
        return context.call_internal(builder, step.fndesc, signature, values)


@cache
def _translated(
    function: Callable[..., Any],
    kinds: tuple[Any, ...],
    fastmath: frozenset[str],
    counts_references: bool,
    is_inlined: bool,
) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model = "numpy"
    flags.fastmath = set(fastmath)
    flags.nrt = counts_references
    flags.forceinline = is_inlined
    context = cpu_target.target_context
    library = _UnfinishedLibrary(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, kinds, None, flags, {}, library
    )
