"""The expected word n-gram counts of templates, and the model that they give.

Each label of the automaton stands for a list of phrases. A word n-gram lies inside one phrase, or
spans an n-gram of labels: the last words of the first, whole phrases, and the first words of the
last. So ``"please call" {name}``, split as 2 + 1 words, gives "please call X" for the first word X
of every name. Such a family's size is known before it is listed, and it is kept or left to back
off as a whole, which treats all the values of a slot alike.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import (
    Doubles,
    Ids,
    Index,
    Mask,
    offsets_of,
    segment_ids,
    spans,
    totals_by,
)
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.corpus.templates.automaton import (
    END_LABEL,
    EPSILON,
    FIRST_LABEL,
    START_LABEL,
    WILDCARD_LABEL,
    Automaton,
)
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, Vocabulary
from kaldi_lmadapt.ngram.counts import Counts, counts_of_rows
from kaldi_lmadapt.ngram.model import BackoffModel, from_backoffs
from kaldi_lmadapt.ngram.trie import START

if TYPE_CHECKING:
    from .label_counts import LabelCounts

MOST_NGRAMS = 2_500_000  # Apart from those inside phrases. They take about 1 GB to make.
HIGHEST_ORDER = 8  # An n-gram can be split among labels in 2^(n - 1) ways.

_DEPARTURE = 0.02  # The chance, at each word, that the speaker does not keep to the templates.
_ORDER_PENALTY = 10.0  # An n-gram is worth as much as a longer one that is so much more frequent.
_PACKING_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Templates:
    """An automaton, and the words of each phrase of its labels, in their order."""

    name: str
    automaton: Automaton
    spoken: Sequence[Sequence[str]]

    @property
    def words(self) -> list[str]:
        return list(dict.fromkeys(word for phrase in self.spoken for word in phrase))


@dataclass(frozen=True, eq=False)
class TemplateCounts:
    """The counts in one sentence. `free` is that of wildcards and of words that are not known."""

    counts: Counts
    free: float

    @property
    def ngrams(self) -> int:
        """How many there are above the unigrams."""
        return len(self.counts.trie) - int(self.counts.trie.starts[2])


@dataclass(frozen=True, eq=False)
class _Pieces:
    """Runs of words from each label's phrases: ``rows[offsets[label] : offsets[label + 1]]``."""

    offsets: Index
    rows: Ids
    count: Doubles


class _Families(NamedTuple):
    """N-grams of labels, and the pieces that each of their places contributes."""

    labels: LabelCounts
    pieces: list[_Pieces]


class _Phrases:
    """All labels' phrases as one array of word ids, in which an unknown word is -1."""

    def __init__(self, templates: Templates, vocabulary: Vocabulary) -> None:
        lists = templates.automaton.labels
        self.labels = FIRST_LABEL + len(lists)
        sizes = np.array([len(each.phrases) for each in lists], np.int64)
        label = np.repeat(np.arange(FIRST_LABEL, self.labels), sizes)
        label = np.append([START_LABEL, END_LABEL, WILDCARD_LABEL], label)
        length = np.array([1, 1, 1, *map(len, templates.spoken)])
        words = vocabulary.ids([word for phrase in templates.spoken for word in phrase], -1)
        self._words = np.append(
            np.array([BOS, EOS, -1], np.int32), np.where(words > EOS, words, -1)
        )
        weight = np.array([1, 1, 1, *(p for each in lists for p in each.probabilities)])
        weight = weight * (length > 0)
        total = totals_by(label, weight, self.labels)
        self.is_silent: Mask = total == 0
        offsets = offsets_of(length)
        phrase, place = segment_ids(offsets), np.arange(len(self._words))
        self._label, self._weight = label[phrase], weight[phrase] / total[label[phrase]]
        self._before, self._left = place - offsets[phrase], offsets[phrase + 1] - place
        self.unknowns = totals_by(self._label, self._weight * (self._words < 0), self.labels)
        self.pieces = cache(self._pieces)

    def _pieces(self, length: int, at_start: bool, at_end: bool) -> _Pieces:
        fits = self._left == length if at_end else self._left >= length
        starts = np.flatnonzero(fits & (self._before == 0) if at_start else fits)
        rows = self._words[starts[:, None] + np.arange(length)]
        starts, rows = starts[rows.min(axis=1) >= 0], rows[rows.min(axis=1) >= 0]
        labelled = np.column_stack([self._label[starts], rows])
        distinct, which = np.unique(labelled, axis=0, return_inverse=True)
        offsets = offsets_of(np.bincount(distinct[:, 0], minlength=self.labels))
        count = totals_by(which.ravel(), self._weight[starts], len(distinct))
        return _Pieces(offsets, distinct[:, 1:].astype(np.int32), count)


def count_templates(
    templates: Templates, vocabulary: Vocabulary, order: int, most: int = MOST_NGRAMS
) -> TemplateCounts:
    """Keep about `most` n-grams above the unigrams, and all those inside a phrase regardless."""
    from .label_counts import count_labels  # It brings scipy, which is slow to import.

    order, phrases = min(order, HIGHEST_ORDER), _Phrases(templates, vocabulary)
    label = templates.automaton.label
    label = np.where(phrases.is_silent[label], EPSILON, label)
    if not (by_order := count_labels(replace(templates.automaton, label=label), order)):
        raise bad_file(templates.name, "its templates have no words", "Check the file")
    single = by_order[0]
    inside = [_Families(single, [phrases.pieces(n, False, False)]) for n in range(1, order + 1)]
    room = most - sum(int(_sizes(each).sum()) for each in inside[1:])
    across = _likeliest(list(_spanning(by_order, phrases)), room)
    rows, counts = zip(*(_listed(each, order) for each in (*inside, *across)), strict=True)
    found = counts_of_rows(vocabulary, np.concatenate(rows), np.concatenate(counts))
    return TemplateCounts(found, float(single.count @ phrases.unknowns[single.rows[:, 0]]))


