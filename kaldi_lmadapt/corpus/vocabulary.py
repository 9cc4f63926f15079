"""Words and their ids."""

from __future__ import annotations

import logging
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from functools import cached_property
from itertools import compress, filterfalse, repeat
from operator import ne

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Ids, Index, offsets_of
from kaldi_lmadapt.base.errors import bad_file, excerpt, first_few
from kaldi_lmadapt.base.files.characters import fields_of, is_token
from kaldi_lmadapt.base.files.column_lists import NUMBER, Columns, is_comment, read_rows
from kaldi_lmadapt.base.files.reading import PathLike, decode_legacy

from .code_pages import Encoder, convert_all, encoder_between

log = logging.getLogger(__name__)

BOS, EOS, UNK = 0, 1, 2
FIRST_WORD = 3

# In order of preference, should a file hold several.
UNKNOWN_SPELLINGS = ("<unk>", "<UNK>", "[unk]", "[UNK]", "<Unk>")

# Epsilon, disambiguation symbols, and the symbols that join the parts of a grammar.
_NOT_A_WORD = re.compile(r"<eps>|#\d+|#nonterm_(bos|begin|end|reenter)")
_NONTERMINAL = "#nonterm:"  # It stands for a sub-grammar, and in the LM it is a word.
_ODD_APOSTROPHE = re.compile("[’‘ʼʻ´′＇]")
_RUN = 256
_COLUMNS = Columns("word|token", "id|index|count|frequency")


