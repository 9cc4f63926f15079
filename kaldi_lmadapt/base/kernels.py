"""The decorator for compiled loops.

Kernels release the GIL and do not check bounds, so whatever comes from a file is validated
before it reaches one. They mostly fill arrays that the caller allocates, because each numpy
function used inside a kernel adds to the first run's compile time.

Numba keeps the machine code beside the source, or in the user's cache dir when the install is
read-only. It notices edits to a kernel's own file only: after changing a kernel that other files
call, delete the ``__pycache__`` folders.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event, runtime

log = logging.getLogger(__name__)

# A counter that starts as the literal 0 makes numba compile each kernel it is passed to twice.
ZERO = cast(int, np.int64(0))

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Loads machine code without first importing the compiler's whole library, and scipy with it.

    That import would double the start-up time of every command.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            runtime.rtsys.initialize(context)
            return self._load_overload(signature, context)
        except (AttributeError, TypeError, OSError):  # Another numba may be arranged otherwise.
            return super().load_overload(signature, context)


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and cache the result on disk where that is possible."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # Neither the install nor the user's cache dir is writable.
        compiled._cache = _Cache(function)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """Mark a helper that is compiled into the kernels that call it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once."""

    told = False

    def on_start(self, event: Any) -> None:
        if not self.told and event.data["dispatcher"].__module__.startswith("kaldi_lmadapt"):
            self.told = True
            log.info("compiling kernels for this machine; later runs reuse them")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
