"""The n-grams that class models favour, and that the result should therefore list.

A back-off model can follow a class model only on its entries. Where the classes give a word the
probability p, and backing off would give it q, listing it after a history of frequency f gains

    f · (p · log(p / q) − p + q)

nats a token. That factors into a part for the class and the word's share of it, so the best
n-grams are found by going down each class's words, the likeliest first.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Links, offsets_of
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.sorting import sort_within
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.corpus.vocabulary import EOS
from kaldi_lmadapt.ngram.counts import Counts, trie_of
from kaldi_lmadapt.ngram.trie import START, Trie
from kaldi_lmadapt.ngram.trie_sets import union

from .class_ngrams import ClassNgram

_LEAST_GAIN = 1e-8
_MOST_FOR_A_MODEL, _MOST_FOR_A_TOKEN = 1_200_000, 20  # Of all orders together.
_DISCOUNT = 0.7  # A history will be this much rarer in new text than its count says.
_UNSEEN_WEIGHT = 0.5  # Of a history that only the classes suggest.
_THRESHOLD_STEP = 1.3


def likely_ngrams(models: Sequence[ClassNgram], counts: Counts, order: int) -> Trie:
    """`models` and `counts` are of one text."""
    size, unigrams = len(counts.vocabulary), counts.count[counts.trie.level(1)]
    tokens = int(unigrams.sum() + unigrams[EOS])  # Each </s> has its <s>, which is not counted.
    most = min(_MOST_FOR_A_MODEL, _MOST_FOR_A_TOKEN * tokens) // max(order - 1, 1)
    return _united(list(ordered_map(partial(_likely_under, counts, most), list(models))), size)


def _likely_under(counts: Counts, most: int, model: ClassNgram) -> Trie:
    trie, size = counts.trie, len(counts.vocabulary)
    frequency = np.maximum(counts.count - _DISCOUNT, 0.0) / counts.count[trie.level(1)].sum()
    frequency[START] = frequency[START + 1]  # Sentences start as often as they end.
    # Words go by their classes, so that those which the text lacks are histories too.
    by_class = np.bincount(model.label, frequency[trie.level(1)])
    rows = np.arange(size, dtype=np.int32)[:, None]
    weight = by_class[model.label] * model.share
    found, enumerator = [], _NgramEnumerator(model)
    for length in range(2, model.model.order + 1):
        rows, weight = enumerator.extended(rows, weight, most)
        found.append(trie_of(rows, size))
        if length == model.model.order:
            break
        seen = np.arange(trie.starts[length], trie.starts[length + 1])
        unseen = trie.match(rows)[1] < trie.starts[length]
        rows = np.concatenate([trie.rows(seen, length), rows[unseen]])
        weight = np.concatenate([frequency[seen], _UNSEEN_WEIGHT * weight[unseen]])
    return _united(found, size)


def _united(tries: list[Trie], vocabulary_size: int) -> Trie:
    """In pairs, which can be merged at the same time."""
    while len(tries) > 1:
        pairs = [tries[first : first + 2] for first in range(0, len(tries), 2)]
        tries = list(ordered_map(partial(reduce, lambda a, b: union(a, b)[0]), pairs))
    return tries[0] if tries else trie_of(np.empty((0, 1), np.int32), vocabulary_size)


class _NgramEnumerator:
    """A class model with each history's entries, and each class's words, from the best down."""

    def __init__(self, model: ClassNgram) -> None:
        self._label, self._trie = model.label, model.model.trie
        self._members = np.lexsort((-model.share, model.label)).astype(np.int32)
        self._share = model.share[self._members]
        self._first_member = offsets_of(np.bincount(model.label))
        self._prob = prob = model.model.probabilities(slice(None))
        lower = np.maximum(prob[self._trie.suffix], 1e-30)
        ratio = np.maximum(prob / lower, 1.0)
        self._gain = lower * (ratio * np.log(ratio) - ratio + 1)
        best = (self._gain * self._share[self._first_member[self._trie.word]]).astype(np.float32)
        # The bits of positive floats sort as the floats do.
        falling = np.iinfo(np.int32).max - np.abs(best).view(np.int32)
        self._entries = sort_within(np.append(0, self._trie.child), falling)

    def extended(self, rows: Ids, weight: Doubles, most: int) -> tuple[Ids, Doubles]:
        """The best extensions of histories of one length, and their frequencies."""
        state = self._trie.match(self._label[rows])[1]
        known = state >= self._trie.starts[rows.shape[1]]
        rows, weight, state = rows[known], weight[known], state[known]
        entries = (self._trie.child, self._entries, self._trie.word, self._gain)
        words = (self._first_member, self._share)
        found, threshold = np.empty((most, 3), np.int64), _LEAST_GAIN
        while (size := _list(*entries, *words, state, weight, threshold, found)) < 0:
            threshold *= _THRESHOLD_STEP
        history, entry, member = found[:size].T
        longer = np.column_stack([rows[history], self._members[member]])
        return longer, weight[history] * self._prob[entry] * self._share[member]


@kernel
def _list(
    child: Links,
    entries: Index,
    target: Ids,
    gain: Doubles,
    first_member: Index,
    share: Doubles,
    state: Index,
    weight: Doubles,
    threshold: float,
    found: Index,
) -> int:
    """Fill `found` with (history, class entry, member) down to the threshold; -1 if it is full."""
    size = 0
    for history in range(len(state)):
        for place in range(child[state[history]], child[state[history] + 1]):
            entry, before = entries[place], size
            for member in range(first_member[target[entry]], first_member[target[entry] + 1]):
                if weight[history] * gain[entry] * share[member] < threshold:
                    break
                if size == len(found):
                    return -1
                found[size, 0], found[size, 1], found[size, 2] = history, entry, member
                size += 1
            if size == before:
                break
    return size
