"""What OpenFst's binary files of every type start with: a header, then any symbol tables."""

from __future__ import annotations

import os
import struct
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike, open_input

MAGIC = struct.pack("<i", 2125659606)
LONGEST_HEADER = 256

# The header's flags.
HAS_INPUT_SYMBOLS, HAS_OUTPUT_SYMBOLS, IS_ALIGNED = 1, 2, 4
# The property bits that depend on the type of an FST, not on its arcs.
EXPANDED, MUTABLE = 1, 2

_FIELDS = struct.Struct("<iiQqqq")
_TABLE_MAGIC = struct.pack("<i", 2125658996)
_INT32, _INT64 = struct.Struct("<i"), struct.Struct("<q")
_ENCODE = methodcaller("encode", "utf-8", "surrogateescape")
_ENTRY_BYTES = _INT32.size + _INT64.size  # Of a symbol, beside its letters.


class Header(NamedTuple):
    fst_type: str
    arc_type: str
    version: int
    flags: int
    properties: int
    start: int
    states: int
    arcs: int

    @property
    def has_symbols(self) -> bool:
        return bool(self.flags & (HAS_INPUT_SYMBOLS | HAS_OUTPUT_SYMBOLS))

    @property
    def size(self) -> int:
        """How many bytes it takes in a file."""
        names = 2 * _INT32.size + len(self.fst_type) + len(self.arc_type)
        return len(MAGIC) + names + _FIELDS.size

    def pack(self) -> bytes:
        names = _pack_string(self.fst_type) + _pack_string(self.arc_type)
        return MAGIC + names + _FIELDS.pack(*self[2:])


@dataclass(frozen=True, eq=False)
class SymbolTable:
    """``words[i]`` has the label ``ids[i]``. They come in any order, and two may share a label."""

    name: str
    words: list[str]
    ids: Index
    next_id: int

    @cached_property
    def size(self) -> int:
        """How many bytes it takes in a file."""
        return len(self._head()) + _ENTRY_BYTES * len(self.words) + len(_encoded(self.words))

    def pack(self) -> bytes:
        """Each word has its length before it, and its label after it."""
        sizes = np.fromiter(map(len, map(_ENCODE, self.words)), "<i4", len(self.words))
        fields = np.empty(len(sizes), [("size", "<i4"), ("label", "<i8")])
        fields["size"], fields["label"] = sizes, self.ids
        runs = np.column_stack(np.broadcast_arrays(_INT32.size, sizes, _INT64.size)).ravel()
        is_letter = np.repeat(np.tile([False, True, False], len(sizes)), runs)
        body = np.empty(len(is_letter), np.uint8)
        body[is_letter] = np.frombuffer(_encoded(self.words), np.uint8)
        body[~is_letter] = fields.view(np.uint8)
        return self._head() + body.tobytes()

    def _head(self) -> bytes:
        counts = struct.pack("<qq", self.next_id, len(self.words))
        return _TABLE_MAGIC + _pack_string(self.name) + counts


def _encoded(words: list[str]) -> bytes:
    return "".join(words).encode(errors="surrogateescape")


def read_fst_bytes(path: PathLike) -> bytes:
    """A file that is not compressed is read in one piece, which takes half the memory."""
    with suppress(OSError):  # It is reported below.
        if os.path.isfile(path) and (data := Path(path).read_bytes()).startswith(MAGIC):
            return data
    with open_input(path) as stream:
        return stream.read()


def pack_header(arc_type: str, start: int, states: int, arcs: int, properties: int = 0) -> bytes:
    """The header of a vector FST without symbol tables."""
    properties |= EXPANDED | MUTABLE
    return Header("vector", arc_type, 2, 0, properties, start, states, arcs).pack()


def parse_header(data: bytes, at: int = 0) -> Header | None:
    """None if the bytes are not a whole header."""
    if data[at : at + 4] != MAGIC:
        return None
    position, names = at + 4, []
    try:
        for _ in range(2):
            (size,) = _INT32.unpack_from(data, position)
            if not 0 < size < 64:
                return None
            names.append(data[position + 4 : position + 4 + size].decode("ascii", "replace"))
            position += 4 + size
        return Header(names[0], names[1], *_FIELDS.unpack_from(data, position))
    except struct.error:
        return None


def pack_symbol_tables(
    inputs: SymbolTable | None, outputs: SymbolTable | None
) -> tuple[int, bytes]:
    """The header's flags for these tables, and the bytes that follow the header."""
    flags = (HAS_INPUT_SYMBOLS if inputs else 0) | (HAS_OUTPUT_SYMBOLS if outputs else 0)
    if inputs and inputs is outputs:
        return flags, 2 * inputs.pack()
    return flags, b"".join(table.pack() for table in (inputs, outputs) if table)


def parse_symbol_tables(
    data: bytes, at: int, header: Header, path: PathLike
) -> tuple[SymbolTable | None, SymbolTable | None, int]:
    """The input and output tables that start at `at`, just after the header, and their end."""
    inputs = outputs = None
    start = at
    if header.flags & HAS_INPUT_SYMBOLS:
        inputs, at = _parse_symbol_table(data, at, path)
    if header.flags & HAS_OUTPUT_SYMBOLS:
        if inputs and data.startswith(memoryview(data)[start:at], at):
            return inputs, inputs, at + (at - start)  # An acceptor has the same table twice.
        outputs, at = _parse_symbol_table(data, at, path)
    return inputs, outputs, at


def damaged(path: PathLike, detail: str) -> LmAdaptError:
    cause = f"the FST is truncated or damaged ({detail})"
    return bad_file(path, cause, "Copy or compile it again")


def _parse_symbol_table(data: bytes, at: int, path: PathLike) -> tuple[SymbolTable, int]:
    if not data.startswith(_TABLE_MAGIC, at):
        raise damaged(path, "a symbol table is missing")
    words: list[str] = []
    ids: list[int] = []
    try:
        name, at = _parse_string(data, at + len(_TABLE_MAGIC))
        next_id, count = struct.unpack_from("<qq", data, at)
        at += 2 * _INT64.size
        size_at, label_at = _INT32.unpack_from, _INT64.unpack_from
        for _ in range(count):
            start = at + 4
            end = start + size_at(data, at)[0]
            if end < start:
                raise struct.error
            ids += label_at(data, end)
            words.append(data[start:end].decode("utf-8", "surrogateescape"))
            at = end + 8
    except struct.error:
        raise damaged(path, "a symbol table is cut short") from None
    if count < 0:
        raise damaged(path, "a symbol table has a negative size")
    return SymbolTable(name, words, np.array(ids, np.int64), next_id), at


def _parse_string(data: bytes, at: int) -> tuple[str, int]:
    (size,) = _INT32.unpack_from(data, at)
    end = at + _INT32.size + size
    if size < 0 or end > len(data):
        raise struct.error
    return data[end - size : end].decode(errors="surrogateescape"), end


def _pack_string(text: str) -> bytes:
    data = text.encode(errors="surrogateescape")
    return _INT32.pack(len(data)) + data
