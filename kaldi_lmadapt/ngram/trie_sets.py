"""Tries as sets: their unions and subsets, which stay closed under prefixes and suffixes."""

from __future__ import annotations

from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Links, Mask, link_type
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import over_ranges

from .trie import Trie, search


def union(a: Trie, b: Trie) -> tuple[Trie, Links, Links]:
    """Merge two tries over one vocabulary. Also returns where the nodes of each went."""
    most, order = len(a) + len(b), max(a.order, b.order)
    histories = sum(int(trie.starts[min(order, trie.order + 1)]) for trie in (a, b))
    links = link_type(most)
    word, suffix = np.zeros(most, np.int32), np.zeros(most, links)
    child, starts = np.empty(histories + 1, links), np.zeros(order + 2, np.int64)
    to_a, to_b = np.zeros(len(a), links), np.zeros(len(b), links)
    _merge(a.child, a.word, to_a, b.child, b.word, to_b, child, word, starts)
    for source, to in ((b, to_b), (a, to_a)):
        over_ranges(partial(_carry_suffixes, source.suffix, to, suffix), 0, len(source))
    size = starts[-1]
    return Trie(word[:size], child[: starts[-2] + 1], suffix[:size], starts), to_a, to_b


def places_in(trie: Trie, part: Trie) -> Links:
    """Where the nodes of `part` are in a trie that holds them all."""
    places = np.zeros(len(part), trie.child.dtype)
    _find(trie.child, trie.word, part.child, part.word, places)
    return places


def closed(trie: Trie, keep: Mask, *, suffixes: bool = True) -> Mask:
    """Add to a choice of nodes their prefixes, and their suffixes unless told otherwise."""
    keep = keep.copy()
    _close(trie.child, trie.suffix, suffixes, keep)
    return keep


def subset(trie: Trie, keep: Mask, new_ids: Ids | None = None, size: int = 0) -> Trie:
    """Keep a closed choice of nodes, in their order. Orders left empty are dropped.

    All unigrams must be kept, unless `new_ids` renumbers the words, in the same order, into a
    vocabulary of `size`.
    """
    if new_ids is None:
        size = trie.vocabulary_size
        new_ids = np.arange(size, dtype=np.int32)
    longer = [np.count_nonzero(keep[trie.level(k)]) for k in range(2, trie.order + 1)]
    starts = np.cumsum([0, 1, size, *filter(None, longer)])
    links = link_type(int(starts[-1]))
    word, suffix = np.zeros(starts[-1], np.int32), np.zeros(starts[-1], links)
    word[1 : size + 1] = np.arange(size)
    child, place = np.zeros(starts[-2] + 1, links), np.zeros(trie.histories, links)
    if trie.order > 1:
        place[trie.level(1)] = new_ids + 1
    _copy_kept(
        trie.child, trie.word, trie.suffix, keep, new_ids, size + 1, place, child, word, suffix
    )
    child[:2] = 1, size
    return Trie(word, np.cumsum(child, out=child), suffix, starts)


def entries_after(trie: Trie, histories: Index | Mask) -> Mask:
    """The closed choice of nodes that is needed to score any word after these histories."""
    wanted, keep = np.zeros(trie.histories, bool), np.zeros(len(trie), bool)
    wanted[histories] = wanted[0] = True
    _mark_entries(trie.child, trie.suffix, wanted, keep)
    _close(trie.child, trie.suffix, True, keep)
    return keep


def needed_for(trie: Trie, tokens: Ids) -> Mask:
    """`entries_after` the histories of some tokens."""
    return entries_after(trie, trie.walk(tokens)[0])


@kernel
def _merge(
    child_a: Links,
    word_a: Ids,
    to_a: Links,
    child_b: Links,
    word_b: Ids,
    to_b: Links,
    child: Links,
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
def _find(child: Links, word: Ids, part_child: Links, part_word: Ids, places: Links) -> None:
    for history in range(len(part_child) - 1):
        low, high = child[places[history]], child[places[history] + 1]
        for node in range(part_child[history], part_child[history + 1]):
            places[node] = search(word, low, high, part_word[node])


@kernel
def _carry_suffixes(old: Links, to: Links, new: Links, low: int, high: int) -> None:
    for node in range(low, high):
        new[to[node]] = to[old[node]]


@kernel
def _close(child: Links, suffix: Links, suffixes: bool, keep: Mask) -> None:
    for history in range(len(child) - 2, -1, -1):
        for node in range(child[history], child[history + 1]):
            if keep[node]:
                keep[history] = True
                if suffixes:
                    keep[suffix[node]] = True


@kernel
def _mark_entries(child: Links, suffix: Links, wanted: Mask, keep: Mask) -> None:
    for history in range(len(wanted) - 1, -1, -1):
        if wanted[history]:
            keep[history] = wanted[suffix[history]] = True
            for node in range(child[history], child[history + 1]):
                keep[node] = True


@kernel
def _copy_kept(
    child: Links,
    word: Ids,
    suffix: Links,
    keep: Mask,
    new_ids: Ids,
    size: int,
    place: Links,
    new_sizes: Links,
    new_word: Ids,
    new_suffix: Links,
) -> None:
    """Copy the nodes above the unigrams. A history's number of entries goes after its place."""
    for history in range(1, len(place)):
        if not keep[history]:
            continue
        for node in range(child[history], child[history + 1]):
            if keep[node]:
                new_word[size], new_suffix[size] = new_ids[word[node]], place[suffix[node]]
                new_sizes[place[history] + 1] += 1
                if node < len(place):
                    place[node] = size
                size += 1
