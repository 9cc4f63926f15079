"""The joint-sequence model (Bisani and Ney, 2008), with a network that rescores its guesses.

Two n-gram models of graphones, one reading forwards and one backwards, each propose alignments of
a word. All three models then score each candidate. The network sees the letters on both sides of
the one that it pronounces, which neither n-gram model does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Index, Singles
from kaldi_lmadapt.base.files.cache import Values
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, FIRST_WORD, Vocabulary
from kaldi_lmadapt.ngram.counts import Counts, count_tokens
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.model import BackoffModel

from .alignment import Alignments, Entry, Graphone, align
from .alphabet import UnpronounceableError, unknown_letter
from .lexicon import Phones
from .network import Network, fit_network
from .search import best_sequences

_ORDER = 8
_BEAM = 24
_LETTER_CONTEXT = 6  # How many letters on each side the network sees.
_PHONE_CONTEXT = 3  # For how many of the following letters it also sees the phones.
_MIN_LETTERS = 20_000  # With less to learn from, the network does not help.
_MAX_SYMBOLS = 4000  # Beyond this it is too slow, as for Chinese characters.
# Most letters are plain from their neighbours, and teach the network little. So a letter's chance
# of being used is a multiple of how often those mislead. Regular spelling is then learned sooner.
_CHANCE_PER_DOUBT, _LEAST_CHANCE = 8, 0.1

# The log-linear weights of the models, fitted on held-out English words. They add up to
# less than one for each model, since the models know much the same.
_NGRAM_WEIGHT, _NETWORK_WEIGHT = 0.28, 0.45
_NGRAM_WEIGHT_ALONE = 0.46


@dataclass(frozen=True)
class Guesses:
    """Pronunciations with weights, of which the highest is 1, and the spelling's probability."""

    weights: dict[Phones, float]
    log10_spelling: float


def train(entries: Sequence[Entry]) -> Values:
    """The slow part of making a `JointModel`: aligning the entries, and fitting the network."""
    alignments = align(entries)
    tokens, windows = _tokens(alignments), _ContextWindows(alignments.graphones)
    learned = {"graphones": alignments.graphones, "tokens": tokens}
    if len(tokens) < _MIN_LETTERS or windows.symbols > _MAX_SYMBOLS:
        return learned
    rows, classes = windows.examples(tokens)
    chances = windows.chances(rows, classes)
    return learned | fit_network(rows, classes, chances, windows.symbols, windows.classes)._asdict()


class JointModel:
    """Its n-gram tokens are graphones, sorted so that those of one letter are adjacent."""

    def __init__(self, learned: Values) -> None:
        graphones = [(letter, tuple(phones)) for letter, phones in learned["graphones"]]
        self._phones = {token: phones for token, (_, phones) in enumerate(graphones, FIRST_WORD)}
        self._choices: dict[str, list[int]] = {}
        for token, (letter, _) in enumerate(graphones, FIRST_WORD):
            self._choices.setdefault(letter, [token, token])[1] = token + 1

        self._forward = _ngram_model(learned["tokens"], len(graphones))
        self._backward = _ngram_model(_backwards(learned["tokens"]), len(graphones))
        self._windows = _ContextWindows(graphones)
        weights = [learned[name] for name in Network._fields if name in learned]
        self._network = Network(*weights) if weights else None

    def guess(self, letters: str) -> Guesses:
        """The word's likeliest pronunciations, none of them empty."""
        if unknown := [letter for letter in letters if letter not in self._choices]:
            raise unknown_letter(unknown[0])
        choices = np.array([self._choices[letter] for letter in letters], np.int64)
        forward, _ = best_sequences(self._forward, choices, _BEAM)
        backward, _ = best_sequences(self._backward, choices[::-1].copy(), _BEAM)
        candidates = sorted(set(map(tuple, forward.tolist() + backward[:, ::-1].tolist())))
        scores, log10_joint = self._score(np.array([(BOS, *p, EOS) for p in candidates], np.int32))

        weights: dict[Phones, float] = {}
        for candidate, weight in zip(
            candidates, np.exp(scores - scores.max()).tolist(), strict=True
        ):
            if phones := tuple(phone for token in candidate for phone in self._phones[token]):
                weights[phones] = weights.get(phones, 0.0) + weight
            elif weight == 1:
                raise UnpronounceableError("all of its letters are silent")
        return Guesses(weights, float(log10_joint.max()))

    def _score(self, rows: Ids) -> tuple[Doubles, Doubles]:
        """Each row's score in nats, and the mean of its two log10 n-gram probabilities."""
        tokens = rows.ravel()
        forward = self._forward.score_tokens(tokens)
        backward = self._backward.score_tokens(_backwards(tokens))[::-1]
        both = (forward + backward).reshape(rows.shape).sum(axis=1)
        if self._network is None:
            return _NGRAM_WEIGHT_ALONE * LN10 * both, both / 2
        by_letter = self._network.log_probabilities(*self._windows.examples(tokens))
        network = by_letter.reshape(len(rows), -1).sum(axis=1)
        return _NGRAM_WEIGHT * LN10 * both + _NETWORK_WEIGHT * network, both / 2


