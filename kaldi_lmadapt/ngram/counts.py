"""Counting the n-grams of a text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, joined, totals_by
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.sorting import group_by, sort_within
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS, Vocabulary

from .trie import MAX_ORDER, START, Trie, TrieBuilder, separated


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
    n-grams come out in the trie's order.
    """
    if not 1 <= order <= MAX_ORDER:
        raise LmAdaptError(f"the order must be from 1 to {MAX_ORDER}, not {order}.")
    builder = TrieBuilder(vocabulary_size)
    positions, offsets = group_by(tokens + 1, vocabulary_size + 1)
    positions, offsets = positions[offsets[1] :], offsets[1:] - offsets[1]
    padded = np.concatenate([np.maximum(tokens, BOS), np.full(order, BOS, np.int32)])
    counts = [np.zeros(1), np.diff(offsets).astype(np.float64)]
    for length in range(1, order):
        following = _gather(padded[length:], positions)
        permutation = sort_within(offsets, following)
        children = np.empty(len(offsets), np.int64)
        words, runs = np.empty(len(positions), np.int32), np.empty(len(positions) + 1, np.int64)
        moved = np.empty(len(positions), np.int64)
        size = _split(offsets, permutation, following, positions, children, words, runs, moved)
        if not size:
            break
        builder.add_order(children, words[:size])
        positions, offsets = moved[: runs[size]], runs[: size + 1]
        counts.append(np.diff(offsets).astype(np.float64))
    count = joined(counts)
    count[START] = 0
    return builder.finish(), count


def _gather(values: Ids, index: Index) -> Ids:
    out = np.empty(len(index), np.int32)
    over_ranges(lambda a, b: values.take(index[a:b], out=out[a:b], mode="clip"), 0, len(index))
    return out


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
