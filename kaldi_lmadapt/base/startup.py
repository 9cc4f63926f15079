"""Shortening the start of a process that runs only our command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_NUMBA_SETTINGS = ".numba_config.yaml"

_is_command = False


def start_command() -> None:
    """Change settings of the whole process, which a library must leave alone."""
    global _is_command
    _is_command = True
    # BLAS's threads are not used, and take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes many objects and no garbage, so looking for some wastes time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


@contextmanager
def quick_import_of_numba() -> Iterator[None]:
    """Hide the optional packages that numba imports wherever they are installed.

    It wants them to trace kernels, to check a version, and to read a file of settings.
    """
    optional = ["coverage", "scipy"] + ["yaml"] * (not os.path.exists(_NUMBA_SETTINGS))
    hidden = [name for name in optional if _is_command and name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
