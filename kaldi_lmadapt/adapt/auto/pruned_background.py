"""Pruning a model to a bounded size, so that tuning costs no more for a larger one.

An n-gram's frequency is taken to be the product of the probabilities along it. In a Kneser-Ney
model that is nearer to its share of the distinct n-grams than of the tokens. It prunes as well here
as the stationary distribution does, gives better word classes, and takes a tenth of the time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.resize.pruning import backoff_log_ratios, top_k_ngrams
from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Singles
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.sweeps import Block

MOST_NGRAMS = 2_500_000
_RAREST_BIGRAM = 5e-8  # Clustering rounds rarer ones to a count of 0.


@dataclass(frozen=True, eq=False)
class PrunedBackground:
    """If it `is_pruned`, `model` lacks the n-grams that matter least.

    The frequencies are those in the whole model.
    """

    model: BackoffModel
    is_pruned: bool
    word_frequency: Doubles
    bigrams: Ids
    bigram_frequency: Doubles

    @classmethod
    def from_model(cls, model: BackoffModel, text: Text) -> PrunedBackground:
        """An n-gram matters as far as it is frequent, and differs from its backed-off value."""
        frequencies, most = _low_order_frequencies(model), MOST_NGRAMS + model.trie.vocabulary_size
        if len(model.trie) <= most:
            return cls(model, False, *frequencies)
        keep = top_k_ngrams(model.trie, _importance(model, text), most)
        return cls(model.subset(keep).with_solved_backoffs(), True, *frequencies)


def _as_histories(words: Doubles) -> Doubles:
    """Sentences start as often as they end."""
    histories = words.copy()
    histories[BOS] = words[EOS]
    return histories


def _low_order_frequencies(model: BackoffModel) -> tuple[Doubles, Ids, Doubles]:
    """The words' frequencies; the bigrams that are not too rare, and theirs."""
    trie, words = model.trie, model.unigrams
    if trie.order == 1:
        return words, np.empty((0, 2), np.int32), np.empty(0)
    sizes = np.diff(trie.child[1 : len(words) + 2])
    first = np.repeat(np.arange(len(words), dtype=np.int32), sizes)
    frequency = model.probabilities(trie.level(2))
    frequency *= _as_histories(words)[first]
    kept = frequency >= _RAREST_BIGRAM
    return words, np.column_stack([first[kept], trie.word[trie.level(2)][kept]]), frequency[kept]


def _importance(model: BackoffModel, text: Text) -> Singles:
    """A history counts as often as the model and the text have it, together."""
    trie = model.trie
    importance = np.zeros(len(trie), np.float32)
    importance[trie.level(1)] = _as_histories(model.unigrams)
    in_text = Events.from_tokens(trie, text.tokens).history
    for _ in range(1, trie.order):
        nodes, count = np.unique(in_text, return_counts=True)
        importance[nodes] += count / len(in_text)
        in_text = trie.suffix[in_text]

    def spread(block: Block) -> None:
        if block.histories.start:
            prob = np.exp(LN10 * model.logp[block.entries])
            importance[block.entries] += block.spread(trie, importance[block.histories]) * prob

    def scale(block: Block) -> None:
        importance[block.entries] *= np.abs(backoff_log_ratios(model, block))

    model.structure.by_level(spread, "finding the LM's frequencies")
    model.structure.by_level(scale)
    importance[: trie.starts[2]] = np.inf
    return importance
