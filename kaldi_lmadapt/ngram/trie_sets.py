"""Tries as sets: their unions and subsets, which stay closed under prefixes and suffixes."""

from __future__ import annotations

from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, offsets_of
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import over_ranges

from .trie import Trie, TrieBuilder


def union(a: Trie, b: Trie) -> tuple[Trie, Index, Index]:
    """Merge two tries over one vocabulary. Also returns where the nodes of each went."""
    most, order = len(a) + len(b), max(a.order, b.order)
    word, suffix = np.zeros(most, np.int32), np.zeros(most, np.int64)
    child, starts = np.empty(most + 1, np.int64), np.zeros(order + 2, np.int64)
    to_a, to_b = np.zeros(len(a), np.int64), np.zeros(len(b), np.int64)
    _merge(a.child, a.word, to_a, b.child, b.word, to_b, child, word, starts)
    for source, to in ((b, to_b), (a, to_a)):
        over_ranges(partial(_carry_suffixes, source.suffix, to, suffix), 0, len(source))
    size = starts[-1]
    return Trie(word[:size], child[: starts[-2] + 1], suffix[:size], starts), to_a, to_b


def closed(trie: Trie, keep: Mask, *, suffixes: bool = True) -> Mask:
    """Add to a choice of nodes their prefixes, and their suffixes unless told otherwise."""
    keep = keep.copy()
    _close(trie.child, trie.suffix, suffixes, keep)
    return keep


def subset(trie: Trie, keep: Mask, new_ids: Ids | None = None, size: int = 0) -> tuple[Trie, Index]:
    """Keep a closed choice of nodes. Also returns the new place of each kept node.

    All unigrams must be kept, unless `new_ids` renumbers the words, in the same order, into a
    vocabulary of `size`. Orders left empty are dropped.
    """
    if new_ids is None:
        size = trie.vocabulary_size
        new_ids = np.arange(size, dtype=np.int32)
    kept = np.flatnonzero(keep)
    longer = int(np.searchsorted(kept, trie.starts[2]))
    places = np.arange(len(kept)) + (size + 1 - longer)
    places[:longer] = np.append(0, new_ids[kept[1:longer] - 1] + 1)
    starts = np.unique(
        np.append([0, 1], np.searchsorted(kept, trie.starts[2:]) + size + 1 - longer)
    )
    place = np.zeros(len(trie), np.int64)
    place[kept] = places
    word = np.concatenate([TrieBuilder(size).word, new_ids[trie.word[kept[longer:]]]])
    suffix = np.concatenate([np.zeros(size + 1, np.int64), place[trie.suffix[kept[longer:]]]])
    sizes = np.zeros(starts[-1], np.int64)
    _count_children(trie.child, keep, place, sizes)
    sizes[0] = size
    return Trie(word, offsets_of(sizes[: starts[-2]], 1), suffix, starts), places


@kernel
def _merge(
    child_a: Index,
    word_a: Ids,
    to_a: Index,
    child_b: Index,
    word_b: Ids,
    to_b: Index,
    child: Index,
    word: Ids,
    starts: Index,
) -> None:
    size = starts[1] = 1
    history_a = history_b = 0
    for order in range(len(starts) - 2):
        for history in range(starts[order], starts[order + 1]):
            child[history] = size
            i = end_a = j = end_b = 0
            if history_a < len(child_a) - 1 and to_a[history_a] == history:
                i, end_a = child_a[history_a], child_a[history_a + 1]
                history_a += 1
            if history_b < len(child_b) - 1 and to_b[history_b] == history:
                j, end_b = child_b[history_b], child_b[history_b + 1]
                history_b += 1
            while i < end_a or j < end_b:
                next_a = word_a[i] if i < end_a else 1 << 31
                next_b = word_b[j] if j < end_b else 1 << 31
                word[size] = min(next_a, next_b)
                if next_a <= next_b:
                    to_a[i] = size
                    i += 1
                if next_b <= next_a:
                    to_b[j] = size
                    j += 1
                size += 1
        starts[order + 2] = size
    child[starts[-2]] = size


@kernel
def _carry_suffixes(old: Index, to: Index, new: Index, low: int, high: int) -> None:
    for node in range(low, high):
        new[to[node]] = to[old[node]]


@kernel
def _close(child: Index, suffix: Index, suffixes: bool, keep: Mask) -> None:
    for history in range(len(child) - 2, -1, -1):
        for node in range(child[history], child[history + 1]):
            if keep[node]:
                keep[history] = True
                if suffixes:
                    keep[suffix[node]] = True


@kernel
def _count_children(child: Index, keep: Mask, place: Index, sizes: Index) -> None:
    for history in range(len(child) - 1):
        if keep[history]:
            for node in range(child[history], child[history + 1]):
                sizes[place[history]] += keep[node]
