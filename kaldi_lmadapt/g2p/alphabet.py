"""The letters that a lexicon's words are made of, and how to write other words in them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from kaldi_lmadapt.base.errors import excerpt

APOSTROPHE = "'"
SEPARATORS = "-_./ "

_PLAIN_MARKS = str.maketrans(
    "\u2019\u2018\u02bc\u2010\u2011\u2013\u2014", "'''----", "\u200c\u200d"
)
_HANGUL = re.compile("[\uac00-\ud7a3][\uac00-\ud7a3\n]*")  # Many words are folded at once.
_INNER_CAPITAL = re.compile("[a-z][A-Z]")
# Letters that Unicode does not decompose, and whose names give no hint.
_SUBSTITUTES = {"æ": "ae", "œ": "oe", "þ": "th", "ð": "d", "\u0131": "i", "ё": "\u0435"}
_OTHER_KANA = {"HIRAGANA": "KATAKANA", "KATAKANA": "HIRAGANA"}
_FIRST_KANA = "\u3040"  # From here on a combining mark makes another sound, and can't be dropped.

_SAMPLE_WORDS = 5000
_TRANSLITERATED_SHARE = 0.2  # Of words with a capital inside, where case tells letters apart.
_SYMBOL_SHARE = 0.003  # Of all characters, from which a digit or a symbol is used as a letter.
_MIN_LETTER_COUNT = 5  # An accented letter with fewer uses is better guessed from its plain form.
# A script needs this many letters, or this share of all, to learn from. A few loans are not enough.
_SCRIPT_LETTERS, _SCRIPT_SHARE = 2000, 0.05


class UnpronounceableError(Exception):
    """The message is the reason, as a clause about the word."""


class Alphabet:
    """`counts` says how often each letter occurs in the words, after `fold`."""

    def __init__(self, words: Sequence[str]) -> None:
        sample = words[:: len(words) // _SAMPLE_WORDS + 1]
        mixed = sum(_INNER_CAPITAL.search(word) is not None for word in sample)
        self._keeps_case = mixed > _TRANSLITERATED_SHARE * len(sample)
        capitals = sum(map(str.isupper, sample))
        self.shows_capitals = not self._keeps_case and 2 * capitals <= len(sample)

        everything = "\n".join(words)
        self._turkic = everything.count("\u0131") + everything.count("İ") > len(words) / 20
        characters: Counter[str] = Counter()
        for character, count in Counter(everything).items():
            for letter in self.fold(character).strip():
                characters[letter] += count
        self.counts = _letters_among(characters)

    def fold(self, word: str) -> str:
        """The word in lower case, with accents composed and Hangul syllables taken apart."""
        if not word.isascii():
            word = unicodedata.normalize("NFKC", word).translate(_PLAIN_MARKS)
            word = _HANGUL.sub(lambda match: unicodedata.normalize("NFD", match[0]), word)
        if self._keeps_case:
            return word
        if self._turkic:
            word = word.replace("I", "\u0131")
        return word.replace("İ", "i").lower().replace("ς", "\u03c3")

    def is_letter(self, character: str) -> bool:
        """Whether this is a letter of any script, or something that this lexicon uses as one."""
        return character in self.counts or character == APOSTROPHE or _is_alphabetic(character)

    def respell(self, folded: str) -> str:
        """The word in letters that the lexicon has."""
        return "".join(map(self._substitute, folded))

    def _substitute(self, letter: str) -> str:
        if self.counts.get(letter, 0) >= _MIN_LETTER_COUNT:
            return letter
        for other in _plainer_forms(letter):
            if all(self.counts.get(each, 0) >= _MIN_LETTER_COUNT for each in other):
                return other
        if letter in self.counts:
            return letter
        raise unknown_letter(letter)


def unknown_letter(letter: str) -> UnpronounceableError:
    return UnpronounceableError(f"the lexicon does not show how to say {excerpt(letter)}")


def _is_alphabetic(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM"


def _script(character: str) -> str:
    return unicodedata.name(character, "?").split()[0]


def _letters_among(characters: Counter[str]) -> dict[str, int]:
    total = characters.total()
    scripts: Counter[str] = Counter()
    for character, count in characters.items():
        scripts[_script(character)] += count

    def is_learnable(character: str, count: int) -> bool:
        if character.isalpha() and unicodedata.category(character) != "Lm":
            return scripts[_script(character)] >= min(_SCRIPT_LETTERS, _SCRIPT_SHARE * total)
        if character == APOSTROPHE or _is_alphabetic(character):
            return True
        return character not in SEPARATORS and count >= max(_SYMBOL_SHARE * total, _SCRIPT_LETTERS)

    return {each: count for each, count in characters.items() if is_learnable(each, count)}


def _plainer_forms(letter: str) -> list[str]:
    """What may stand in for a letter, the best first."""
    if letter == APOSTROPHE:
        return [""]
    parts = unicodedata.normalize("NFD", letter)
    bare = "".join(p for p in parts if p >= _FIRST_KANA or not unicodedata.combining(p))
    forms = [parts, _SUBSTITUTES.get(letter, bare), letter.casefold()]
    script, _, rest = unicodedata.name(letter, "?").partition(" ")
    try:
        name = f"{_OTHER_KANA.get(script, script)} {rest.partition(' WITH ')[0]}"
        return [*forms, unicodedata.lookup(name)]
    except KeyError:
        return forms
