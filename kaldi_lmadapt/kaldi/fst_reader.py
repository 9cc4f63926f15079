"""Reading G.fst as the grammar that decoding saw: projected on its output labels."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Ids, Index
from ..base.errors import LmAdaptError, bad_file
from ..base.kernels import kernel
from ..base.reading import PathLike, open_input
from ..base.sorting import sort_within
from ..lattice.grammar import Grammar
from .openfst import Header, parse_header

_CONVERT = (
    "Convert it: fstconvert --fst_type=vector, and fstsymbols --clear_isymbols --clear_osymbols"
)


def read_grammar(path: PathLike) -> Grammar:
    with open_input(path) as stream:
        data = stream.read()
    header = parse_header(data)
    if header is None or header.arc_type != "standard":
        raise bad_file(path, "expected an OpenFst file with standard arcs", "Compile G.fst again")
    if header.fst_type != "vector":
        raise bad_file(path, f"expected a vector FST, found a {header.fst_type} FST", _CONVERT)
    at = _after_symbol_tables(data, header)
    body = np.frombuffer(data, np.int32, (len(data) - at) // 4, at).copy()
    del data
    if not 0 <= header.start < header.states <= len(body) // 3:
        raise _damaged(path)
    first, final = np.zeros(header.states + 1, np.int64), np.empty(header.states, np.int32)
    label, cost, dest = np.empty((3, (len(body) - 3 * header.states) // 4), np.int32)
    if not _unpack(body, first, final, label, cost, dest):
        raise _damaged(path)
    order = sort_within(first, label[: first[-1]])
    arcs, finals = cost.view(np.float32)[order], final.view(np.float32)
    if not ((np.abs(arcs) < 1e30) | (arcs > 0)).all() or not (finals > -1e30).all():
        raise _damaged(path)
    return Grammar(header.start, first, label[order], dest[order], np.minimum(arcs, 1e30), finals)


def _after_symbol_tables(data: bytes, header: Header) -> int:
    """Older versions of arpa2fst embedded them: magic, name, next key, size, (word, key)..."""
    at = header.size

    def number(size: int) -> int:
        nonlocal at
        at += size
        return int.from_bytes(data[at - size : at], "little")

    while header.has_symbols and data[at : at + 4] == (2125658996).to_bytes(4, "little"):
        at += 4
        at = number(4) + at + 8
        for _ in range(min(number(8), len(data) // 12)):
            at = number(4) + at + 8
    return min(at, len(data))


def _damaged(path: PathLike) -> LmAdaptError:
    return bad_file(path, "the FST is empty, truncated or damaged", "Copy or compile it again")


@kernel
def _unpack(body: Ids, first: Index, final: Ids, label: Ids, cost: Ids, dest: Ids) -> bool:
    at = size = 0
    for state in range(len(final)):
        final[state], arcs = body[at], body[at + 1]
        if arcs < 0 or body[at + 2] != 0 or size + arcs > len(label):
            return False
        at += 3
        for _ in range(arcs):
            label[size], cost[size], dest[size] = body[at + 1], body[at + 2], body[at + 3]
            if label[size] < 0 or not 0 <= dest[size] < len(final):
                return False
            at, size = at + 4, size + 1
        first[state + 1] = size
    return True
