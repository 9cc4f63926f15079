"""Hierarchical maximum entropy with the prediction factored through word classes.

Each factor is a problem of its own for the engine, with its own variances. Its chain of contexts
has the shape of a back-off model's histories, with one root for each class that can be given.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from kaldi_lmadapt.adapt.engine.model import scaled_masses
from kaldi_lmadapt.adapt.tuning.heldout import hold_out
from kaldi_lmadapt.adapt.word_clustering import exchange_clustering
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, offsets_of, totals_by
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS
from kaldi_lmadapt.ngram.class_model import Factor, FactoredModel, chain_symbols, longest, lookup
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.sweeps import Layout, forward
from kaldi_lmadapt.ngram.trie import with_suffixes

from .prior import DomainCounts
from .training import train_hierarchy

log = logging.getLogger(__name__)

_MOST_CLASSES = 10_000
_PASSES = 8


@dataclass(frozen=True, eq=False)
class _Ngrams:
    """A text's distinct events, and how often each occurs."""

    rows: Ids
    count: Doubles

    @classmethod
    def from_text(cls, text: Text, order: int) -> _Ngrams:
        trie = count_text(text, order).trie
        count = np.bincount(Events.from_tokens(trie, text.tokens).entry)
        nodes = np.flatnonzero(count)
        return cls(trie.rows(nodes, order), count[nodes].astype(np.float64))


class _FactorSpace:
    """The features of one factor: what the text has at all, and what the background has twice."""

    def __init__(self, labels: Ids, level: int, background: _Ngrams, text: _Ngrams) -> None:
        self._labels, self._level, base = labels, level, labels.shape[1] + 1
        rows = np.concatenate([background.rows, text.rows])
        count = np.concatenate([background.count, 2 * text.count])
        context, target = (
            labels[level - 1, rows[:, -1]].astype(np.int64),
            labels[level, rows[:, -1]],
        )
        contexts = [np.arange(labels[level - 1].max() + 1)]
        words = np.arange(BOS + 1, labels.shape[1])
        entries = [
            np.unique(labels[level - 1, words].astype(np.int64) * base + labels[level, words])
        ]
        alive = np.arange(len(rows))
        for step, symbols in enumerate(chain_symbols(labels, rows), 1):
            alive = alive[symbols[alive] >= 0]
            keys, which = np.unique(
                (context[alive] + 1) * base + symbols[alive], return_inverse=True
            )
            pairs, pair = np.unique(which * base + target[alive], return_inverse=True)
            # As without classes, contexts within the most recent word have no cut-off.
            pairs = pairs[
                totals_by(pair, count[alive], len(pairs)) >= (2 if step >= len(labels) else 1)
            ]
            used = np.zeros(len(keys), bool)
            used[pairs // base] = True
            number = np.cumsum(used) - 1 + sum(map(len, contexts))
            contexts.append(keys[used])
            entries.append(number[pairs // base] * base + pairs % base)
            context[alive] = number[which]
            alive = alive[used[which]]
        self._contexts, self._entries = np.concatenate(contexts), np.concatenate(entries)
        owner, back = self._entries // base, self._contexts // base - 1
        suffix = lookup(self._entries, back[owner] * base + self._entries % base) + 1
        self._layout = Layout(
            offsets_of(np.bincount(owner, minlength=len(back)), 1),
            np.maximum(back, 0),
            np.append(0, suffix),
            offsets_of(np.array([len(keys) for keys in contexts])),
        )
        self._prior = np.append(0.0, np.ones(len(suffix))), (back >= 0).astype(np.float64)
        self._features: Index = np.arange(1, len(suffix) + 1)

    def sample(self, ngrams: _Ngrams) -> DomainCounts:
        context, entry = longest(
            self._contexts, self._entries, self._labels, self._level, ngrams.rows
        )
        count = totals_by(entry + 1, ngrams.count, len(self._entries) + 1)
        weight = totals_by(context, ngrams.count, len(self._contexts))
        return DomainCounts.from_counts(
            self._layout,
            self._prior,
            self._features,
            weight,
            with_suffixes(self._layout.suffix, count),
        )

    def factor(self, weights: Doubles) -> Factor:
        mass = scaled_masses(self._layout, self._prior[0], self._features, weights)
        total = np.maximum(forward(self._layout, mass, self._prior[1]).total, 1e-300)
        logs = (np.log10(values).astype(np.float32) for values in (total, mass[1:]))
        return Factor(self._contexts, self._entries, *logs)


def class_maxent(
    background: Text, text: Text, dev: Text | None, *, order: int, classes: Sequence[int]
) -> FactoredModel:
    """`classes` holds the number of classes at each level, from coarse to fine."""
    if list(classes) != sorted(set(classes)) or not 2 <= classes[0] <= classes[-1] <= _MOST_CLASSES:
        raise LmAdaptError(f"--classes must rise, from 2 to at most {_MOST_CLASSES}, as in 50,500.")
    train, heldout = hold_out(text, dev)
    labels = _class_tree(background, train, classes)
    general, tuning, held = (
        _Ngrams.from_text(each, order) for each in (background, train, heldout)
    )
    whole = _Ngrams.from_text(text, order) if dev is None else None

    def factor(level: int) -> Factor:
        log.info("factor %d of %d", level, len(labels) - 1)
        space_for = partial(_FactorSpace, labels, level, general)
        space, weights = train_hierarchy(space_for, general, tuning, held, whole)
        return space.factor(weights)

    factors = [factor(level) for level in range(1, len(labels))]
    return FactoredModel(text.vocabulary, order, labels, factors)


def _class_tree(background: Text, text: Text, classes: Sequence[int]) -> Ids:
    """Cluster the words into the finest classes, then those classes into coarser ones."""
    bigrams = [_Ngrams.from_text(each, 2) for each in (background, text)]
    rows = np.concatenate([each.rows for each in bigrams])
    count = np.concatenate([bigrams[0].count, 2 * bigrams[1].count]).astype(np.int64)
    labels = [np.arange(len(text.vocabulary), dtype=np.int32)]
    for wanted in reversed(classes):
        size = int(labels[0].max()) + 1
        left, right = labels[0][rows].T.copy()
        labels.insert(
            0, exchange_clustering(left, right, count, size, min(wanted, size), _PASSES)[labels[0]]
        )
    return np.stack([np.zeros_like(labels[0]), *labels])
