"""The header of OpenFst's binary files, which grammars and lattices share."""

from __future__ import annotations

import struct
from typing import NamedTuple

MAGIC = struct.pack("<i", 2125659606)
LONGEST_HEADER = 256

_FIELDS = struct.Struct("<iiQqqq")
_EXPANDED_AND_MUTABLE = 3


class Header(NamedTuple):
    fst_type: str
    arc_type: str
    has_symbols: bool
    start: int
    states: int
    size: int


def pack_header(arc_type: str, start: int, states: int, arcs: int, properties: int = 0) -> bytes:
    """The header of a vector FST without symbol tables."""
    names = b"".join(struct.pack("<i", len(name)) + name.encode() for name in ("vector", arc_type))
    return (
        MAGIC + names + _FIELDS.pack(2, 0, _EXPANDED_AND_MUTABLE | properties, start, states, arcs)
    )


def parse_header(data: bytes, at: int = 0) -> Header | None:
    """None if the bytes are not a whole header."""
    if data[at : at + 4] != MAGIC:
        return None
    position, names = at + 4, []
    try:
        for _ in range(2):
            (size,) = struct.unpack_from("<i", data, position)
            if not 0 < size < 64:
                return None
            names.append(data[position + 4 : position + 4 + size].decode("ascii", "replace"))
            position += 4 + size
        _, flags, _, start, states, _ = _FIELDS.unpack_from(data, position)
    except struct.error:
        return None
    return Header(names[0], names[1], bool(flags & 3), start, states, position + _FIELDS.size - at)
