"""Keeping the results of slow steps in the user's cache dir.

An entry is a `container`, named by a checksum of the step's inputs and of the code that ran. So it
is read only by the code that wrote it, and cannot be stale. One that is missing, damaged or cannot
be written only costs the time to compute it.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.errors import LmAdaptError

from .container import load_container, save_container

log = logging.getLogger(__name__)

Values = dict[str, Any]  # Arrays, and what JSON can hold.

CACHE_VARIABLE, OFF = "LMADAPT_CACHE", "off"
_KIND, _VERSION, _SUFFIX = "cache entry", 1, ".lmadapt"
_JSON = ".json"  # The array that holds the values that are no arrays.
_MOST_BYTES = 1 << 30
_NAME_DIGITS = 32
_PACKAGE = Path(__file__).parents[2]


def user_cache_dir() -> Path:
    """Raises `RuntimeError` if there is no home directory."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "kaldi_lmadapt")


def checksum(parts: Iterable[str | bytes | NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        view = memoryview(data if isinstance(data, bytes) else np.ascontiguousarray(data).data)
        digest.update(b"%d:" % view.nbytes)
        digest.update(view)
    return digest.hexdigest()


def cached(step: str, inputs: str, compute: Callable[[], Values]) -> Values:
    """What `compute` returns, with lists for its tuples whether or not it was in the cache."""
    if (values := load_entry(step, inputs)) is not None:
        return values
    save_entry(step, inputs, values := compute())
    return _unpacked(*_packed(values))


def load_entry(step: str, inputs: str) -> Values | None:
    """`inputs` is a checksum of all that the step depends on, but for our code."""
    if (path := _path_of(step, inputs)) is None:
        return None
    try:
        entry = load_container(path, _KIND, _VERSION)
    except (LmAdaptError, OSError):
        return None
    if entry.meta.get("name") != path.name:
        return None
    with suppress(OSError):
        os.utime(path)
    return _unpacked(entry.meta["shapes"], entry.arrays)


def save_entry(step: str, inputs: str, values: Values) -> None:
    if (path := _path_of(step, inputs)) is None:
        return
    shapes, arrays = _packed(values)
    try:
        if _make_room(path.parent, sum(array.nbytes for array in arrays.values())):
            save_container(path, _KIND, _VERSION, {"name": path.name, "shapes": shapes}, arrays)
    except (LmAdaptError, OSError):
        _report_unwritable(path.parent)


def _path_of(step: str, inputs: str) -> Path | None:
    setting = os.environ.get(CACHE_VARIABLE)
    if setting == OFF or not (code := _code_checksum()):
        return None
    try:
        folder = Path(setting).expanduser() if setting else user_cache_dir() / "models"
    except RuntimeError:
        return None
    return folder / f"{step}-{checksum([inputs, code])[:_NAME_DIGITS]}{_SUFFIX}"


@cache
def _code_checksum() -> str:
    """Empty if the package's source cannot be read, as in a frozen application."""
    with suppress(OSError):
        if sources := sorted(_PACKAGE.rglob("*.py")):
            return checksum([np.__version__, *map(Path.read_bytes, sources)])
    return ""


def _packed(values: Values) -> tuple[dict[str, list[int]], dict[str, NDArray[Any]]]:
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    others = json.dumps({name: value for name, value in values.items() if name not in arrays})
    shapes = {name: list(array.shape) for name, array in arrays.items()}
    return shapes, arrays | {_JSON: np.frombuffer(others.encode(), np.uint8)}


def _unpacked(shapes: dict[str, list[int]], arrays: dict[str, NDArray[Any]]) -> Values:
    shaped = {name: arrays[name].reshape(shape) for name, shape in shapes.items()}
    return json.loads(arrays[_JSON].tobytes()) | shaped


def _make_room(folder: Path, size: int) -> bool:
    """Delete the entries that were used longest ago, and what killed runs have left of others."""
    if size > _MOST_BYTES:
        return False
    entries = []
    name = f"*-{'[0-9a-f]' * _NAME_DIGITS}{_SUFFIX}"
    for path in [*folder.glob(name), *folder.glob(f".{name}.*.partial")]:
        with suppress(OSError):  # Another run may have deleted it.
            status = path.stat()
            entries.append((status.st_mtime_ns, status.st_size, path))
    for _, own, path in sorted(entries, reverse=True):
        size += own
        if size > _MOST_BYTES:
            path.unlink(missing_ok=True)
    return True


@cache
def _report_unwritable(folder: Path) -> None:
    log.info("nothing can be cached in %s. Set %s to another folder", folder, CACHE_VARIABLE)
