"""Compiling G.carpa, Kaldi's ConstArpaLm.

The body is int32s. A record holds an n-gram's log-probability and back-off weight (float32,
natural logs) and its number of extensions, then (word, info) for each in order of word. Records
lie in depth-first order. An even info is the log-probability of an n-gram that needs no record.
An odd one is twice the distance to the record plus one, or, negated, its index in a table of
int64 offsets, for distances that do not fit.
"""

from __future__ import annotations

import struct
from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Ids, Index, Links, Mask, Singles
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import open_output
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS

from .word_ids import Labelled


def write_carpa(
    labelled: Labelled, unk: int, path: PathLike, *, overflow_from: int = 1 << 30
) -> None:
    """`unk` is the lang dir's id for the unknown word, or -1."""
    model, trie, listed = labelled.model, labelled.model.trie, labelled.listed
    records = max(trie.histories, int(trie.starts[2]))
    child = np.pad(trie.child, (0, records - trie.histories), "edge")
    bow = np.pad(model.bow, (0, records - trie.histories))
    size, offset, slot = np.zeros((3, records), np.int64)
    _measure(child, bow, listed, size)
    overflows = _place(child, listed, labelled.ordered, size, overflow_from, offset, slot)
    body = np.empty(size[0], np.int32)
    fill = partial(
        _fill,
        child,
        model.logp,
        bow,
        labelled.label,
        listed,
        labelled.ordered,
        size,
        offset,
        slot,
        body,
        body.view(np.float32),
    )
    over_ranges(fill, 1, records, 1 << 15)
    overflow = np.zeros(overflows, np.int64)
    overflow[slot[slot > 0] - 1] = offset[slot > 0] + 1
    unigrams = np.flatnonzero(listed[trie.level(1)]) + 1
    table = np.zeros(max(labelled.label[unigrams].max(), unk) + 1, np.int64)
    table[labelled.label[unigrams]] = offset[unigrams] + 1
    info = (labelled.label[BOS + 1], labelled.label[EOS + 1], unk, model.order)
    with open_output(path) as sink:
        sink.write(b"\0B<ConstArpaLm> <LmInfo> " + b"".join(struct.pack("<bi", 4, n) for n in info))
        sink.write(b"</LmInfo> <LmStates> " + struct.pack("<bq", 8, len(body)))
        sink.write(body.data)
        sink.write(
            b"</LmStates> <LmUnigram> " + struct.pack("<bi", 4, len(table)) + table.tobytes()
        )
        sink.write(b"</LmUnigram> <LmOverflow> " + struct.pack("<bi", 4, overflows))
        sink.write(overflow.tobytes() + b"</LmOverflow> </ConstArpaLm> ")


@kernel
def _measure(child: Links, bow: Singles, listed: Mask, size: Index) -> None:
    """The int32s that each node's record and its descendants' take; 0 where there is none."""
    for history in range(len(size) - 1, -1, -1):
        children = below = 0
        for node in range(child[history], child[history + 1]):
            children += listed[node]
            below += size[node] if node < len(size) else 0
        if history == 0:
            size[0] = below
        elif listed[history] and (children or bow[history] != 0 or history < child[1]):
            size[history] = 3 + 2 * children + below


@kernel
def _place(
    child: Links, listed: Mask, ordered: Index, size: Index, limit: int, offset: Index, slot: Index
) -> int:
    overflows = 0
    for history in range(len(size)):
        if child[history] >= len(size):
            break
        at = offset[history] + (3 if history else 0)
        for node in range(child[history], child[history + 1]):
            at += 2 if history and listed[node] else 0
        for place in range(child[history], child[history + 1]):
            node = ordered[place]
            offset[node] = at
            if history and size[node] and at - offset[history] >= limit:
                overflows += 1
                slot[node] = overflows
            at += size[node]
    return overflows


@kernel
def _fill(
    child: Links,
    logp: Singles,
    bow: Singles,
    label: Ids,
    listed: Mask,
    ordered: Index,
    size: Index,
    offset: Index,
    slot: Index,
    body: Ids,
    floats: Singles,
    low: int,
    high: int,
) -> None:
    for history in range(low, high):
        if size[history] == 0:
            continue
        start = offset[history]
        floats[start], floats[start + 1] = LN10 * logp[history], LN10 * bow[history]
        at = start + 3
        for place in range(child[history], child[history + 1]):
            node = ordered[place]
            if not listed[node]:
                continue
            body[at] = label[node]
            if node >= len(size) or size[node] == 0:
                floats[at + 1] = LN10 * logp[node]
                body[at + 1] &= ~1
            elif slot[node]:
                body[at + 1] = 1 - 2 * slot[node]
            else:
                body[at + 1] = 2 * (offset[node] - start) + 1
            at += 2
        body[start + 2] = (at - start - 3) // 2
