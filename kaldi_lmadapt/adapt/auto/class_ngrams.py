"""Class n-gram models of a text, which generalise to the n-grams that it lacks.

p(w|h) = p(class of w | classes of h) · p(w | class of w)
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_lmadapt.adapt.word_clustering import exchange_clustering
from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Index, Links, Singles, totals_by
from kaldi_lmadapt.base.compute.kernels import AHEAD, ZERO, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.kneser_ney import text_model
from kaldi_lmadapt.ngram.trie import Trie, search

from .pruned_background import PrunedBackground

# Each clustering errs in its own way, so their mixture beats any one. The slowest comes first.
_CLASSES = (800, 400, 200, 100)
_PASSES = 3
_TOKENS_PER_CLASS, _ALWAYS_ALLOWED = 25, 200  # A short text cannot tell more classes apart.
# When clustering, the other models together count as so much text, and the text so many times.
_OTHER_TOKENS, _TEXT_WEIGHT = 4e6, 8
_ROUNDING = 0.7  # A bigram that is expected 0.3 times counts once.
# A class shares its probability by its words' counts, plus general text of this relative size.
_GENERAL_SHARE, _MOST_GENERAL_TOKENS = 1.0, 1e5
_STEPS_OF_A_SEARCH = 32  # In the time of one binary search, so many entries can go into a table.


def cluster_words(others: Sequence[PrunedBackground], weights: Doubles, text: Text) -> list[Ids]:
    """Cluster on the text's bigrams, and on those that the other models would generate."""
    counts, size = count_text(text, 2), len(text.vocabulary)
    rows, times = [], []
    for other, weight in zip(others, weights, strict=True):
        rounded = (other.bigram_frequency * weight * _OTHER_TOKENS + _ROUNDING).astype(np.int64)
        rows.append(other.bigrams[rounded > 0])
        times.append(rounded[rounded > 0])
    own = np.arange(counts.trie.starts[2], len(counts.trie))
    rows.append(counts.trie.rows(own, 2))
    times.append(_TEXT_WEIGHT * counts.count[own].astype(np.int64))
    (left, right), count = np.concatenate(rows).T.copy(), np.concatenate(times)

    def cluster(classes: int) -> Ids:
        classes = min(classes, size)
        label = exchange_clustering(left, right, count, size, classes, _PASSES, quick=True)
        label += FIRST_WORD
        label[:FIRST_WORD] = range(FIRST_WORD)
        return np.unique(label, return_inverse=True)[1].astype(np.int32)

    most = max(len(text.tokens) // _TOKENS_PER_CLASS, _ALWAYS_ALLOWED)
    sizes = [classes for classes in _CLASSES if classes <= most]
    found = ordered_map(cluster, sizes)
    return list(progress(found, "clustering words", "clusterings", total=len(sizes)))


def word_weights(text: Text, general: Doubles) -> Doubles:
    """What a class's words share its probability by. `general` has each word's frequency."""
    tokens = min(_GENERAL_SHARE * text.words, _MOST_GENERAL_TOKENS)
    return text.word_counts() + general * tokens + 1e-9


class ClassNgram:
    """`model` is over the classes, `label` has each word's class, and `share` its part of that."""

    def __init__(self, text: Text, label: Ids, weight: Doubles, order: int) -> None:
        self.vocabulary, self.order, self.label = text.vocabulary, order, label
        names = Vocabulary(f"{number:06}" for number in range(FIRST_WORD, label.max() + 1))
        classes = Text(names, label[text.tokens], text.groups)
        self.model = text_model(classes, order)
        self.share = weight / totals_by(label, weight, 0)[label]
        self._log_share = np.log(self.share) / LN10

    def score_tokens(self, tokens: Ids) -> Doubles:
        scores = self.model.score_tokens(np.where(tokens < 0, tokens, self.label[tokens]))
        return scores + np.where(tokens < 0, 0.0, self._log_share[tokens])

    def score_nodes(self, trie: Trie) -> Singles:
        """The log10 probability of each n-gram of a trie over the words."""
        own, scores = self.model.trie, np.zeros(len(trie), np.float32)
        states = np.zeros(trie.histories, own.child.dtype)
        entry_of = np.zeros(own.vocabulary_size, np.int64)
        words = (trie.child, trie.word, trie.suffix, self.label, self._log_share)
        _score(
            *words, own.child, own.word, self.model.logp, self.model.bow, states, entry_of, scores
        )
        return scores


@kernel
def _score(
    child: Links,
    word: Ids,
    suffix: Links,
    label: Ids,
    log_share: Doubles,
    class_child: Links,
    class_word: Ids,
    logp: Singles,
    bow: Singles,
    states: Links,
    entry_of: Index,
    scores: Singles,
) -> None:
    """An n-gram that the class model lacks backs off to its suffix, which has its score already.

    `states` gets each history's own history in the class model, or -1 if there is none.
    """
    for history in range(len(states)):
        if child[history] == child[history + 1]:
            continue
        state, low, high, backoff = states[history], ZERO, ZERO, np.float32(0)
        if state >= 0:
            low, high, backoff = (
                ZERO + class_child[state],
                ZERO + class_child[state + 1],
                bow[state],
            )
        by_table = high - low < _STEPS_OF_A_SEARCH * (child[history + 1] - child[history])
        for entry in range(low, high if by_table else low):
            entry_of[np.uint64(class_word[np.uint64(entry)])] = entry
        for node in range(child[history], child[history + 1]):
            look_ahead(scores, suffix, node + AHEAD)
            last = np.uint64(word[node])
            wanted = label[last]
            found = (
                entry_of[np.uint64(wanted)] if by_table else search(class_word, low, high, wanted)
            )
            if low <= found < high:
                scores[node] = logp[np.uint64(found)] + log_share[last]
            else:
                scores[node], found = backoff + scores[np.uint64(suffix[node])], -1
            if node < len(states):
                states[node] = found if found < len(bow) else -1