def _spanning(by_order: list[LabelCounts], phrases: _Phrases) -> Iterator[_Families]:
    """For each number of words, each way to split them among two or more labels."""
    for words in range(2, len(by_order) + 1):
        for last in range(1, words):
            for cuts in combinations(range(1, words), last):
                lengths = enumerate(b - a for a, b in pairwise((0, *cuts, words)))
                pieces = [phrases.pieces(n, place > 0, place < last) for place, n in lengths]
                yield _only(every := _Families(by_order[last], pieces), _sizes(every) > 0)


def _only(families: _Families, chosen: Mask) -> _Families:
    rows, count = families.labels.rows, families.labels.count
    return _Families(
        replace(families.labels, rows=rows[chosen], count=count[chosen]), families.pieces
    )


def _sizes(families: _Families) -> Doubles:
    columns = zip(families.pieces, families.labels.rows.T, strict=True)
    return np.prod([np.diff(pieces.offsets)[labels] for pieces, labels in columns], 0, float)


def _worth(families: _Families) -> Doubles:
    """The mean count of each family's n-grams, marked down for their length.

    Those that lead into a long list count for more: backing off predicts its words worst.
    """
    choices = np.diff(families.pieces[-1].offsets)[families.labels.rows[:, -1]]
    worth = np.log2(1 + choices) * families.labels.count / _sizes(families)
    for pieces, labels in zip(families.pieces, families.labels.rows.T, strict=True):
        totals = totals_by(segment_ids(pieces.offsets), pieces.count, len(pieces.offsets) - 1)
        worth *= totals[labels] / _ORDER_PENALTY ** pieces.rows.shape[1]
    return worth


def _likeliest(groups: list[_Families], room: int) -> list[_Families]:
    sizes = np.concatenate([np.empty(0), *map(_sizes, groups)])
    if sizes.sum() <= max(room, 0):
        return groups
    waiting = np.argsort(-np.concatenate(list(map(_worth, groups))), kind="stable")
    kept = np.zeros(len(sizes), bool)
    for _ in range(_PACKING_ROUNDS):  # A family that does not fit leaves room for smaller ones.
        left = room - sizes[kept].sum()
        waiting = waiting[~kept[waiting] & (sizes[waiting] <= left)]
        kept[waiting[np.cumsum(sizes[waiting]) <= left]] = True
    ends = np.cumsum([len(each.labels.count) for each in groups])
    return list(map(_only, groups, np.split(kept, ends[:-1])))


def _listed(families: _Families, width: int) -> tuple[Ids, Doubles]:
    """The word n-grams, padded on the left with -1, and their counts."""
    labels, count = families.labels.rows, families.labels.count
    length = sum(pieces.rows.shape[1] for pieces in families.pieces)
    family, rows = np.arange(len(count)), np.full((len(count), width - length), -1, np.int32)
    for place, pieces in enumerate(families.pieces):
        own = labels[family, place]
        sizes = np.diff(pieces.offsets)[own]
        chosen = spans(pieces.offsets[own], sizes)
        rows = np.hstack([np.repeat(rows, sizes, axis=0), pieces.rows[chosen]])
        family, count = np.repeat(family, sizes), np.repeat(count, sizes) * pieces.count[chosen]
    return rows, count


def template_model(found: TemplateCounts, unigrams: Doubles | None = None) -> BackoffModel:
    """Interpolate the orders, and last of all `unigrams`, or else equal probabilities.

    Expected counts need no discounts. As in Kneser-Ney, a lower order is made for the events that
    reach it: departures from the templates, wildcards, and the families that were not listed.
    """
    trie, count, parent = found.counts.trie, found.counts.count, found.counts.trie.parents()
    reaching = count.copy()
    for order in range(trie.order, 1, -1):
        level = trie.level(order)
        resolved = count[level] - _DEPARTURE * reaching[level]
        reaching -= totals_by(trie.suffix[level], resolved, len(trie))
    np.maximum(reaching, 0.0, out=reaching)
    occurs = count[: trie.histories].copy()
    occurs[START : START + 1] = 1.0
    unlisted = np.maximum(occurs - totals_by(parent, count, trie.histories), 0.0)
    unlisted[0] = found.free
    total = totals_by(parent, reaching, trie.histories) + unlisted
    prob = (1 - _DEPARTURE) * reaching / np.where(total > 0, total, 1.0)[parent]
    backoff = 1 - totals_by(parent, prob, trie.histories)
    words = trie.vocabulary_size - 1
    prob[trie.level(1)] += backoff[0] * (1 / words if unigrams is None else unigrams)
    for order in range(2, trie.order + 1):
        level = trie.level(order)
        prob[level] += backoff[parent[level]] * prob[trie.suffix[level]]
    prob[: START + 1] = 0.0
    return from_backoffs(found.counts.vocabulary, trie, prob, backoff)
