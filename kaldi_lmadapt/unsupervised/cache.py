"""A cache model of a recording, in which no utterance predicts itself."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Doubles, Ids, totals_by
from ..ngram.counts import trie_of
from ..ngram.model import BackoffModel, from_probabilities
from ..ngram.trie import START
from .hearing import Heard

_SMOOTHING = 2.0  # Each history backs off with this many pseudo-events.


class Cache:
    def __init__(self, heard: Sequence[Heard], frequencies: Doubles) -> None:
        self._heard, self._frequencies = heard, frequencies
        self.trie = trie_of(np.concatenate([each.rows for each in heard]), len(frequencies))
        self._parent = self.trie.parents()
        self._count = self._counts(heard)

    def _counts(self, heard: Sequence[Heard]) -> Doubles:
        entries = self.trie.match(np.concatenate([each.rows for each in heard]))[1]
        counts = np.concatenate([each.count for each in heard])
        return self.trie.with_suffixes(totals_by(entries, counts, len(self.trie)))

    def _smoothed(self, count: Doubles, rows: Ids) -> Doubles:
        trie = self.trie
        count[: START + 1] = 0.0
        total = totals_by(self._parent, count, len(trie))
        prob = self._frequencies[rows[:, -1]]
        for order in range(1, min(trie.order, rows.shape[1]) + 1):
            history, entry = trie.match(rows[:, -order:])
            seen = count[entry] * (entry >= trie.starts[order])
            chances = total[history] * (history >= trie.starts[order - 1])
            prob = (seen + _SMOOTHING * prob) / (chances + _SMOOTHING)
        return prob

    def probabilities(self, utterance: int, rows: Ids) -> Doubles:
        """From the expected counts of all the other utterances."""
        own = self._counts(self._heard[utterance : utterance + 1])
        return self._smoothed(np.maximum(self._count - own, 0.0), rows)

    def whole(self, like: BackoffModel) -> BackoffModel:
        """The cache of all the utterances, as a back-off model."""
        rows = self.trie.rows(np.arange(len(self.trie)), self.trie.order)
        return from_probabilities(
            like.vocabulary, self.trie, self._smoothed(self._count.copy(), rows)
        )
