"""Reading and writing OpenFst's vector and const files with standard arcs, without OpenFst.

Both start with a header and any symbol tables. An arc is four 32-bit numbers: input label, output
label, cost and destination. Then

* a vector file has, for each state, its final cost, an int64 number of arcs, and those arcs;
* a const file has a table of all states, then all arcs. In an aligned one, each of the two starts
  at a multiple of 16 bytes from the start of the file.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import Bytes, Ids, Index, Mask, Singles, offsets_of
from kaldi_lmadapt.base.compute.kernels import inline, kernel
from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.reading import PathLike

from .openfst import (
    EXPANDED,
    IS_ALIGNED,
    MUTABLE,
    Header,
    SymbolTable,
    damaged,
    pack_symbol_tables,
    parse_header,
    parse_symbol_tables,
)

FstType = Literal["vector", "const"]

_VERSION, _ALIGNED_CONST_VERSION = 2, 1
_ALIGNMENT = 16
_NO_STATE = -1  # The start of an empty FST, and the count of a vector FST that was not counted.
_ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("cost", "<f4"), ("dest", "<i4")])
_CONST_STATE = np.dtype(
    [
        ("final", "<f4"),
        ("first", "<u4"),
        ("arcs", "<u4"),
        ("input_epsilons", "<u4"),
        ("output_epsilons", "<u4"),
    ]
)
_ARC_BYTES, _VECTOR_STATE_BYTES = _ARC.itemsize, 12
_ARCS_AT_ONCE = 1 << 18

# A property has two bits: this one says that it holds, and the next that it does not.
_ACCEPTOR = 1 << 16
_EPSILONS, _INPUT_EPSILONS, _OUTPUT_EPSILONS = 1 << 22, 1 << 24, 1 << 26
_INPUT_SORTED, _OUTPUT_SORTED = 1 << 28, 1 << 30
_WEIGHTED = 1 << 32


@dataclass(frozen=True, eq=False)
class Fst:
    """The arcs of state ``s`` are ``first[s] : first[s + 1]``. A cost may be plus infinity."""

    start: int
    first: Index
    ilabel: Ids
    olabel: Ids
    cost: Singles
    dest: Ids
    final: Singles
    input_symbols: SymbolTable | None = None
    output_symbols: SymbolTable | None = None

    @property
    def states(self) -> int:
        return len(self.final)


def parse_fst(data: bytes, path: PathLike, at: int = 0) -> tuple[Fst, int]:
    """The FST that starts at `at` in the bytes of a whole file, and where it ends.

    It has a start state, its arcs lead to states that exist, no label is negative, and no cost is
    NaN or minus infinity. Its arrays are its own, not views of `data`.
    """
    header = standard_header(data, path, at)
    if header.fst_type not in ("vector", "const"):
        cause = f"expected a vector or const FST, found the type {excerpt(header.fst_type)}"
        raise bad_file(path, cause, "Convert it: fstconvert --fst_type=vector")
    if header.start == _NO_STATE:
        raise bad_file(path, "the FST is empty", "Compile it again")
    inputs, outputs, at = parse_symbol_tables(data, at + header.size, header, path)
    parse_body = _parse_vector if header.fst_type == "vector" else _parse_const
    first, final, columns, end = parse_body(data, at, header, path)
    ilabel, olabel, cost, dest = columns
    fst = Fst(
        header.start, first, ilabel, olabel, cost.view(np.float32), dest, final, inputs, outputs
    )
    validate(fst, path)
    return fst, end


def standard_header(data: bytes, path: PathLike, at: int = 0) -> Header:
    """The header of an FST of any type that has standard arcs."""
    header = parse_header(data, at)
    if header is None or header.arc_type != "standard":
        cause = "expected an OpenFst file with standard arcs"
        raise bad_file(path, cause, "Check the path, or copy or compile the FST again")
    return header


def pack_fst(fst: Fst, fst_type: FstType, *, aligned_at: int | None = None) -> bytes:
    """The bytes of an FST. A const one is aligned if `aligned_at` gives its place in the file."""
    return b"".join(packed_pieces(fst, fst_type, aligned_at=aligned_at))


def packed_pieces(
    fst: Fst, fst_type: FstType, *, aligned_at: int | None = None
) -> Iterator[bytes | memoryview]:
    """The same in pieces, of which the first has the header and the symbol tables."""
    flags, tables = pack_symbol_tables(fst.input_symbols, fst.output_symbols)
    properties = EXPANDED | _properties(fst)
    header = Header(
        fst_type, "standard", _VERSION, flags, properties, fst.start, fst.states, len(fst.dest)
    )
    if fst_type == "vector":
        yield header._replace(properties=properties | MUTABLE).pack() + tables
        yield _vector_body(fst, _arcs(fst, slice(None)).view(np.int32)).view(np.uint8).data
        return
    if aligned_at is not None:
        header = header._replace(version=_ALIGNED_CONST_VERSION, flags=flags | IS_ALIGNED)
        tables += bytes(_padding(aligned_at + header.size + len(tables)))
    yield header.pack() + tables
    yield _const_states(fst).data
    if aligned_at is not None:
        yield bytes(_padding(fst.states * _CONST_STATE.itemsize))
    for start in range(0, len(fst.dest), _ARCS_AT_ONCE):
        yield _arcs(fst, slice(start, start + _ARCS_AT_ONCE)).view(np.uint8).data


def _arcs(fst: Fst, part: slice) -> NDArray[np.void]:
    arcs = np.empty(len(fst.dest[part]), _ARC)
    arcs["ilabel"], arcs["olabel"] = fst.ilabel[part], fst.olabel[part]
    arcs["cost"], arcs["dest"] = fst.cost[part], fst.dest[part]
    return arcs


def const_size(states: int, arcs: int) -> int:
    """The bytes of a const FST that is not aligned and has no symbol tables."""
    header = Header("const", "standard", _VERSION, 0, 0, 0, states, arcs)
    return header.size + states * _CONST_STATE.itemsize + arcs * _ARC_BYTES


_Body = tuple[Index, Singles, list[Ids], int]


def _parse_vector(data: bytes, at: int, header: Header, path: PathLike) -> _Body:
    body = np.frombuffer(data, np.uint8)[at:]
    if not _NO_STATE <= header.states <= len(body) // _VECTOR_STATE_BYTES:
        raise damaged(path, "it is too short for its states")
    states, arcs = _measure_vector(body, header.states)
    if arcs < 0:
        raise damaged(path, "it is too short for its arcs")
    first, final = np.zeros(states + 1, np.int64), np.empty(states, np.int32)
    ilabel, olabel, cost, dest = columns = [np.empty(arcs, np.int32) for _ in range(4)]
    _unpack_vector(body, first, final, ilabel, olabel, cost, dest)
    end = at + states * _VECTOR_STATE_BYTES + arcs * _ARC_BYTES
    return first, final.view(np.float32), columns, end


def _parse_const(data: bytes, at: int, header: Header, path: PathLike) -> _Body:
    aligned = header.version == _ALIGNED_CONST_VERSION or header.flags & IS_ALIGNED
    states_at = at + (_padding(at) if aligned else 0)
    at = states_at + header.states * _CONST_STATE.itemsize
    arcs_at = at + (_padding(at) if aligned else 0)
    end = arcs_at + header.arcs * _ARC_BYTES
    if header.states < 0 or header.arcs < 0 or end > len(data):
        raise damaged(path, "it is too short for its states and arcs")
    states = np.frombuffer(data, _CONST_STATE, header.states, states_at)
    first = offsets_of(states["arcs"].astype(np.int64))
    if first[-1] != header.arcs or not np.array_equal(first[:-1], states["first"]):
        raise damaged(path, "its states do not account for its arcs")
    arcs = np.frombuffer(data, "<i4", 4 * header.arcs, arcs_at).reshape(-1, 4)
    return first, states["final"].copy(), [column.copy() for column in arcs.T], end


def _padding(position: int) -> int:
    return -position % _ALIGNMENT


def validate(fst: Fst, path: PathLike) -> None:
    if not 0 <= fst.start < fst.states:
        raise damaged(path, "its start state does not exist")
    if fst.dest.min(initial=0) < 0 or fst.dest.max(initial=0) >= fst.states:
        raise damaged(path, "an arc leads to a state that does not exist")
    if fst.ilabel.min(initial=0) < 0 or fst.olabel.min(initial=0) < 0:
        raise damaged(path, "a label is negative")
    if not (fst.cost.min(initial=0) > -np.inf and fst.final.min() > -np.inf):
        raise damaged(path, "a cost is not a number")


def _properties(fst: Fst) -> int:
    """Those that one pass over the arcs shows. OpenFst works out the others when it needs them."""
    no_input, no_output = fst.ilabel == 0, fst.olabel == 0
    holds = {
        _ACCEPTOR: np.array_equal(fst.ilabel, fst.olabel),
        _EPSILONS: (no_input & no_output).any(),
        _INPUT_EPSILONS: no_input.any(),
        _OUTPUT_EPSILONS: no_output.any(),
        _INPUT_SORTED: _is_sorted(fst.first, fst.ilabel),
        _OUTPUT_SORTED: _is_sorted(fst.first, fst.olabel),
        _WEIGHTED: any((np.isfinite(cost) & (cost != 0)).any() for cost in (fst.cost, fst.final)),
    }
    return sum(bit if value else bit << 1 for bit, value in holds.items())


def _is_sorted(first: Index, label: Ids) -> bool:
    """Whether labels fall only where a new state begins."""
    begins_state = np.zeros(len(label) + 1, bool)
    begins_state[first] = True
    return bool(begins_state[1:-1][label[1:] < label[:-1]].all())


def _vector_body(fst: Fst, arcs: Ids) -> Ids:
    state_at = 3 * np.arange(fst.states) + 4 * fst.first[:-1]
    body = np.zeros(3 * fst.states + len(arcs), np.int32)
    body.view(np.float32)[state_at] = fst.final
    body[state_at + 1] = np.diff(fst.first)
    in_arc = np.ones(len(body), bool)
    for field in range(3):
        in_arc[state_at + field] = False
    body[in_arc] = arcs
    return body


def _const_states(fst: Fst) -> Bytes:
    def count(chosen: Mask) -> NDArray[np.uint32]:
        before = np.zeros(len(chosen) + 1, np.uint32)
        np.cumsum(chosen, out=before[1:], dtype=np.uint32)
        return np.diff(before[fst.first])

    states = np.empty(fst.states, _CONST_STATE)
    states["final"] = fst.final
    states["first"], states["arcs"] = fst.first[:-1], np.diff(fst.first)
    states["input_epsilons"] = count(fst.ilabel == 0)
    states["output_epsilons"] = count(fst.olabel == 0)
    return states.view(np.uint8)


@inline
def _int32(body: Bytes, at: int) -> int:
    """Byte by byte, since the strings before the states leave them at any alignment."""
    low = np.int64(body[at]) | np.int64(body[at + 1]) << 8
    high = np.int64(body[at + 2]) | np.int64(body[at + 3]) << 8
    return int(np.int32(low | high << 16))


@kernel
def _measure_vector(body: Bytes, expected: int) -> tuple[int, int]:
    """The numbers of states and arcs; the latter is -1 if they run past the end."""
    at = states = arcs = 0
    while states < expected or (expected == _NO_STATE and at < len(body)):
        if at + _VECTOR_STATE_BYTES > len(body):
            return states, -1
        size = _int32(body, at + 4)
        if size < 0 or _int32(body, at + 8) != 0:
            return states, -1
        at += _VECTOR_STATE_BYTES + size * _ARC_BYTES
        states += 1
        arcs += size
    return states, arcs if at <= len(body) else -1


@kernel
def _unpack_vector(
    body: Bytes, first: Index, final: Ids, ilabel: Ids, olabel: Ids, cost: Ids, dest: Ids
) -> None:
    at = 0
    for state in range(len(final)):
        final[state] = _int32(body, at)
        first[state + 1] = first[state] + _int32(body, at + 4)
        at += _VECTOR_STATE_BYTES
        for arc in range(first[state], first[state + 1]):
            ilabel[arc], olabel[arc] = _int32(body, at), _int32(body, at + 4)
            cost[arc], dest[arc] = _int32(body, at + 8), _int32(body, at + 12)
            at += _ARC_BYTES
