"""Moving a model to another vocabulary."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Mask
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, UNK, Vocabulary

from .model import BackoffModel, from_probabilities
from .trie import Trie
from .trie_sets import subset

_RARE_QUANTILE = 0.05
_LEAST_ROOM = 1e-3


def with_vocabulary(model: BackoffModel, vocabulary: Vocabulary) -> BackoffModel:
    """Drop the words outside the vocabulary and add those missing; spellings must be equal.

    Dropped words give their unigram probability to the unknown word. A new word is as likely as
    the model's rarest ones, and is paid for by the unknown word, up to half of its probability;
    if that is less than 0.001, the other unigrams make up the difference. Longer n-grams keep
    their probabilities, and the back-off weights are computed again.
    """
    own = model.vocabulary.words
    if own[FIRST_WORD:] == vocabulary.words[FIRST_WORD:] and not model.implied[UNK + 1]:
        return replace(model, vocabulary=vocabulary)
    new_ids = vocabulary.ids(own, -1)
    new_ids[new_ids == UNK] = -1
    new_ids[UNK] = UNK
    # Another spelling of a word that is there already is dropped, like any other word.
    spelled = [
        i <= UNK or own[i] == vocabulary.words[new] for i, new in enumerate(new_ids.tolist())
    ]
    new_ids[~np.array(spelled)] = -1
    keep = made_of(model.trie, new_ids >= 0)
    trie, places = subset(model.trie, keep, new_ids, len(vocabulary))
    old = model.linear()[0]
    prob, implied = np.full(len(trie), np.nan), np.zeros(len(trie), bool)
    prob[places], implied[places] = old[keep], model.implied[keep]
    implied[UNK + 1] = False
    unigrams = old[model.trie.level(1)]
    rare = float(np.quantile(unigrams[1:], _RARE_QUANTILE))
    prob[UNK + 1] += unigrams[new_ids < 0].sum() + (rare if model.implied[UNK + 1] else 0.0)
    _admit_new_words(prob[trie.level(1)], rare)
    return from_probabilities(vocabulary, trie, prob, implied)


def made_of(trie: Trie, allowed: Mask) -> Mask:
    """The nodes all of whose words are allowed."""
    keep = allowed[trie.word]
    keep[0] = True
    _inherit(trie.child, keep)
    return keep


def _admit_new_words(unigrams: Doubles, rare: float) -> None:
    new = np.isnan(unigrams)
    if count := np.count_nonzero(new):
        room = min(count * rare, max(unigrams[UNK] / 2, _LEAST_ROOM))
        unigrams[new] = room / count
        unigrams[UNK] -= min(room, unigrams[UNK] / 2)
    unigrams /= unigrams.sum()


@kernel
def _inherit(child: Index, keep: Mask) -> None:
    for history in range(len(child) - 1):
        if not keep[history]:
            for node in range(child[history], child[history + 1]):
                keep[node] = False
