"""Words and their ids."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Ids, Index, offsets_of
from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.column_lists import NUMBER, Columns, is_comment, read_rows
from kaldi_lmadapt.base.files.reading import PathLike, decode_legacy

BOS, EOS, UNK = 0, 1, 2
FIRST_WORD = 3

# In order of preference, should a file hold several.
UNKNOWN_SPELLINGS = ("<unk>", "<UNK>", "[unk]", "[UNK]", "<Unk>")

_NOT_A_WORD = re.compile(r"<eps>|#\d+")
_COLUMNS = Columns("word|token", "id|index|count|frequency")


class Vocabulary:
    """``<s>``, ``</s>`` and the unknown word, then the other words in sorted order.

    With that fixed order, adding or dropping words never reorders the rest, so a model's arrays
    stay sorted. Bytes that are not UTF-8 are held as surrogates, and are written back unchanged.
    """

    def __init__(self, words: Iterable[str], unknown: str | None = None) -> None:
        distinct = dict.fromkeys(words)
        self.unknown = unknown or next((w for w in UNKNOWN_SPELLINGS if w in distinct), "<unk>")
        special = ["<s>", "</s>", self.unknown]
        for word in special:
            distinct.pop(word, None)
        self.words = special + sorted(distinct)

    def __len__(self) -> int:
        return len(self.words)

    def __contains__(self, word: str) -> bool:
        return word in self._exact

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and self.words == other.words

    def ids(self, words: Sequence[str], missing: int = UNK) -> Ids:
        """Look words up, whatever their Unicode form and however they spell the unknown word."""
        ids = np.array([self._exact.get(word, -1) for word in words], np.int32)
        for place in np.flatnonzero(ids < 0).tolist():
            word = words[place]
            ids[place] = self._equivalent.get(word if word.isascii() else _plain(word), missing)
        return ids

    def extended(self, words: Sequence[str]) -> Vocabulary:
        """This vocabulary with those of the words that it lacks."""
        new = [words[place] for place in np.flatnonzero(self.ids(words, -1) < 0).tolist()]
        new = [word for word in new if not is_reserved(word)]
        return Vocabulary(self.words + new, self.unknown) if new else self

    def respelled(self, other: Vocabulary) -> Vocabulary:
        """This vocabulary, with the words that it shares with `other` spelled as they are there."""
        ids = other.ids(self.words, -1).tolist()
        words = [w if i < 0 else other.words[i] for w, i in zip(self.words, ids, strict=True)]
        return Vocabulary(words, other.unknown)

    @cached_property
    def encoded(self) -> tuple[Bytes, Index]:
        """All the words as one array of bytes, each followed by a space, and their offsets."""
        data = (" ".join(self.words) + " ").encode(errors="surrogateescape")
        sizes = np.fromiter(map(len, data.split(b" ")[:-1]), np.int64, len(self))
        return np.frombuffer(data, np.uint8), offsets_of(sizes + 1)

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words)}

    @cached_property
    def _equivalent(self) -> dict[str, int]:
        forms = {_plain(word): number for word, number in self._exact.items() if not word.isascii()}
        return forms | dict.fromkeys(UNKNOWN_SPELLINGS, UNK)


def vocabulary_of(words: Iterable[str]) -> Vocabulary:
    """The vocabulary of a text's words. One that occurs in several Unicode forms counts once."""
    distinct = {word for word in words if not is_reserved(word)}
    others = {word for word in distinct if not word.isascii() and _plain(word) != word}
    return Vocabulary(distinct - {word for word in others if _plain(word) in distinct})


def _plain(word: str) -> str:
    return unicodedata.normalize("NFC", decode_legacy(word.encode(errors="surrogateescape")))


def is_reserved(word: str) -> bool:
    """Whether this is one of Kaldi's symbols that are not words."""
    return word[:1] in "<#" and _NOT_A_WORD.fullmatch(word) is not None


def read_vocabulary(path: PathLike, encoding: str | None = None) -> Vocabulary:
    """Read a word list, or a file such as ``words.txt`` that has a number after each word."""
    words = []
    for number, cells in read_rows(path, _COLUMNS, encoding):
        word, *rest = (line := " ".join(cells)).split()
        if len(rest) > 1 or (rest and not re.fullmatch(NUMBER, rest[0])):
            if is_comment(line):
                continue
            cause = f"expected a word, or a word and its id, but found {excerpt(line)}"
            raise bad_file(path, cause, "Give a list with one word a line", line=number)
        if not is_reserved(word):
            words.append(word)
    if not words:
        raise bad_file(path, "the vocabulary is empty", "Give a list with one word a line")
    return Vocabulary(words)