class _ContextWindows:
    """Turns graphones into the network's examples. Outside a word, letter and phones are 0."""

    def __init__(self, graphones: list[Graphone]) -> None:
        self._letter = _numbered([letter for letter, _ in graphones])
        self._phone_class = _numbered([phones for _, phones in graphones])
        self.classes = int(self._phone_class.max()) + 1
        sizes = [int(self._letter.max()) + 1] * (2 * _LETTER_CONTEXT + 1) + [
            self.classes
        ] * _PHONE_CONTEXT
        self._first_symbols = np.cumsum([0, *sizes[:-1]], dtype=np.int32)
        self.symbols = sum(sizes)

    def examples(self, tokens: Ids) -> tuple[Ids, Ids]:
        """For each graphone, a row of what surrounds it, and the number of its phones."""
        padded = np.repeat(tokens, np.where(tokens < FIRST_WORD, _LETTER_CONTEXT, 1))
        at = np.flatnonzero(padded >= FIRST_WORD)
        letters, classes = self._letter[padded], self._phone_class[padded]
        span = sliding_window_view(letters, 2 * _LETTER_CONTEXT + 1)[at - _LETTER_CONTEXT]
        rows = np.hstack([span, sliding_window_view(classes, _PHONE_CONTEXT)[at + 1]])
        rows += self._first_symbols
        return rows, classes[at]

    def chances(self, rows: Ids, classes: Ids) -> Singles:
        """How often each example is to be used in training."""
        before, letter, after = range(_LETTER_CONTEXT - 1, _LETTER_CONTEXT + 2)
        next_phones, agreement = 2 * _LETTER_CONTEXT + 1, np.zeros(len(rows))
        for columns in ([before, letter, after], [letter, after, next_phones]):
            context = np.ravel_multi_index(tuple(rows.T[columns]), [self.symbols] * len(columns))
            others_alike = _occurrences(context * self.classes + classes) - 1
            agreement = np.maximum(agreement, others_alike / _occurrences(context))
        return np.clip(_CHANCE_PER_DOUBT * (1 - agreement), _LEAST_CHANCE, 1).astype(np.float32)


def _occurrences(keys: Index) -> Index:
    _, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[places]


def _tokens(alignments: Alignments) -> Ids:
    """The words' graphones, each word between ``<s>`` and ``</s>``."""
    places = np.repeat(alignments.first, 2)[1:-1]
    markers = np.resize([BOS, EOS], len(places))
    return np.insert(alignments.numbers + FIRST_WORD, places, markers).astype(np.int32)


def _numbered(values: Sequence[object]) -> Ids:
    """For each token, the number of its graphone's value, from 1."""
    numbers: dict[object, int] = {}
    found = [numbers.setdefault(value, len(numbers) + 1) for value in values]
    return np.array([0] * FIRST_WORD + found, np.int32)


def _backwards(tokens: Ids) -> Ids:
    """Words read from their ends, each still between ``<s>`` and ``</s>``."""
    tokens = tokens[::-1]
    return np.where(tokens < FIRST_WORD, BOS + EOS - tokens, tokens)


def _ngram_model(tokens: Ids, graphones: int) -> BackoffModel:
    vocabulary = Vocabulary(f"{number:09}" for number in range(graphones))
    counts = Counts(vocabulary, *count_tokens(tokens, len(vocabulary), _ORDER))
    return kneser_ney(counts, warn=False)
