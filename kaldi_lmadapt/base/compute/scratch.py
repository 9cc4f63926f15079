"""Keeping the process within a memory limit, by putting large arrays into a mapped scratch file.

numpy lets a program replace its allocator (NEP 49). This one gives an array ordinary memory while
there is room for it, and otherwise a part of one sparse file. No other code knows the difference,
so the results are the same. The system can drop the file's pages at any time, and a thread unmaps
them whenever the process nears the limit.

The allocator is compiled, because numpy frees arrays while exceptions are being raised, when no
Python may run. numpy calls it with the GIL held, so it needs no lock. It works on Linux only.
"""

from __future__ import annotations

import ctypes
import logging
import mmap
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from ctypes import CFUNCTYPE, POINTER, PYFUNCTYPE, c_int64, c_void_p, py_object, pythonapi
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.types import CPointer, ExternalFunction, int32, int64, uint8, void

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.memory import is_in_memory

from .arrays import Bytes, Index
from .kernels import inline

log = logging.getLogger(__name__)

_UNIT, _UNITS = 1 << 20, 1 << 20  # The file is a terabyte of holes, given out in megabytes.
# Ordinary memory goes to whichever arrays come first, and cannot be taken back. So it gets a small
# share of the limit, for short-lived arrays, and the file's pages that are in use get the rest.
_ORDINARY_SHARE = 0.15
_LARGEST_ORDINARY = 0.01  # Of the limit.
_UNMAP_AT, _MICROSECONDS_BETWEEN_LOOKS = 0.8, 1000
_MADV_DONTNEED, _MADV_REMOVE = 4, 9
_STATM_BYTES, _SPACE, _ZERO = 64, ord(" "), ord("0")

# Python cannot set numpy's allocator. C code calls PyDataMem_SetHandler, which it finds at a fixed
# slot in numpy's table of C functions. numpy may change that table only with its major version.
_SET_HANDLER_SLOT = 304
_MODULE_WITH_TABLE = {"1": "numpy.core._multiarray_umath", "2": "numpy._core._multiarray_umath"}
_HANDLER_CAPSULE, _HANDLER_VERSION = b"mem_handler", 1  # As numpy requires them.

# The allocator's state is one array: these fields, then the size in bytes of what starts at each
# unit of the file, or 0.
_FILE, _BASE, _ROOM, _LARGEST, _SIZES = range(5)

_malloc = ExternalFunction("malloc", int64(int64))
_calloc = ExternalFunction("calloc", int64(int64, int64))
_free = ExternalFunction("free", void(int64))
_usable_size = ExternalFunction("malloc_usable_size", int64(int64))
_memcpy = ExternalFunction("memcpy", int64(int64, int64, int64))
_madvise = ExternalFunction("madvise", int32(int64, int64, int32))
_fallocate = ExternalFunction("posix_fallocate", int32(int32, int64, int64))
_pread = ExternalFunction("pread", int64(int32, CPointer(uint8), int64, int64))
_usleep = ExternalFunction("usleep", int32(int32))

_in_use: list[object] = []  # Arrays may outlive everything else, so none of this is ever freed.


class _Handler(ctypes.Structure):
    """numpy's PyDataMem_Handler."""

    _fields_ = [
        ("name", ctypes.c_char * 127),
        ("version", ctypes.c_uint8),
        ("state", c_void_p),
        ("functions", c_void_p * 4),
    ]


def keep_within(limit: int) -> str:
    """From now on, hold the process to so many bytes. Returns the scratch file's folder."""
    if sys.platform != "linux":
        raise LmAdaptError("--memory works only on Linux, except for train. Leave it out.")
    if (set_handler := _numpy_set_handler()) is None:
        # Going on without the limit would only get the job killed later, and with no message.
        raise LmAdaptError(
            f"--memory is not known to work with this build of numpy {np.__version__}. "
            "Leave it out, or install lmadapt with pip in a new virtual environment."
        )
    folder = _scratch_folder()
    descriptor, pages = _sparse_file(folder)
    state = np.zeros(_SIZES + _UNITS, np.int64)
    state[_FILE], state[_BASE] = descriptor, np.frombuffer(pages, np.uint8).ctypes.data
    state[_ROOM], state[_LARGEST] = _ORDINARY_SHARE * limit, _LARGEST_ORDINARY * limit
    set_handler(_handler_capsule(state))
    _start_watching(pages, int(state[_BASE]), limit)
    return folder


def _scratch_folder() -> str:
    folder = tempfile.gettempdir()
    if is_in_memory(folder) and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK):
        folder = "/var/tmp"
    if is_in_memory(folder):
        log.warning("%s is held in memory, so --memory saves none. Set TMPDIR to a disk", folder)
    return folder


def _sparse_file(folder: str) -> tuple[int, mmap.mmap]:
    """The file has no name, so it goes with the process, however that ends."""
    try:
        with tempfile.TemporaryFile(prefix="lmadapt-", dir=folder) as file:
            file.truncate(_UNIT * _UNITS)
            pages = mmap.mmap(file.fileno(), 0)
            pages.madvise(_MADV_REMOVE, 0, _UNIT)
            return os.dup(file.fileno()), pages
    except OSError as error:
        cause = f"--memory cannot map a sparse scratch file here ({error.strerror})"
        raise bad_file(folder, cause, "Set TMPDIR to a local disk, and lift ulimit -v") from None


