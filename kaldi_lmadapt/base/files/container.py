"""The file layout that our own formats share: named arrays that can be mapped into memory.

    b"lmadapt\\0"   uint64 header size   header   padding   array ...   uint32 CRC-32

The header is JSON: ``{"kind", "version", "meta", "arrays": [[name, dtype, length], ...]}``.
Arrays are flat and little-endian, and each starts at a multiple of 64 bytes. The checksum covers
all that comes before it. A compressed file is read into memory instead.
"""

from __future__ import annotations

import json
import mmap
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from isal import isal_zlib
from numpy.typing import DTypeLike, NDArray

from kaldi_lmadapt.base.compute.arrays import Bytes
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file

from .reading import BLOCK_BYTES, PathLike, first_bytes, open_input
from .writing import open_output

_MAGIC = b"lmadapt\0"
_MAX_HEADER = 1 << 20
_DTYPES = ("|u1", "|b1", "<i4", "<i8", "<f4", "<f8")


@dataclass(frozen=True)
class Container:
    """An opened file. Unless it is compressed, its arrays share pages with other processes."""

    path: PathLike
    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def array(self, name: str, dtype: DTypeLike, length: int | None = None) -> NDArray[Any]:
        found = self.arrays.get(name)
        if found is None or found.dtype != dtype or length not in (None, len(found)):
            raise _damaged(self.path, f"array {name!r} is missing or has the wrong shape")
        return found

    def strings(self, name: str) -> list[str]:
        return unpack_strings(self.array(name, np.uint8))

    def require(self, condition: object, what: str) -> None:
        if not condition:
            raise _damaged(self.path, what)


def pack_strings(strings: Iterable[str]) -> Bytes:
    """Store strings that hold no newline; `Container.strings` reads them."""
    data = "\n".join([*strings, ""]).encode(errors="surrogateescape")
    return np.frombuffer(data, np.uint8)


def unpack_strings(data: Bytes) -> list[str]:
    return data.tobytes().decode(errors="surrogateescape").split("\n")[:-1]


def save_container(
    path: PathLike,
    kind: str,
    version: int,
    meta: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    table = [[name, array.dtype.str, array.size] for name, array in arrays.items()]
    header = json.dumps({"kind": kind, "version": version, "meta": meta, "arrays": table}).encode()
    with open_output(path) as sink:
        checksum = 0
        for piece in _pieces(header, arrays.values()):
            starts = range(0, len(piece), BLOCK_BYTES)
            sink.write_each(lambda block: block, [piece[at : at + BLOCK_BYTES] for at in starts])
            checksum = isal_zlib.crc32(piece, checksum)
        sink.write(struct.pack("<I", checksum))


def _pieces(header: bytes, arrays: Iterable[NDArray[Any]]) -> Iterator[bytes | memoryview]:
    yield _MAGIC + struct.pack("<Q", len(header)) + header
    position = 16 + len(header)
    for array in arrays:
        yield bytes(-position % 64)
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        position += -position % 64 + array.nbytes


def container_kind(path: PathLike) -> str | None:
    """What kind of file of ours this is, if it is one."""
    return str(_header(path)[0]["kind"]) if first_bytes(path, 8) == _MAGIC else None


def load_container(path: PathLike, kind: str, version: int) -> Container:
    header, position = _header(path)
    if header["kind"] != kind:
        cause = f"expected a {kind}, found a {header['kind']}"
        raise bad_file(path, cause, "Check the argument order")
    if header["version"] > version:
        cause = f"this {kind} has format version {header['version']}, and {version} is the newest"
        raise bad_file(path, cause + " that this release reads", "Upgrade kaldi_lmadapt")
    memory, arrays = _contents(path), {}
    for name, dtype, length in header["arrays"]:
        position += -position % 64
        size = length * np.dtype(dtype).itemsize
        if position + size > len(memory):
            raise _damaged(path, f"the header claims more of array {name!r} than the file holds")
        arrays[name] = np.frombuffer(memory, dtype, length, position)
        position += size
    checksum = isal_zlib.crc32(memoryview(memory)[:position])
    if memory[position : position + 5] != struct.pack("<I", checksum):
        raise _damaged(path, "the checksum is wrong")
    return Container(path, header["meta"], arrays)


def _contents(path: PathLike) -> mmap.mmap | bytearray:
    """Writable, since kernels would be compiled a second time for read-only arrays."""
    with open(path, "rb") as stored:
        if stored.read(len(_MAGIC)) == _MAGIC:
            return mmap.mmap(stored.fileno(), 0, access=mmap.ACCESS_COPY)
    memory = bytearray()
    with open_input(path) as stream:
        while block := stream.read(BLOCK_BYTES):
            memory += block
    return memory


def _header(path: PathLike) -> tuple[dict[str, Any], int]:
    head = first_bytes(path, 16 + _MAX_HEADER)
    try:
        end = 16 + struct.unpack_from("<Q", head, 8)[0]
        header = json.loads(head[16:end])
        types = {"kind": str, "version": int, "meta": dict, "arrays": list}
        valid = head.startswith(_MAGIC) and end <= len(head)
        valid &= all(isinstance(header[key], kind) for key, kind in types.items())
        valid &= all(
            isinstance(name, str) and dtype in _DTYPES and type(length) is int and length >= 0
            for name, dtype, length in header["arrays"]
        )
    except (struct.error, ValueError, KeyError, TypeError, RecursionError):
        valid = False
    if not valid:
        raise _damaged(path, "the header cannot be read")
    return header, end


def _damaged(path: PathLike, what: str) -> LmAdaptError:
    return bad_file(path, f"the file is truncated or damaged: {what}", "Copy or make it again")
