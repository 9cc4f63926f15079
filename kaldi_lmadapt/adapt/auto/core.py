"""The part of a model that is worth tuning on, so that tuning costs no more for a larger model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.resize.pruning import worthiest
from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Singles
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.stationary import Chain
from kaldi_lmadapt.ngram.sweeps import Block, Layout

MOST_NGRAMS = 2_500_000
_STEPS = 3  # From the text's histories toward the model's own. Rough frequencies will do.
_RAREST_BIGRAM = 5e-8  # Of the tokens. Clustering rounds rarer ones to a count of 0.


@dataclass(frozen=True, eq=False)
class Core:
    """`model` lacks the n-grams that matter least, unless it `is_whole`.

    The frequencies are shares of the tokens that the whole model generates.
    """

    model: BackoffModel
    is_whole: bool
    word_frequency: Doubles
    bigrams: Ids
    bigram_frequency: Doubles

    @classmethod
    def from_model(cls, model: BackoffModel, text: Text) -> Core:
        """An n-gram matters as far as it is frequent, in the model or after the text's histories,
        and differs from its backed-off value.
        """
        trie, chain = model.trie, Chain(model)
        in_text = Events.from_tokens(trie, text.tokens).history
        weight = np.zeros(trie.histories)
        np.add.at(weight, in_text, 1 / len(in_text))
        for _ in progress(range(_STEPS), "finding the LM's frequencies", "steps"):
            chain.advance(weight)
        frequency = chain.expected(weight, np.float32)
        pairs = slice(trie.starts[2], trie.starts[min(3, trie.order + 1)])
        bigrams = pairs.start + np.flatnonzero(frequency[pairs] >= _RAREST_BIGRAM)
        of_words, of_bigrams = (frequency[each].astype(float) for each in (trie.level(1), bigrams))
        del frequency
        is_whole, part = len(trie) <= MOST_NGRAMS + trie.vocabulary_size, model
        if not is_whole:
            np.add.at(weight, in_text, 1 / len(in_text))
            worth = chain.expected(weight, np.float32)
            del chain, weight
            _weigh_by_lift(model, worth)
            worth[: trie.starts[2]] = np.inf
            keep = worthiest(trie, worth, MOST_NGRAMS + trie.vocabulary_size)
            part = model.only(keep).with_solved_backoffs()
        return cls(part, is_whole, of_words, trie.rows(bigrams, 2), of_bigrams)


def _weigh_by_lift(model: BackoffModel, worth: Singles) -> None:
    def weigh(block: Block) -> None:
        backed_off = block.spread(model.trie, model.bow[block.histories])
        backed_off += model.logp[model.trie.suffix[block.entries]]
        worth[block.entries] *= np.abs(model.logp[block.entries] - backed_off)

    Layout.from_trie(model.trie).by_level(weigh)