class Vocabulary:
    """A model's words. It supports ``in`` and ``len``, and `words` lists them.

    They are ``<s>``, ``</s>`` and the unknown word, then the other words in sorted order.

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

    def __contains__(self, word: object) -> bool:
        return word in self._exact

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and self.words == other.words

    def ids(self, words: Sequence[str], missing: int = UNK) -> Ids:
        """Look words up, whatever their Unicode form, encoding, apostrophe or unknown word."""
        ids = self._exact_ids(words)
        absent = np.flatnonzero(ids < 0).tolist()
        if not absent:
            return ids
        encode = self._encoder_for(words)
        for place in absent:
            ids[place] = self._look_up(words[place], encode, missing)
        return ids

    def extended(self, words: Sequence[str]) -> Vocabulary:
        """This vocabulary with those of the words that it lacks, spelled in its own way."""
        new = self._new_words(words, self.ids(words, -1))
        return Vocabulary(self.words + new, self.unknown) if new else self

    def respelled(self, other: Vocabulary) -> Vocabulary:
        """This vocabulary, with its words spelled as they are, or would be, in `other`."""
        ids = other.ids(self.words, -1)
        shared = list(map(other.words.__getitem__, ids[ids >= 0].tolist()))
        new = other._new_words(self.words, ids, keep_apostrophes=True)
        own = [*compress(self.words, ids >= 0), *compress(self.words, ids < 0)]
        return self if shared + new == own else Vocabulary(shared + new, other.unknown)

    def without_unused_nonterminals(self, *used: Container[str]) -> Vocabulary:
        """Drop each ``#nonterm:name`` that none of `used` has.

        Every word of a model gets some probability, and Kaldi's decoder stops when it reaches a
        nonterminal for which it was given no grammar.
        """
        unused = {
            word
            for word in self.words
            if word.startswith(_NONTERMINAL) and not any(word in each for each in used)
        }
        if not unused:
            return self
        return Vocabulary((word for word in self.words if word not in unused), self.unknown)

    def _exact_ids(self, words: Sequence[str]) -> Ids:
        """Another vocabulary has long runs of the same words, which are found at one look."""
        ids = np.empty(len(words), np.int32)
        for start in range(0, len(words), _RUN):
            run = words[start : start + _RUN]
            first = self._exact.get(run[0], -1)
            if first >= 0 and self.words[first : first + len(run)] == run:
                ids[start : start + _RUN] = np.arange(first, first + len(run))
            else:
                ids[start : start + _RUN] = list(map(self._exact.get, run, repeat(-1)))
        return ids

    def _look_up(self, word: str, encode: Encoder, missing: int) -> int:
        """The id of a word that is not here as it stands."""
        if word.isascii():
            return self._equivalent.get(word, missing)
        for form in (word, _usual_form(word)):
            if (encoded := encode(form)) and encoded in self._exact:
                return self._exact[encoded]
        return self._exact.get(form, self._equivalent.get(form, missing))

    def _new_words(
        self, words: Sequence[str], ids: Ids, *, keep_apostrophes: bool = False
    ) -> list[str]:
        """Those that have no id here, in this vocabulary's encoding and with its apostrophe."""
        new = [words[place] for place in np.flatnonzero(ids < 0).tolist()]
        new = [word for word in new if not is_reserved(word)]
        if all(map(str.isascii, new)):
            return new
        if not keep_apostrophes and self._has_plain_apostrophes:
            new = list(map(_with_plain_apostrophes, new))
        encoded = list(map(self._encoder_for(words), new))
        if lost := [word for word, form in zip(new, encoded, strict=True) if form is None]:
            log.warning(
                "the LM is not in UTF-8, and its encoding cannot spell these new words, which "
                "count as unknown: %s. To add them, convert the LM to UTF-8 with iconv",
                first_few(lost),
            )
        return [form for form in encoded if form is not None]

    def _encoder_for(self, words: Sequence[str]) -> Encoder:
        return encoder_between(words, self._non_ascii, self._exact)

    @cached_property
    def encoded(self) -> tuple[Bytes, Index]:
        """All the words as one array of bytes, each followed by a space, and their offsets."""
        data = (" ".join(self.words) + " ").encode(errors="surrogateescape")
        sizes = np.fromiter(map(len, data.split(b" ")[:-1]), np.int64, len(self))
        return np.frombuffer(data, np.uint8), offsets_of(sizes + 1)

    @cached_property
    def _exact(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    @cached_property
    def _non_ascii(self) -> list[str]:
        return list(filterfalse(str.isascii, self.words))

    @cached_property
    def _equivalent(self) -> dict[str, int]:
        """The words that are not in their usual form, by that form."""
        words = self._non_ascii
        unusual = compress(words, map(ne, words, convert_all(_usual_form, words)))
        forms = {_usual_form(word): self._exact[word] for word in unusual}
        return forms | dict.fromkeys(UNKNOWN_SPELLINGS, UNK)

    @cached_property
    def _has_plain_apostrophes(self) -> bool:
        plain = sum("'" in word for word in self.words)
        odd = filter(_ODD_APOSTROPHE.search, self._non_ascii)
        return plain >= sum(not is_token(word) for word in odd)


def vocabulary_of(words: Iterable[str], unknown: str | None = None) -> Vocabulary:
    """The vocabulary of a text's words. One that occurs in several Unicode forms counts once."""
    distinct = {word for word in words if not is_reserved(word)}
    others = {word for word in distinct if not word.isascii() and _composed(word) != word}
    return Vocabulary(distinct - {word for word in others if _composed(word) in distinct}, unknown)


def joined_vocabulary(vocabularies: Sequence[Vocabulary]) -> Vocabulary:
    """The words of several texts, with the first one's unknown word."""
    first, *others = vocabularies
    if not others:
        return first
    more = [word for each in others for word in each.words if word not in UNKNOWN_SPELLINGS]
    return vocabulary_of(first.words + more, first.unknown)


def _composed(word: str) -> str:
    """The word in Unicode's usual form, NFC. That would merge some of NeMo's tokens."""
    word = decode_legacy(word.encode(errors="surrogateescape"))
    return word if is_token(word) else unicodedata.normalize("NFC", word)


def _with_plain_apostrophes(word: str) -> str:
    return word if is_token(word) else _ODD_APOSTROPHE.sub("'", word)


def _usual_form(word: str) -> str:
    return _with_plain_apostrophes(_composed(word))


def is_reserved(word: str) -> bool:
    """Whether this is one of Kaldi's symbols that are not words."""
    return word[:1] in "<#" and _NOT_A_WORD.fullmatch(word) is not None


def read_vocabulary(path: PathLike, encoding: str | None = None) -> Vocabulary:
    """Read a word list, or a file such as ``words.txt`` that has a number after each word."""
    words = []
    for number, cells in read_rows(path, _COLUMNS, encoding, tokens=True):
        word, *rest = fields_of(line := " ".join(cells))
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
