"""Hashes of a text's sentences and n-grams, and how much of a coincidence a repeat would be.

Lengths are measured in bits under the text's own word frequencies, so that they mean the same for
words, characters and subword tokens. An English word has about 9.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Mask, segment_ids
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS

Hashes = NDArray[np.uint64]

_DISTINCTIVE_BITS = 60  # About seven words. People seldom say so long a sentence twice by chance.
_LONGEST_NGRAM = 20
_GOLDEN, _MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)  # From SplitMix64.
_HALF = np.uint64(32)


def hashed(values: Ids | Index | Hashes) -> Hashes:
    hashes = (values.astype(np.uint64) + np.uint64(1)) * _GOLDEN
    hashes = (hashes ^ (hashes >> _HALF)) * _MIXER
    return hashes ^ (hashes >> _HALF)


def uniform(hashes: Hashes) -> Doubles:
    """A number from 0 to 1 for each hash."""
    return hashes / 2.0**64


def is_among(hashes: Hashes, others: Hashes) -> Mask:
    """``np.isin``, which takes ten times as long on a million hashes."""
    others = np.sort(others)
    return np.searchsorted(others, hashes, "right") > np.searchsorted(others, hashes)


def window_hashes(tokens: Ids, length: int) -> Hashes:
    """The hash of the `length` tokens that start at each place where so many are left."""
    count = max(len(tokens) - length + 1, 0)
    hashes = np.zeros(count, np.uint64)
    for shift in range(length):
        hashes = hashed(hashes + tokens[shift : shift + count].astype(np.uint64))
    return hashes


def ngram_hashes(text: Text, length: int) -> tuple[Hashes, Index]:
    """The hashes of the n-grams that lie within a sentence, markers included, and their starts."""
    hashes, sentence = window_hashes(text.tokens, length), segment_ids(text.offsets)
    starts = np.flatnonzero(sentence[: len(hashes)] == sentence[length - 1 :])
    return hashes[starts], starts


def sentence_hashes(text: Text) -> Hashes:
    position = np.arange(len(text.tokens)) - text.offsets[segment_ids(text.offsets)]
    pairs = hashed(hashed(position) + text.tokens.astype(np.uint64))
    return np.add.reduceat(pairs, text.offsets[:-1])


class UnigramSurprisal:
    """The bits that each word takes under a text's word frequencies."""

    def __init__(self, text: Text) -> None:
        events = text.tokens[text.tokens != BOS]
        counts = np.bincount(events, minlength=len(text.vocabulary))
        self._bits = np.log2(len(events) / np.maximum(counts, 1))
        self._bits[BOS] = 0.0
        self.bits_per_token = float(self._bits[events].mean())

    def tokens_for(self, bits: float) -> int:
        """The length of an n-gram that usually holds so many bits."""
        return min(math.ceil(bits / self.bits_per_token), _LONGEST_NGRAM)

    def distinctive(self, text: Text) -> Mask:
        """Which sentences are too long to recur by chance."""
        return np.add.reduceat(self._bits[text.tokens], text.offsets[:-1]) >= _DISTINCTIVE_BITS
