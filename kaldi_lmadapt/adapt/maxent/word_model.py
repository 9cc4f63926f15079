"""Hierarchical Bayesian maximum entropy (Alumäe and Kurimo, ACL 2010), as a back-off model.

The features are every unigram and bigram, every in-domain n-gram, and the background's longer
n-grams that occur twice. The prior is uniform, so the result has an exact ARPA form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.engine.model import apply_weights
from kaldi_lmadapt.adapt.tuning.heldout import hold_out
from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie import START
from kaldi_lmadapt.ngram.trie_sets import closed, subset, union

from .prior import DomainCounts
from .training import train_hierarchy


@dataclass(frozen=True, eq=False)
class FeatureSet:
    uniform: BackoffModel
    features: Index

    @classmethod
    def from_texts(cls, background: Text, text: Text, order: int) -> FeatureSet:
        counts = count_text(background, order)
        keep = counts.count >= 2
        keep[: counts.trie.starts[min(3, counts.trie.order + 1)]] = True
        trie = union(
            subset(counts.trie, closed(counts.trie, keep))[0], count_text(text, order).trie
        )[0]
        logp, bow = np.zeros(len(trie), np.float32), np.zeros(trie.histories, np.float32)
        uniform = BackoffModel(text.vocabulary, trie, logp, bow, np.zeros(len(trie), bool))
        return cls(uniform, np.arange(START + 1, len(trie)))

    def sample(self, text: Text) -> DomainCounts:
        trie = self.uniform.trie
        events = Events.from_tokens(trie, text.tokens)
        weight, count = events.history_weights(trie), events.counts(trie)
        return DomainCounts.from_counts(
            Layout.from_trie(trie), self.uniform.linear(), self.features, weight, count
        )


def maxent(
    background: Text, text: Text, dev: Text | None, *, order: int, shrink: bool = True
) -> BackoffModel:
    """All the texts are over one vocabulary. Without `shrink`, this is the paper's model."""
    train, heldout = hold_out(text, dev)
    space, weights = train_hierarchy(
        lambda domain: FeatureSet.from_texts(background, domain, order),
        background,
        train,
        heldout,
        text if dev is None else None,
        shrink=shrink,
    )
    return apply_weights(space.uniform, space.features, weights)
