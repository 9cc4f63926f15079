"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman).

    p(w|h) = (a(hw) − D[a(hw)]) / a(h·) + γ(h) · p(w|h'),     γ(h) = Σ D[a(hw)] / a(h·)

``a`` is the count at the top order and after ``<s>``, and otherwise the number of distinct words
that precede the n-gram. Below the unigrams is the uniform distribution. In SRILM::

    ngram-count -kndiscount -interpolate -unk -gt3min 1 -gt4min 1 ...
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Links, Singles
from kaldi_lmadapt.base.compute.kernels import AHEAD, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.counts import Counts, count_text
from kaldi_lmadapt.ngram.model import BackoffModel, log10_of
from kaldi_lmadapt.ngram.sweeps import BackoffStructure, Block
from kaldi_lmadapt.ngram.trie import START, Trie

log = logging.getLogger(__name__)

_FALLBACK = (0.0, 0.5, 1.0, 1.5)


def kneser_ney(counts: Counts, *, warn: bool = True, reuse: bool = False) -> BackoffModel:
    """With `reuse`, the counts are overwritten, which saves a copy of them."""
    trie = counts.trie
    values = counts.count if reuse else counts.count.copy()
    _count_predecessors(trie.suffix, trie.starts[2], values)
    tallies = np.array([tally(values[trie.level(k + 1)]) for k in range(trie.order)])
    bow = _interpolate_all(trie, values, discounts(tallies, warn=warn))
    return BackoffModel(counts.vocabulary, trie, log10_of(values), bow, np.zeros(len(trie), bool))


def text_model(text: Text, order: int) -> BackoffModel:
    """A text's model for use inside a method, where too little text is no cause for a warning."""
    return kneser_ney(count_text(text, order), warn=False)


def adjusted_counts(trie: Trie, count: Doubles) -> Doubles:
    adjusted = count.copy()
    _count_predecessors(trie.suffix, trie.starts[2], adjusted)
    return adjusted


def tally(adjusted: Doubles) -> Index:
    """How many n-grams have the count 0, 1, 2, 3, 4, and more."""

    def piece(low: int, high: int) -> Index:
        return np.bincount(np.minimum(adjusted[low:high], 5).astype(np.int64), minlength=6)

    return sum(over_ranges(piece, 0, len(adjusted)), np.zeros(6, np.int64))


def discounts(tallies: Index, *, warn: bool = True) -> Doubles:
    """For each order's tally, the discounts of the counts 0, 1, 2, and 3 or more."""
    table, failed = np.tile(_FALLBACK, (len(tallies), 1)), []
    counts = np.arange(1, 4)
    for order, n in enumerate(tallies):
        if n[1:4].all():
            estimate = counts - (counts + 1) * n[1] / (n[1] + 2 * n[2]) * n[2:5] / n[1:4]
            if ((estimate > 0) & (estimate < counts)).all():
                table[order, 1:] = estimate
                continue
        failed.append(str(order + 1))
    if failed and warn:
        log.warning(
            "the text is too small or too repetitive for the Kneser-Ney discount formula "
            "at order %s; falling back to the fixed discounts 0.5, 1 and 1.5",
            ", ".join(failed),
        )
    return table


def _interpolate_all(trie: Trie, count: Doubles, table: Doubles) -> Singles:
    """Turn counts, in place, into probabilities. Returns the back-off weights, as log10."""
    bow = np.empty(trie.histories, np.float32)
    count[0] = 1 / (trie.vocabulary_size - 1)

    def step(block: Block) -> None:
        low, high = block.histories.start, block.histories.stop
        backoff = np.ones(high - low)
        _interpolate(trie.child, trie.suffix, trie.starts, table, count, backoff, low, high)
        bow[low:high] = log10_of(backoff)

    BackoffStructure.from_trie(trie).by_level(step)
    count[0] = count[START] = bow[0] = 0.0
    return bow


def interpolate_histories(
    offsets: Index, count: Doubles, lower: Doubles, discount: Doubles
) -> tuple[Doubles, Doubles]:
    """The same for some histories of one order, given each entry's lower-order probability."""
    values, backoff = np.concatenate([count, lower]), np.ones(len(offsets) - 1)
    suffix, starts = np.arange(len(count), len(values)), np.array([0, len(offsets)])
    _interpolate(offsets, suffix, starts, discount[None].copy(), values, backoff, 0, len(backoff))
    return values[: len(count)], backoff


@kernel
def _count_predecessors(suffix: Links, first_bigram: int, count: Doubles) -> None:
    # Only n-grams at the top order or after <s> are no one's suffix. Negative counts mark the rest.
    for node in range(first_bigram, len(suffix)):
        look_ahead(count, suffix, node + AHEAD)
        count[suffix[node]] = min(count[suffix[node]], 0.0) - 1.0
    for node in range(len(suffix)):
        count[node] = abs(count[node])


@kernel
def _interpolate(
    child: Links,
    suffix: Links,
    starts: Index,
    table: Doubles,
    values: Doubles,
    backoff: Doubles,
    low: int,
    high: int,
) -> None:
    order = 0
    while starts[order + 1] <= low:
        order += 1
    for history in range(low, high):
        total = taken = 0.0
        for node in range(child[history], child[history + 1]):
            look_ahead(values, suffix, node + AHEAD)
            total += values[node]
            taken += table[order, int(min(values[node], 3.0))]
        if total > 0:
            backoff[history - low] = taken / total
        for node in range(child[history], child[history + 1]):
            kept = values[node] - table[order, int(min(values[node], 3.0))]
            lower = backoff[history - low] * values[suffix[node]]
            values[node] = kept / max(total, 1e-300) + lower
