"""The decorator for compiled loops.

Kernels release the GIL and do not check bounds, so whatever comes from a file is validated
before it reaches one. They fill arrays that the caller allocates: that spares them atomic
reference counts, and each numpy function used inside one adds to the first run's compile time.

Numba keeps the machine code beside the source, or in the user's cache dir when the install is
read-only. It notices edits to a kernel's own file only: after changing a kernel that other files
call, delete the ``__pycache__`` folders.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from kaldi_lmadapt.base.startup import quick_import_of_numba

with quick_import_of_numba():
    import numba
    from llvmlite import ir
    from numba.core import caching, cgutils, event, runtime
    from numba.extending import intrinsic

log = logging.getLogger(__name__)

# A counter that starts as the literal 0 makes numba compile each kernel it is passed to twice.
ZERO = cast(int, np.int64(0))

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing the compiler's whole library, and scipy with it.

    That import would double the start-up time of every command. A cache that is full, damaged or
    unreadable only costs the time to compile again.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            saved = self._cache_file.load(self._index_key(signature, context.codegen()))
            if saved is None:
                return None
            _, _, (machine_code, _) = saved[0]
            if b"NRT_" in machine_code:  # It calls numba's allocator, which is slow to set up.
                runtime.rtsys.initialize(context)
            return self._impl.rebuild(context, saved)
        except Exception:  # Unpickling damaged bytes can raise anything.
            self._forget()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            self._forget()
            _warn_uncached(str(error.strerror or error))

    def _forget(self) -> None:
        """The index is written first, and so may now name a file with an older kernel's code."""
        with suppress(OSError):
            os.remove(self._cache_file._index_path)


@cache
def _warn_uncached(reason: str) -> None:
    log.warning(
        "the compiled kernels cannot be saved (%s), so each run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder with room",
        reason,
    )


def kernel(function: _Function, *, allocates: bool = False) -> _Function:
    """Compile a function on first use, and cache the result on disk where that is possible."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the install nor the user's cache dir is writable.
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def allocating_kernel(function: _Function) -> _Function:
    """A kernel that may make arrays and lists, and pays for it by counting references."""
    return kernel(function, allocates=True)


def inline(function: _Function) -> _Function:
    """Mark a helper that is compiled into the kernels that call it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


# Asks for an array's element, by its flat index, to be brought into the cache. No index is unsafe.
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
AHEAD = 24  # How many iterations early a loop should ask.


@inline
def look_ahead(array: Any, links: Any, at: int) -> None:
    """Prefetch ``array[links[at]]``, where `at` may lie past either end."""
    prefetch(array, links[np.uint64(max(min(at, len(links) - 1), 0))])


before_compiling: list[Callable[[], None]] = []  # Called when the first kernel is not in the cache.


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].__module__.startswith("kaldi_lmadapt"):
            self.told = True
            log.info("compiling kernels for this machine; later runs reuse them")
            for function in before_compiling:
                function()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
