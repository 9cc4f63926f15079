"""Counting the n-grams of a text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import (
    Doubles,
    Ids,
    Index,
    Links,
    joined,
    link_type,
    offsets_of,
    sorted_places,
    totals_by,
)
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.sorting import group_by, sort_within
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS, Vocabulary

from .trie import MAX_ORDER, START, Trie, TrieBuilder, separated

_POSITIONS_IN_A_PART = 1 << 16
_LARGE_TEXT = 1 << 22  # Tokens. Giving back what a smaller one leaves is not worth the time.


@dataclass(frozen=True, eq=False)
class Counts:
    """How often each n-gram of a trie occurs. ``<s>`` is never predicted, so its count is 0."""

    vocabulary: Vocabulary
    trie: Trie
    count: Doubles

    def over(self, vocabulary: Vocabulary, order: int) -> Counts:
        """The counts up to an order, with the words outside a vocabulary as the unknown word."""
        order = min(order, self.trie.order)
        nodes = np.flatnonzero(self.count[: self.trie.starts[order + 1]])
        ids = np.append(vocabulary.ids(self.vocabulary.words), np.int32(-1))
        return counts_of_rows(vocabulary, ids[self.trie.rows(nodes, order)], self.count[nodes])


def count_text(text: Text, order: int) -> Counts:
    """Count up to `order`, or to the length of the longest sentence if that is less."""
    return Counts(text.vocabulary, *count_tokens(text.tokens, len(text.vocabulary), order))


def added(parts: Sequence[Counts]) -> Counts:
    """The sum of counts that have one vocabulary."""
    if len(parts) == 1:
        return parts[0]
    order = max(part.trie.order for part in parts)
    rows = [part.trie.rows(np.flatnonzero(part.count), order) for part in parts]
    counts = [part.count[part.count != 0] for part in parts]
    return counts_of_rows(parts[0].vocabulary, np.concatenate(rows), np.concatenate(counts))


def counts_of_rows(vocabulary: Vocabulary, rows: Ids, counts: Doubles) -> Counts:
    """Add up counts of n-grams. One whose extensions to the left add up to more gets their sum."""
    trie = trie_of(rows, len(vocabulary))
    count = totals_by(trie.match(rows)[1], counts, len(trie))
    for order in range(trie.order, 1, -1):
        level = trie.level(order)
        count = np.maximum(count, totals_by(trie.suffix[level], count[level], len(trie)))
    count[: START + 1] = 0
    return Counts(vocabulary, trie, count)


def trie_of(rows: Ids, vocabulary_size: int) -> Trie:
    """The smallest trie that holds these n-grams, which are padded on the left with -1."""
    return count_tokens(separated(rows), vocabulary_size, rows.shape[1])[0]


def count_tokens(tokens: Ids, vocabulary_size: int, order: int) -> tuple[Trie, Doubles]:
    """Count every run of up to `order` tokens. No run goes on into ``<s>`` or a -1.

    The positions are sorted by their first word, and each group again by the next word, so the
    n-grams come out in the trie's order. After the first sort, threads take some words each.
    """
    if not 1 <= order <= MAX_ORDER:
        raise LmAdaptError(f"the order must be from 1 to {MAX_ORDER}, not {order}.")
    release = release_freed if len(tokens) > _LARGE_TEXT else lambda: None
    release()
    unigrams, orders = _count_in_parts(tokens, vocabulary_size, order)
    builder = TrieBuilder(vocabulary_size)
    counts: list[NDArray[Any]] = [np.zeros(1), unigrams]
    while orders and any(len(part.word) for part in orders[0]):
        extensions, words, times = zip(*orders.pop(0), strict=True)
        builder.add_order(offsets_of(joined(extensions)), joined(words))
        counts += times
        del extensions, words, times
        release()
    count = joined(counts)
    count[START] = 0
    del counts
    release()
    return builder.finish(), count


class _Part(NamedTuple):
    """How many `extensions` some histories have, and each one's last word and `times` seen."""

    extensions: Ids
    word: Ids
    times: Links


def _count_in_parts(
    tokens: Ids, vocabulary_size: int, order: int
) -> tuple[Index, list[tuple[_Part, ...]]]:
    """The counts of the unigrams, and the parts of each higher order."""
    positions, offsets = group_by(tokens + 1, vocabulary_size + 1)
    offsets = offsets[1:]
    padded = np.full(len(tokens) + order, BOS, np.int32)
    np.maximum(tokens, BOS, out=padded[: len(tokens)])

    def count(words: tuple[int, int]) -> list[_Part]:
        own = offsets[words[0] : words[1] + 1]
        return list(_lengthened(padded, positions[own[0] : own[-1]], own - own[0], order))

    marks = np.arange(offsets[0], offsets[-1], _POSITIONS_IN_A_PART)
    cuts = sorted({0, *sorted_places(offsets, marks).tolist(), vocabulary_size})
    parts = ordered_map(count, list(pairwise(cuts)))
    return np.diff(offsets), list(zip(*parts, strict=True))


def _lengthened(padded: Ids, positions: Index, offsets: Index, order: int) -> Iterator[_Part]:
    """Each order's n-grams that start at some positions, which `offsets` group by their word."""
    for length in range(1, order):
        following = padded[length:].take(positions, mode="clip")
        permutation = sort_within(offsets, following)
        children = np.empty(len(offsets), np.int64)
        words, runs = np.empty(len(positions), np.int32), np.empty(len(positions) + 1, np.int64)
        moved = np.empty(len(positions), np.int64)
        size = _split(offsets, permutation, following, positions, children, words, runs, moved)
        positions, offsets = moved[: runs[size]], runs[: size + 1]
        count = np.diff(offsets).astype(link_type(len(padded)))
        yield _Part(np.diff(children).astype(np.int32), words[:size].copy(), count)


@kernel
def _split(
    offsets: Index,
    permutation: Index,
    following: Ids,
    positions: Index,
    children: Index,
    words: Ids,
    runs: Index,
    moved: Index,
) -> int:
    size = used = 0
    for group in range(len(offsets) - 1):
        children[group] = size
        previous = BOS
        for i in range(offsets[group], offsets[group + 1]):
            word = following[permutation[i]]
            if word != BOS:
                if word != previous:
                    words[size], runs[size], previous = word, used, word
                    size += 1
                moved[used] = positions[permutation[i]]
                used += 1
    children[len(offsets) - 1], runs[size] = size, used
    return size
