"""Compiling G.carpa, Kaldi's ConstArpaLm.

The body is int32s. A record holds an n-gram's log-probability and back-off weight (float32,
natural logs) and its number of extensions, then (word, info) for each in order of word. Records
lie in depth-first order. An even info is the log-probability of an n-gram that needs no record.
An odd one is twice the distance to the record plus one, or, negated, its index in a table of
int64 offsets, for distances that do not fit.

A unigram's record and its descendants' lie together, so the body is made some unigrams at a time.
"""

from __future__ import annotations

import struct
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import (
    LN10,
    Ids,
    Index,
    Links,
    Mask,
    Singles,
    offsets_of,
    sorted_places,
)
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import open_output
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS

from .word_ids import Labelled

_HEAD_SIZE, _EXTENSION_SIZE, _BLOCK_SIZE = 3, 2, 1 << 19  # In int32s.


class _Ngrams(NamedTuple):
    """The arrays of a `Labelled` model, and the `size` that `_measure` finds for each node."""

    word: Ids
    logp: Singles
    bow: Singles
    labels: Ids
    listed: Mask
    size: Index


class _Records(NamedTuple):
    """Some nodes, with the places in a block of their records, and of the infos that point there.

    `far` marks those whose distance does not fit an info.
    """

    nodes: Index
    starts: Index
    infos: Index
    far: Mask


def write_carpa(
    labelled: Labelled, unk: int, path: PathLike, *, overflow_from: int = 1 << 30
) -> None:
    """`unk` is the lang dir's id for the unknown word, or -1."""
    model, trie, labels = labelled.model, labelled.model.trie, labelled.labels
    size = np.zeros(max(trie.histories, trie.starts[2]), np.int64)
    bow = model.bow if model.order > 1 else np.zeros(len(size), np.float32)
    _measure(trie.child, bow, labelled.listed, size)
    ngrams = _Ngrams(trie.word, model.logp, bow, labels, labelled.listed, size)
    unigrams = labelled.extensions(np.zeros(1, np.int64))[1]
    unigrams = unigrams[labelled.listed[unigrams]]
    offsets = offsets_of(size[unigrams])
    table = np.zeros(max(labels[unigrams - 1].max(), unk) + 1, np.int64)
    table[labels[unigrams - 1]] = offsets[:-1] + 1

    def block(bounds: tuple[int, int]) -> tuple[Ids, Index, Index]:
        own, start = unigrams[slice(*bounds)], offsets[bounds[0]]
        body, infos, targets = _block(labelled, ngrams, own, overflow_from)
        return body, infos, start + targets + 1

    marks = np.arange(0, offsets[-1], _BLOCK_SIZE)
    blocks = list(pairwise(sorted({*sorted_places(offsets, marks).tolist(), len(unigrams)})))
    info = (labels[BOS], labels[EOS], unk, model.order)
    overflow: list[int] = []
    with open_output(path) as sink:
        sink.write(b"\0B<ConstArpaLm> <LmInfo> " + b"".join(struct.pack("<bi", 4, n) for n in info))
        sink.write(b"</LmInfo> <LmStates> " + struct.pack("<bq", 8, offsets[-1]))
        for body, infos, targets in ordered_map(
            block, progress(blocks, "writing G.carpa", "blocks")
        ):
            body[infos] = -1 - 2 * (len(overflow) + np.arange(len(infos)))
            overflow += targets.tolist()
            sink.write(body.view(np.uint8).data)
        sink.write(
            b"</LmStates> <LmUnigram> " + struct.pack("<bi", 4, len(table)) + table.tobytes()
        )
        sink.write(b"</LmUnigram> <LmOverflow> " + struct.pack("<bi", 4, len(overflow)))
        sink.write(np.array(overflow, np.int64).tobytes() + b"</LmOverflow> </ConstArpaLm> ")


def _block(
    labelled: Labelled, ngrams: _Ngrams, unigrams: Index, limit: int
) -> tuple[Ids, Index, Index]:
    """The body for some unigrams, the infos in it that overflow, and where those should point."""
    offsets = offsets_of(ngrams.size[unigrams])
    body, nodes, starts = np.empty(offsets[-1], np.int32), unigrams, offsets[:-1]
    overflows = []
    while len(nodes):
        if labelled.model.order > 1:
            bounds, extensions = labelled.extensions(nodes)
        else:
            bounds, extensions = np.zeros(len(nodes) + 1, np.int64), nodes[:0]
        room = len(extensions)
        places = np.empty((3, room), np.int64)
        below = _Records(places[0], places[1], places[2], np.zeros(room, bool))
        floats = body.view(np.float32)
        found = _fill(ngrams, nodes, starts, bounds, extensions, limit, body, floats, below)
        overflows.append(np.stack([below.infos[below.far], below.starts[below.far]]))
        nodes, starts = below.nodes[:found], below.starts[:found]
    infos, targets = np.concatenate(overflows, axis=1)
    return body, np.sort(infos), targets[np.argsort(infos)]


@kernel
def _measure(child: Links, bow: Singles, listed: Mask, size: Index) -> None:
    """The int32s that each node's record and its descendants' take; 0 where there is none."""
    for history in range(len(size) - 1, 0, -1):
        children = below = 0
        if history < len(child) - 1:
            for node in range(child[history], child[history + 1]):
                children += listed[node]
                below += size[node] if node < len(size) else 0
        if listed[history] and (children or bow[history] != 0 or history < child[1]):
            size[history] = _HEAD_SIZE + _EXTENSION_SIZE * children + below


@kernel
def _fill(
    ngrams: _Ngrams,
    nodes: Index,
    starts: Index,
    bounds: Index,
    extensions: Index,
    limit: int,
    body: Ids,
    floats: Singles,
    below: _Records,
) -> int:
    """Write the records of `nodes`. List those of their extensions `below`, and count them."""
    found = 0
    for i in range(len(nodes)):
        start, count = starts[i], 0
        for place in range(bounds[i], bounds[i + 1]):
            count += ngrams.listed[extensions[place]]
        floats[start], floats[start + 1] = LN10 * ngrams.logp[nodes[i]], LN10 * ngrams.bow[nodes[i]]
        body[start + 2] = count
        at = start + _HEAD_SIZE
        distance = _HEAD_SIZE + _EXTENSION_SIZE * count
        for place in range(bounds[i], bounds[i + 1]):
            node = extensions[place]
            if not ngrams.listed[node]:
                continue
            body[at] = ngrams.labels[ngrams.word[node]]
            if node >= len(ngrams.size) or ngrams.size[node] == 0:
                floats[at + 1] = LN10 * ngrams.logp[node]
                body[at + 1] &= ~1
            else:
                body[at + 1] = 2 * distance + 1
                below.nodes[found], below.starts[found] = node, start + distance
                below.infos[found], below.far[found] = at + 1, distance >= limit
                distance += ngrams.size[node]
                found += 1
            at += _EXTENSION_SIZE
    return found
