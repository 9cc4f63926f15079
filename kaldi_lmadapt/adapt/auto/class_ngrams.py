"""Class n-gram models of the in-domain text, which guess at the n-grams that it lacks.

p(w|h) = p(class of w | classes of h) · p(w | class of w)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_lmadapt.adapt.word_clustering import exchange_clustering
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Singles, totals_by
from kaldi_lmadapt.base.compute.threads import ordered_map, over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary
from kaldi_lmadapt.ngram.counts import count_text, count_tokens
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.model import BackoffModel, score_rows
from kaldi_lmadapt.ngram.stationary import Chain
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import subset

_CLASSES = (100, 400)
_PASSES = 4
_BACKGROUND_TOKENS = 4e6  # The background counts as so much text when clustering.
_MOST_SAMPLED, _MOST_COPIES, _REPLACED = 6_000_000, 30, 0.8


@dataclass(frozen=True, eq=False)
class WordClasses:
    """Clusterings of the vocabulary, and each word's share of the background's text."""

    labels: list[Ids]
    frequency: Doubles


def cluster_words(background: BackoffModel, text: Text) -> WordClasses:
    """Cluster on the text's bigrams, and on those that the background would generate."""
    chain = Chain(background)
    expected = np.maximum(chain.expected(chain.stationary(tolerance=0.01)), 0.0)
    counts, size = count_text(text, 2), len(text.vocabulary)
    rows, weights = [np.empty((0, 2), np.int32)], [np.empty(0, np.int64)]
    for trie, values, scale in (
        (background.trie, expected, _BACKGROUND_TOKENS),
        (counts.trie, counts.count, 2.0),
    ):
        if trie.order > 1:
            rounded = (values[trie.level(2)] * scale + 0.7).astype(np.int64)
            rows.append(trie.rows(np.flatnonzero(rounded) + trie.starts[2], 2))
            weights.append(rounded[rounded > 0])
    (left, right), weight = np.concatenate(rows).T.copy(), np.concatenate(weights)

    def cluster(classes: int) -> Ids:
        label = (
            exchange_clustering(left, right, weight, size, min(classes, size), _PASSES) + FIRST_WORD
        )
        label[:FIRST_WORD] = range(FIRST_WORD)
        return np.unique(label, return_inverse=True)[1].astype(np.int32)

    return WordClasses(list(ordered_map(cluster, list(_CLASSES))), expected[1 : size + 1].copy())


class ClassNgram:
    def __init__(self, text: Text, label: Ids, frequency: Doubles, order: int) -> None:
        self.vocabulary, self.order, self.label = text.vocabulary, order, label
        names = Vocabulary(f"{number:06}" for number in range(FIRST_WORD, label.max() + 1))
        classes = Text(names, label[text.tokens], text.groups)
        self._model = kneser_ney(count_text(classes, order), warn=False)
        weight = text.word_counts() + frequency * min(0.3 * text.words, 1e5) + 1e-9
        self._share = weight / totals_by(label, weight, 0)[label]
        self._log_share = np.log10(self._share)

    def score_tokens(self, tokens: Ids) -> Doubles:
        scores = self._model.score_tokens(np.where(tokens < 0, tokens, self.label[tokens]))
        return scores + np.where(tokens < 0, 0.0, self._log_share[tokens])

    def sample(self, words: Ids, draws: Doubles) -> Ids:
        """A word from the class of each given word, for uniform draws."""
        members, cumulative = self._members
        place = np.searchsorted(cumulative, self.label[words] + np.clip(draws, 1e-9, 1 - 1e-9))
        return members[np.minimum(place, len(members) - 1)]

    @cached_property
    def _members(self) -> tuple[Ids, Doubles]:
        members = np.argsort(self.label, kind="stable").astype(np.int32)
        return members, np.cumsum(self._share[members])


def score_nodes(models: Sequence[ClassNgram], trie: Trie) -> Singles:
    """Each model's log10 probability of each n-gram of a trie."""
    scores = np.empty((len(models), len(trie)), np.float32)

    def score(low: int, high: int) -> None:
        rows = trie.rows(np.arange(low, high), trie.order)
        scores[:, low:high] = [score_rows(model, rows) for model in models]

    over_ranges(score, 0, len(trie), 1 << 16)
    return scores


def likely_ngrams(models: Sequence[ClassNgram], text: Text, order: int) -> Trie:
    """The n-grams that recur when the text's words are swapped for others of their classes.

    A back-off model can follow the class models only on the n-grams that it lists.
    """
    if len(text.tokens) > _MOST_SAMPLED // 2:
        step = -(-2 * len(text.tokens) // _MOST_SAMPLED)
        text = text.select(np.arange(0, text.sentences, step))

    def copy(number: int) -> Ids:
        random, tokens = np.random.default_rng(number), text.tokens.copy()
        swap = (tokens >= FIRST_WORD) & (random.random(len(tokens)) < _REPLACED)
        tokens[swap] = models[number % len(models)].sample(tokens[swap], random.random(swap.sum()))
        return tokens

    copies = range(int(np.clip(_MOST_SAMPLED // len(text.tokens), 2, _MOST_COPIES)))
    tokens = np.concatenate(list(ordered_map(copy, copies)))
    trie, count = count_tokens(tokens, len(text.vocabulary), order)
    keep = count >= 2
    keep[: trie.starts[2]] = True
    return subset(trie, keep)
