"""Reading Kaldi's tables of integer vectors and of single numbers, as text or binary.

kaldiio decodes the binary vectors. It is handed one checked vector at a time, because its own
readers run a name that ends in ``|`` and unpickle an entry that starts with ``PKL``. It reads
neither binary numbers nor Kaldi's text vectors, which have no brackets and may be empty.
"""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Callable, Iterator
from typing import IO, TypeVar

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index
from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.reading import PathLike, open_input, typed_lines

_Value = TypeVar("_Value")

_BINARY = re.compile(rb"[^\0- ]+ \0B")
_LONGEST_KEY = 4096
_LONGEST_VECTOR = 1 << 24
_LARGEST_NUMBER = 1e30
_AGAIN = "Write the table again with nbest-to-linear"


def read_vectors(path: PathLike) -> Iterator[tuple[str, Ids]]:
    """Each key and its word ids or transition-ids."""
    return _read(path, "ids that are not negative", _text_vector, _binary_vector)


def read_numbers(path: PathLike) -> Iterator[tuple[str, float]]:
    """Each key and its cost."""
    return _read(path, "one finite number", _text_number, _binary_number)


def _read(
    path: PathLike,
    expected: str,
    from_text: Callable[[list[str]], _Value],
    from_binary: Callable[[IO[bytes]], _Value],
) -> Iterator[tuple[str, _Value]]:
    with open_input(path) as stream:
        binary = _BINARY.match(stream.read(_LONGEST_KEY + 3))
    key, line = "", None
    try:
        if binary:
            with open_input(path) as stream:
                while key := _key(stream):
                    yield key, from_binary(stream)
        else:
            for line, text in typed_lines(path):  # noqa: B007
                key, *fields = text.split()
                yield key, from_text(fields)
    except (ValueError, OverflowError, struct.error, AssertionError):  # kaldiio's checks assert.
        cause = f"expected {expected} after {excerpt(key)}"
        raise bad_file(path, cause, _AGAIN, line=line) from None


def _key(stream: IO[bytes]) -> str:
    key = bytearray()
    while (byte := stream.read(1)) and (byte != b" " or not key) and len(key) <= _LONGEST_KEY:
        key += byte
    return key.decode(errors="surrogateescape")


def _text_vector(fields: list[str]) -> Ids:
    return _ids(np.array([int(field) for field in fields], np.int64))


def _binary_vector(stream: IO[bytes]) -> Ids:
    from kaldiio.matio import read_int32vector

    mark, size = struct.unpack("<3si", head := stream.read(7))
    if mark != b"\0B\4" or not 0 <= size <= _LONGEST_VECTOR:
        raise ValueError
    return _ids(read_int32vector(io.BytesIO(head + stream.read(5 * size))))


def _ids(values: Ids | Index) -> Ids:
    if not 0 <= values.min(initial=0) <= values.max(initial=0) < 1 << 31:
        raise ValueError
    return values.astype(np.int32)


def _text_number(fields: list[str]) -> float:
    (field,) = fields
    return _finite(float(field))


def _binary_number(stream: IO[bytes]) -> float:
    layout = {b"\0B\4": "<f", b"\0B\x08": "<d"}.get(stream.read(3))
    if layout is None:
        raise ValueError
    return _finite(struct.unpack(layout, stream.read(struct.calcsize(layout)))[0])


def _finite(number: float) -> float:
    if not abs(number) < _LARGEST_NUMBER:
        raise ValueError
    return number
