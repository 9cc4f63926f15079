"""A cache of a recording's words, in which no utterance predicts itself.

It holds single words. Longer n-grams lower the perplexity further, but repeat the recogniser's
errors and raise the word error rate.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, totals_by
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.ngram.model import BackoffModel, from_probabilities
from kaldi_lmadapt.ngram.trie import TrieBuilder

from .hypotheses import FirstPassHypothesis

_SMOOTHING = 2.0  # This many pseudo-events follow the background's word frequencies.


class Cache:
    def __init__(self, hypotheses: Sequence[FirstPassHypothesis], frequencies: Doubles) -> None:
        self._hypotheses, self._prior = hypotheses, _SMOOTHING * frequencies
        self._count = self._counts(hypotheses)

    def _counts(self, hypotheses: Sequence[FirstPassHypothesis]) -> Doubles:
        words = np.concatenate([each.words for each in hypotheses])
        return totals_by(
            words, np.concatenate([each.count for each in hypotheses]), len(self._prior)
        )

    def probabilities(self, utterance: int, words: Ids) -> Doubles:
        """From the expected counts of all the other utterances."""
        own = self._counts([self._hypotheses[utterance]])
        count = np.maximum(self._count - own, 0.0) + self._prior
        return count[words] / count.sum()

    def to_backoff_model(self, vocabulary: Vocabulary) -> BackoffModel:
        """The cache of all the utterances, as a unigram model."""
        count = self._count + self._prior
        trie = TrieBuilder(len(vocabulary)).finish()
        return from_probabilities(vocabulary, trie, np.append(0.0, count / count.sum()))
