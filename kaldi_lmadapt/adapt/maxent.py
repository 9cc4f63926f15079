"""Hierarchical Bayesian maximum entropy (Alumäe and Kurimo, ACL 2010), as a back-off model.

The features are every unigram and bigram, every in-domain n-gram, and the background's longer
n-grams that occur twice. The prior is uniform, so the result has an exact ARPA form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Index
from ..corpus.text import Text
from ..ngram.counts import count_text
from ..ngram.model import BackoffModel
from ..ngram.sweeps import Layout
from ..ngram.trie import START
from ..ngram.trie_sets import closed, subset, union
from .engine import reweighted
from .heldout import split
from .hierarchical import Sample
from .maxent_training import trained
from .observed import Events


@dataclass(frozen=True, eq=False)
class FeatureSet:
    uniform: BackoffModel
    features: Index

    @classmethod
    def of(cls, background: Text, text: Text, order: int) -> FeatureSet:
        counts = count_text(background, order)
        keep = counts.count >= 2
        keep[: counts.trie.starts[min(3, counts.trie.order + 1)]] = True
        trie = union(
            subset(counts.trie, closed(counts.trie, keep))[0], count_text(text, order).trie
        )[0]
        logp, bow = np.zeros(len(trie), np.float32), np.zeros(trie.histories, np.float32)
        uniform = BackoffModel(text.vocabulary, trie, logp, bow, np.zeros(len(trie), bool))
        return cls(uniform, np.arange(START + 1, len(trie)))

    def sample(self, text: Text) -> Sample:
        trie = self.uniform.trie
        events = Events.of(trie, text.tokens)
        weight, count = events.history_weights(trie), events.counts(trie)
        return Sample.of(Layout.of(trie), self.uniform.linear(), self.features, weight, count)


def maxent(
    background: Text, text: Text, dev: Text | None, *, order: int, shrink: bool = True
) -> BackoffModel:
    """All the texts are over one vocabulary. Without `shrink`, this is the paper's model."""
    train, heldout = split(text, dev)
    space, weights = trained(
        lambda domain: FeatureSet.of(background, domain, order),
        background,
        train,
        heldout,
        text if dev is None else None,
        shrink=shrink,
    )
    return reweighted(space.uniform, space.features, weights)
