"""Ranking documents for a query whose words are uncertain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, totals_by
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD
from kaldi_lmadapt.ngram.counts import count_tokens
from kaldi_lmadapt.ngram.trie import Trie

from .index import DocumentIndex

_K1, _B = 1.2, 0.75
_DIRICHLET = (1000.0, 50.0, 10.0)  # By order.


@dataclass(frozen=True, eq=False)
class Query:
    """Words in the index's ids, with -1 between stretches, and the confidence in each."""

    tokens: Ids
    confidence: Doubles

    def terms(self) -> tuple[Index, Doubles]:
        """The distinct words, and their summed confidences."""
        real = self.tokens >= FIRST_WORD
        counts = totals_by(self.tokens[real], self.confidence[real], 0)
        words = np.flatnonzero(counts)
        return words, counts[words]


def rank(index: DocumentIndex, query: Query, ranker: str, count: int) -> tuple[Index, Doubles]:
    """The best documents and their scores. One that has none of the query's words is left out."""
    words = query.terms()[0]
    candidates = np.flatnonzero(np.bincount(index.postings(words)[1], minlength=len(index)))
    if not len(candidates):
        return candidates, np.empty(0)
    scores = RANKERS[ranker](index, query)[candidates]
    best = np.argsort(-scores, kind="stable")[:count]
    return candidates[best], scores[best]


def _tfidf(index: DocumentIndex, query: Query) -> Doubles:
    """The cosine, with logarithmic term frequencies."""
    words, counts = query.terms()
    weight = np.where(counts > 1, 1 + np.log(counts), counts) * index.idf[words]
    which, document, frequency = index.postings(words)
    products = (weight * index.idf[words])[which] * (1 + np.log(frequency))
    return totals_by(document, products, len(index)) / index.norms / np.sqrt((weight**2).sum())


def _bm25(index: DocumentIndex, query: Query) -> Doubles:
    words, counts = query.terms()
    which, document, frequency = index.postings(words)
    damping = _K1 * (1 - _B + _B * index.lengths / index.lengths.mean())
    gain = frequency * (_K1 + 1) / (frequency + damping[document])
    return totals_by(document, (counts * index.idf[words])[which] * gain, len(index))


def _kl(order: int, index: DocumentIndex, query: Query) -> Doubles:
    """Choi and Oh's distance, negated and without its constant, summed over orders up to `order`.

        Σ q(hw) · log(1 + c_d(hw) / (μ · p(w|h, collection)))  +  Σ q(h) · log(μ / (μ + c_d(h)))

    This is their equation 4 for document models with Dirichlet smoothing.
    """
    words, counts = query.terms()
    which, document, frequency = index.postings(words)
    prior = _DIRICHLET[0] * index.word_counts[words] / index.lengths.sum()
    scores = totals_by(document, counts[which] * np.log1p(frequency / prior[which]), len(index))
    scores -= counts.sum() * np.log1p(index.lengths / _DIRICHLET[0])
    if order > 1:
        scores += _longer_ngrams(order, index, query)
    return scores / counts.sum()


def _longer_ngrams(order: int, index: DocumentIndex, query: Query) -> Doubles:
    """One pass over the collection, since the index lists single words only."""
    tokens = np.where(query.tokens >= FIRST_WORD, query.tokens, np.int32(-1))
    trie = count_tokens(tokens, len(index.vocabulary), order)[0]
    parent, scores = trie.parents(), np.zeros(len(index))
    asked, found = trie.walk(tokens)[1], trie.walk(index.tokens)[1]
    places = np.flatnonzero(found >= trie.starts[2])
    found, document = found[places], np.searchsorted(index.bounds, places, "right") - 1
    for length in range(2, trie.order + 1):
        mu, sure = _DIRICHLET[length - 1], query.confidence.copy()
        for back in range(1, length):
            sure[back:] *= query.confidence[:-back]
        wanted = totals_by(_suffixes(trie, asked, length), sure, len(trie))
        wanted[: trie.starts[length]] = 0.0
        node, where, count = _occurrences(trie, found, document, length)
        if length == 2:
            heads = np.unique(parent[trie.level(2)])
            which, head_where, frequency = index.postings(heads - 1)
            head, head_count = heads[which], frequency.astype(float)
        else:
            head, head_where, head_count = _occurrences(trie, found, document, length - 1)
        collection = totals_by(node, count, len(trie))[node]
        collection /= totals_by(head, head_count, len(trie))[parent[node]]
        scores += totals_by(where, wanted[node] * np.log1p(count / (mu * collection)), len(index))
        contexts = totals_by(parent, wanted, len(trie))
        scores -= totals_by(head_where, contexts[head] * np.log1p(head_count / mu), len(index))
    return scores


def _suffixes(trie: Trie, nodes: Index, length: int) -> Index:
    for _ in range(length, trie.order):
        nodes = np.where(nodes >= trie.starts[length + 1], trie.suffix[nodes], nodes)
    return nodes


def _occurrences(
    trie: Trie, found: Index, document: Index, length: int
) -> tuple[Index, Ids, Doubles]:
    """The distinct (n-gram, document) pairs of one length, and their counts."""
    nodes = _suffixes(trie, found, length)
    long_enough = nodes >= trie.starts[length]
    pairs, counts = np.unique(nodes[long_enough] << 32 | document[long_enough], return_counts=True)
    return pairs >> 32, (pairs & 0xFFFFFFFF).astype(np.int32), counts.astype(float)


RANKERS: dict[str, Callable[[DocumentIndex, Query], Doubles]] = {
    "tfidf": _tfidf,
    "bm25": _bm25,
    "kl1": partial(_kl, 1),
    "kl2": partial(_kl, 2),
    "kl3": partial(_kl, 3),
}
