"""Reading and writing ``HCLr.fst``.

An ``olabel_lookahead`` file has a header, a magic number, a whole const FST, and then the data of
`lookahead`: five flags, the label that stands for "final", an int64 number of states, and for each
state an int64 number of intervals, their int32 bounds, and how many labels they hold.

That data follows from the FST, so on reading it is only checked to be complete. A plain const or
vector FST is read too. What is written always has look-ahead, without which Vosk makes more errors.
"""

from __future__ import annotations

import struct

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import open_output
from kaldi_lmadapt.kaldi.fst_file import Fst, packed_pieces, parse_fst, standard_header
from kaldi_lmadapt.kaldi.openfst import Header, damaged, read_fst_bytes

from .lookahead import Intervals, next_words

_TYPE, _VERSION = "olabel_lookahead", 1
_MAGIC = struct.pack("<i", 446681434)
# There is added data, none for the input side, some for the output side, and it is about outputs.
_FLAGS = bytes([1, 0, 1, 0])
# The fifth flag says whether a table of the words' labels before relabelling follows.
_NO_TABLE, _TABLE = b"\0", b"\1"
_TABLE_ENTRY_BYTES = 8
_INT64, _FINAL_AND_STATES = struct.Struct("<q"), struct.Struct("<iq")
_STATE_FIELDS = 3  # In int32: two for the number of intervals, one for the number of labels.


def read_hclr(path: PathLike) -> Fst:
    data = read_fst_bytes(path)
    header = standard_header(data, path)
    if header.fst_type != _TYPE:
        return parse_fst(data, path)[0]
    if not data.startswith(_MAGIC, header.size):
        raise damaged(path, "the graph inside it is missing")
    fst, end = parse_fst(data, path, header.size + len(_MAGIC))
    if not _is_complete(data, end, fst.states):
        raise damaged(path, "its look-ahead data does not fit its states")
    return fst


def write_hclr(fst: Fst, final_label: int, path: PathLike) -> None:
    """The arcs must be sorted by output label, and none may have `final_label`."""
    intervals = _pack_intervals(next_words(fst, final_label))
    graph = packed_pieces(fst, "const")
    properties = standard_header(head := bytes(next(graph)), path).properties
    header = Header(_TYPE, "standard", _VERSION, 0, properties, -1, 0, 0)
    with open_output(path) as sink:
        sink.write(header.pack() + _MAGIC + head)
        for piece in graph:
            sink.write(piece)
        sink.write(_FLAGS + _NO_TABLE + _FINAL_AND_STATES.pack(final_label, fst.states))
        sink.write(intervals.view(np.uint8).data)


def _is_complete(data: bytes, at: int, states: int) -> bool:
    has_table = data.startswith(_FLAGS + _TABLE, at)
    if not has_table and not data.startswith(_FLAGS + _NO_TABLE, at):
        return False
    at += len(_FLAGS) + 1
    try:
        if has_table:
            at += _INT64.size + _TABLE_ENTRY_BYTES * max(_INT64.unpack_from(data, at)[0], 0)
        if _FINAL_AND_STATES.unpack_from(data, at)[1] != states:
            return False
        fields = np.frombuffer(data, "<u4", offset=at + _FINAL_AND_STATES.size).astype("=u4").data
        at = 0
        for _ in range(states):
            at += _STATE_FIELDS + 2 * fields[at]
    except (struct.error, IndexError, OverflowError, ValueError):
        return False
    return at == len(fields)


def _pack_intervals(intervals: Intervals) -> Ids:
    first, bounds = intervals
    fields = np.zeros(_STATE_FIELDS * (len(first) - 1) + bounds.size, np.int32)
    _fill_fields(first, bounds, fields)
    return fields


@kernel
def _fill_fields(first: Index, bounds: Ids, fields: Ids) -> None:
    at = 0
    for state in range(len(first) - 1):
        fields[at], labels = first[state + 1] - first[state], 0
        for row in range(first[state], first[state + 1]):
            at += 2
            fields[at], fields[at + 1] = bounds[row, 0], bounds[row, 1]
            labels += bounds[row, 1] - bounds[row, 0]
        fields[at + 2] = labels
        at += _STATE_FIELDS