def _numpy_set_handler() -> Callable[[object], object] | None:
    """PyDataMem_SetHandler, if numpy's major version is known and its C header confirms the slot.

    Calling the wrong slot would crash the process.
    """
    module = _MODULE_WITH_TABLE.get(np.__version__.partition(".")[0])
    header = Path(np.get_include(), "numpy", "__multiarray_api.h")
    declaration = rf"#define PyDataMem_SetHandler\b[^#]*PyArray_API\[{_SET_HANDLER_SLOT}\]"
    if not (module and header.is_file() and re.search(declaration, header.read_text())):
        return None
    open_capsule = PYFUNCTYPE(POINTER(c_void_p), py_object, c_void_p)
    table = open_capsule(("PyCapsule_GetPointer", pythonapi))(
        import_module(module)._ARRAY_API, None
    )
    return PYFUNCTYPE(py_object, py_object)(table[_SET_HANDLER_SLOT])


def _handler_capsule(state: Index) -> object:
    """The compiled allocator, wrapped as PyDataMem_SetHandler takes it."""
    pointer = CPointer(int64)
    functions = [
        _compiled(_allocate, int64(pointer, int64)),
        _compiled(_allocate_zeros, int64(pointer, int64, int64)),
        _compiled(_reallocate, int64(pointer, int64, int64)),
        _compiled(_deallocate, void(pointer, int64, int64)),
    ]
    addresses = (c_void_p * 4)(*(function.address for function in functions))
    handler = _Handler(b"lmadapt", _HANDLER_VERSION, state.ctypes.data, addresses)
    _in_use.extend([state, functions, handler, _HANDLER_CAPSULE])
    pythonapi.Py_IncRef(py_object(_in_use))
    new_capsule = PYFUNCTYPE(py_object, c_void_p, ctypes.c_char_p, c_void_p)
    return new_capsule(("PyCapsule_New", pythonapi))(
        ctypes.addressof(handler), _HANDLER_CAPSULE, None
    )


def _compiled(function: Callable[..., Any], signature: Any) -> Any:
    return numba.cfunc(signature, error_model="numpy")(function)


def _start_watching(pages: mmap.mmap, base: int, limit: int) -> None:
    """The thread runs compiled code, since one that needed the GIL would often wake too late."""
    watch = _compiled(_watch, void(int64, CPointer(uint8), int64, int64))
    buffer = ctypes.create_string_buffer(_STATM_BYTES)
    _in_use.extend([pages, watch, buffer])
    without_gil = CFUNCTYPE(None, c_int64, c_void_p, c_int64, c_int64)(watch.address)
    statm, most = os.open("/proc/self/statm", os.O_RDONLY), int(_UNMAP_AT * limit / mmap.PAGESIZE)
    threading.Thread(target=without_gil, args=(statm, buffer, base, most), daemon=True).start()


def _watch(statm: int, buffer: Bytes, base: int, most_pages: int) -> None:
    while True:
        _usleep(_MICROSECONDS_BETWEEN_LOOKS)
        if _resident_pages(statm, buffer) > most_pages:
            _madvise(base, _UNIT * _UNITS, _MADV_DONTNEED)  # The file keeps the contents.


@inline
def _resident_pages(statm: int, buffer: Bytes) -> int:
    """The second number of /proc/self/statm."""
    field = pages = 0
    for place in range(_pread(statm, buffer, _STATM_BYTES, 0)):
        if buffer[place] == _SPACE:
            field += 1
        elif field == 1:
            pages = 10 * pages + buffer[place] - _ZERO
    return pages


@inline
def _units(size: int) -> int:
    return (size + _UNIT - 1) // _UNIT


@inline
def _is_in_file(state: Index, address: int) -> bool:
    return 0 <= address - state[_BASE] < _UNIT * _UNITS


@inline
def _from_file(state: Index, size: int) -> int:
    """The first free run that is long enough, which holds zeros; or 0 if the disk is full."""
    start = end = 0
    while end - start < _units(size):
        if end >= _UNITS:
            return 0
        if state[_SIZES + end]:
            start = end = end + _units(state[_SIZES + end])
        else:
            end += 1
    # Reserving the disk now turns a full one into a MemoryError, and not a crash on writing.
    if _fallocate(state[_FILE], start * _UNIT, size):
        _madvise(state[_BASE] + start * _UNIT, _units(size) * _UNIT, _MADV_REMOVE)
        return 0
    state[_SIZES + start] = size
    return state[_BASE] + start * _UNIT


@inline
def _take(state: Index, size: int, zeroed: bool) -> int:
    if size >= _UNIT and size > min(state[_ROOM], state[_LARGEST]):
        return _from_file(state, size)
    address = _calloc(size, 1) if zeroed else _malloc(size)
    state[_ROOM] -= _usable_size(address)
    return address


@inline
def _size_at(state: Index, address: int) -> int:
    if _is_in_file(state, address):
        return state[_SIZES + (address - state[_BASE]) // _UNIT]
    return _usable_size(address)


@inline
def _give_back(state: Index, address: int) -> None:
    size = _size_at(state, address)
    if _is_in_file(state, address):
        _madvise(address, _units(size) * _UNIT, _MADV_REMOVE)
        state[_SIZES + (address - state[_BASE]) // _UNIT] = 0
    else:
        state[_ROOM] += size
        _free(address)


def _allocate(state: Index, size: int) -> int:
    return _take(state, size, False)


def _allocate_zeros(state: Index, count: int, size: int) -> int:
    return _take(state, count * size, True)


def _reallocate(state: Index, old: int, size: int) -> int:
    new = _take(state, size, False)
    if new and old:
        _memcpy(new, old, min(size, _size_at(state, old)))
        _give_back(state, old)
    return new


def _deallocate(state: Index, address: int, size: int) -> None:
    _give_back(state, address)
