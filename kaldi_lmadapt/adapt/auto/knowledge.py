"""What is known before the text is fitted: the background, the further sources, word classes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from kaldi_lmadapt.adapt.method import Task
from kaldi_lmadapt.adapt.methods.interpolation import tuned_weights
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.mixing import interpolated
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import union

from .class_ngrams import ClassNgram, cluster_words, word_weights
from .core import Core
from .likely_ngrams import likely_ngrams

_LEAST_WEIGHT_FOR_CLASSES = 0.15  # In the prior. A lesser source is not worth class models.
_SOURCE_CLUSTERINGS = slice(None, None, 2)
_SOURCE_WORDS_WEIGHT = 5  # A source's classes lean this much more on the prior's word frequencies.


@dataclass(frozen=True, eq=False)
class Knowledge:
    """`others` are the cores of the background and of each source, and `prior` is their mixture.

    `is_whole` says whether the background's core is all of it. `frequency` has each word's in the
    prior, and `labels` its class in each clustering.
    """

    others: list[BackoffModel]
    is_whole: bool
    prior: BackoffModel
    frequency: Doubles
    labels: list[Ids]
    source_classes: list[ClassNgram]
    source_ngrams: list[Trie]

    @classmethod
    def from_task(cls, task: Task[BackoffModel], text: Text) -> Knowledge:
        cores = [Core.from_model(task.background, text)]
        cores += [Core.from_model(source.model(task.order), text) for source in task.sources]
        others = [core.model for core in cores]
        weights = tuned_weights(others, text) if task.sources else np.ones(1)
        prior = interpolated(others, weights) if task.sources else others[0]
        frequency = np.einsum("m,mw->w", weights, [core.word_frequency for core in cores])
        labels = cluster_words(cores, weights, text)
        classes, ngrams, shares = [], [], word_weights(text, _SOURCE_WORDS_WEIGHT * frequency)
        for source, weight in zip(task.sources, weights[1:], strict=True):
            if weight >= _LEAST_WEIGHT_FOR_CLASSES:
                sample = source.text()
                own = [
                    ClassNgram(sample, each, shares, task.order)
                    for each in labels[_SOURCE_CLUSTERINGS]
                ]
                classes += own
                ngrams.append(likely_ngrams(own, sample, task.order, weight))
        return cls(others, cores[0].is_whole, prior, frequency, labels, classes, ngrams)

    def classes_of(self, text: Text, order: int) -> list[ClassNgram]:
        shares = word_weights(text, self.frequency)
        return list(ordered_map(lambda label: ClassNgram(text, label, shares, order), self.labels))

    def with_likely(self, ngrams: Trie) -> Trie:
        """These n-grams, and those that the sources' class models favour."""
        return reduce(lambda a, b: union(a, b)[0], self.source_ngrams, ngrams)
