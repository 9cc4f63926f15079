"""Lexicons that make a word's pronunciations only when it is looked up.

As a dict of lists of tuples, half a million words take seconds to build, and 300 MB.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index
from kaldi_lmadapt.base.files.cache import checksum

from .lexicon import Lexicon, Phones


@dataclass(frozen=True, eq=False)
class PackedLexicon(Mapping[str, list[Phones]]):
    """A word with the number ``w`` has the pronunciations ``variants[w] : variants[w + 1]``.

    One that has none is not in the lexicon, and `words` lists the others, with their
    `word_numbers`. Pronunciation ``i`` is ``phones[first[i] : first[i + 1]]``, as places in
    `names`, and is not empty.
    """

    words: list[str]
    word_numbers: Index
    numbers: Mapping[str, int]
    variants: Index
    first: Index
    phones: Ids
    names: list[str]

    def __getitem__(self, word: str) -> list[Phones]:
        number, first, name = self.numbers[word], self.first.data, self.names.__getitem__
        variants, phones = self.variants.data, self.phones.data
        found = (
            tuple(map(name, phones[first[each] : first[each + 1]]))
            for each in range(variants[number], variants[number + 1])
        )
        if own := list(dict.fromkeys(found)):
            return own
        raise KeyError(word)

    def __iter__(self) -> Iterator[str]:
        return iter(self.words)

    def __len__(self) -> int:
        return len(self.words)

    def words_within(self, spoken: Collection[Phones]) -> list[str]:
        """The words that sound like a stretch of one of these pronunciations."""
        codes = {name: chr(number) for number, name in enumerate(self.names, 1)}
        wholes = ["".join(map(codes.__getitem__, phones)) for phones in spoken]
        stretches = {w[i:j] for w in wholes for j in range(len(w) + 1) for i in range(j)}
        letters = np.array([ord(codes[name]) for name in self.names], "<u4")[self.phones]
        every = np.insert(letters, self.first[1:-1], 0).tobytes().decode("utf-32-le").split("\0")
        found = np.flatnonzero(list(map(stretches.__contains__, every)))
        numbers = np.searchsorted(self.variants, found, "right") - 1
        return list(compress(self.words, np.isin(self.word_numbers, numbers).tolist()))


class FoldedLexicon(Mapping[str, list[Phones]]):
    """Some `words` of a lexicon under other `keys`. Those that share a key are joined."""

    def __init__(self, lexicon: Lexicon, words: Sequence[str], keys: Sequence[str]) -> None:
        self._lexicon = lexicon
        self._last = dict(zip(keys, words, strict=True))
        self._earlier: dict[str, list[str]] = {}
        for key, word in zip(keys, words, strict=True) if len(self._last) < len(keys) else ():
            if self._last[key] is not word:
                self._earlier.setdefault(key, []).append(word)

    def __getitem__(self, key: str) -> list[Phones]:
        words = *self._earlier.get(key, ()), self._last[key]
        return list(dict.fromkeys(own for word in words for own in self._lexicon[word] if own))

    def __iter__(self) -> Iterator[str]:
        return iter(self._last)

    def __len__(self) -> int:
        return len(self._last)


def lexicon_checksum(lexicon: Lexicon) -> str:
    if not isinstance(lexicon, PackedLexicon):
        return checksum([repr([(word, list(own)) for word, own in lexicon.items()])])
    arrays = lexicon.word_numbers, lexicon.variants, lexicon.first, lexicon.phones
    return checksum(["\n".join(lexicon.words), repr(lexicon.names), *arrays])
