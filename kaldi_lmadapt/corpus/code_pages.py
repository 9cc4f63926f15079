"""Spelling words in the encoding of an LM that is not in UTF-8.

An ARPA file does not name its encoding. It is taken to be the one in which the most words of the
other side, which is in UTF-8, are words of the LM. Bytes that are not UTF-8 are held as surrogates.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from functools import partial
from itertools import filterfalse

Encoder = Callable[[str], str | None]  # None for a word that the encoding cannot spell.

# The first wins a tie, so it is the one that a text is read in if it is not UTF-8.
_CODE_PAGES = (
    *("cp1252", "iso8859-15", "iso8859-2", "cp1250", "cp1254", "cp1257", "iso8859-4", "cp1258"),
    *("cp1251", "koi8-r", "koi8-u", "iso8859-5", "cp866", "iso8859-7", "cp1253"),
    *("cp1255", "cp1256", "iso8859-6", "cp874", "gb18030", "big5", "euc-jp", "cp932", "cp949"),
    *("cp850", "cp852", "mac-roman"),
)
_SAMPLE_WORDS = 2000  # Enough to tell code pages apart that differ only in rare letters.
_WORDS_AT_ONCE = 500
_RAW_BYTE = re.compile("[\udc80-\udcff]")


def encoder_between(
    words: Sequence[str], non_ascii: Sequence[str], known: Container[str]
) -> Encoder:
    """What brings `words` into the encoding of the words `known`, of which `non_ascii` are some."""
    given = _sample(list(filterfalse(str.isascii, words))) if non_ascii else []
    listed = _sample(non_ascii) if given else []
    if _are_legacy(listed) == _are_legacy(given):
        return str
    convert = _encoded if _are_legacy(listed) else _decoded
    encoders: list[Encoder] = [partial(convert, code_page) for code_page in _CODE_PAGES]
    return max(encoders, key=lambda encode: sum((encode(word) or "") in known for word in given))


def convert_all(convert: Callable[[str], str], words: Sequence[str]) -> list[str]:
    """``map``, several times as fast, for a conversion that treats each line of a text apart.

    Words that are not UTF-8 go one by one, since their encoding is guessed from what is given.
    """
    converted: list[str] = []
    for start in range(0, len(words), _WORDS_AT_ONCE):
        block = words[start : start + _WORDS_AT_ONCE]
        lines = "\n".join(block)
        if _RAW_BYTE.search(lines) or lines.count("\n") >= len(block):
            converted += map(convert, block)
        else:
            converted += block if (result := convert(lines)) == lines else result.split("\n")
    return converted


def _sample(words: Sequence[str]) -> Sequence[str]:
    return words[:: len(words) // _SAMPLE_WORDS + 1]


def _are_legacy(words: Sequence[str]) -> bool:
    """By majority, since a word of two-byte characters can be valid UTF-8 by chance."""
    return sum(_RAW_BYTE.search(word) is not None for word in words) > len(words) / 2


def _encoded(code_page: str, word: str) -> str | None:
    word = unicodedata.normalize("NFC", word)
    # Latin-1 has the five bytes that Windows-1252 lacks, and `decode_legacy` falls back on it.
    for encoding in (code_page, "latin-1") if code_page == "cp1252" else (code_page,):
        with suppress(UnicodeError):
            return word.encode(encoding, "surrogateescape").decode(errors="surrogateescape")
    return None


def _decoded(code_page: str, word: str) -> str:
    with suppress(UnicodeError):
        return word.encode(errors="surrogateescape").decode(code_page)
    return word
