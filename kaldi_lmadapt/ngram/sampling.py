"""Drawing sentences from a back-off model."""

from __future__ import annotations

import math

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Links, Singles
from kaldi_lmadapt.base.compute.kernels import ZERO, inline, kernel
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS

from .model import BackoffModel
from .trie import START, extend, search

_LONGEST_SENTENCE = 200  # For a model that hardly ever ends one.
_MOST_REJECTIONS = 200  # For a history that lists nearly all that its suffix predicts.
_DRAWS_PER_TOKEN = 16  # Several times what is needed; the draws are reused if they run out.
_STRIDE = 16  # A running total of the probabilities is kept, as a mark, at every so many nodes.


def draw_text(model: BackoffModel, tokens: int, seed: int = 0) -> Text:
    """Sentences that the model generates, of about so many tokens in all. None is empty."""
    trie = model.trie

    def totals(low: int, high: int) -> Doubles:
        return np.add.reduceat(
            model.probabilities(slice(low, high)), np.arange(0, high - low, _STRIDE)
        )

    marks = np.cumsum(np.concatenate([[0.0], *over_ranges(totals, 0, len(trie))]))
    draws = np.random.default_rng(seed).random(_DRAWS_PER_TOKEN * tokens)
    drawn = np.empty(tokens + _LONGEST_SENTENCE + 2, np.int32)
    size = _draw(trie.child, trie.word, trie.suffix, model.logp, marks, draws, tokens, drawn)
    drawn = drawn[:size]
    groups = np.zeros(np.count_nonzero(drawn == BOS), np.int32)
    text = Text(model.vocabulary, drawn, groups, "text drawn from the LM")
    has_words = np.diff(text.offsets) > 2
    return text.select(has_words) if has_words.any() else text


@inline
def _probability(logp: Singles, node: int) -> float:
    return math.exp(LN10 * logp[node]) if node > START else 0.0


@kernel
def _total_before(logp: Singles, marks: Doubles, node: int) -> float:
    total = marks[node // _STRIDE]
    for earlier in range(node - node % _STRIDE, node):
        total += _probability(logp, earlier)
    return total


@kernel
def _reaching(logp: Singles, marks: Doubles, low: int, high: int, target: float) -> int:
    """The node in ``low:high`` at which the running total passes the target, or else the last."""
    first, last = low // _STRIDE, (high - 1) // _STRIDE
    while first < last:
        middle = (first + last + 1) // 2
        if marks[middle] <= target:
            first = middle
        else:
            last = middle - 1
    total = marks[first]
    for node in range(first * _STRIDE, high):
        total += _probability(logp, node)
        if node >= low and total > target:
            return node
    return high - 1


@kernel
def _draw(
    child: Links,
    word: Ids,
    suffix: Links,
    logp: Singles,
    marks: Doubles,
    draws: Doubles,
    wanted: int,
    drawn: Ids,
) -> int:
    """A draw that no entry of a history takes goes to the history's suffix.

    There it may hit a word that a longer history lists. That word has had its chance already, so
    the draw is rejected, and made again below the shortest history that lists it.
    """
    size = used = 0
    while size < wanted:
        first = size
        drawn[size] = BOS
        size += 1
        state = START if len(child) - 1 > START else 0
        while drawn[size - 1] != EOS:
            history, rejections, chosen = state, 0, -1
            while chosen < 0:
                low, high = ZERO + child[history], ZERO + child[history + 1]
                target = _total_before(logp, marks, low) + draws[used % len(draws)]
                used += 1
                if history > 0 and target >= _total_before(logp, marks, high):
                    history = suffix[history]
                    continue
                candidate = word[_reaching(logp, marks, low, high, target)]
                longer, listed_at = state, 0
                while longer != history:
                    if search(word, child[longer], child[longer + 1], candidate) >= 0:
                        listed_at = longer
                    longer = suffix[longer]
                if listed_at > 0 and rejections < _MOST_REJECTIONS:
                    history = suffix[listed_at]
                    rejections += 1
                else:
                    chosen = candidate
            drawn[size] = chosen if size - first <= _LONGEST_SENTENCE else EOS
            size += 1
            node = extend(child, word, suffix, state, chosen)
            state = node if node < len(child) - 1 else suffix[node]
    return size
