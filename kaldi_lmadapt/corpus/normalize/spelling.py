"""Finding a written word among an LM's, whatever its letter case or Unicode form."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import regex

from kaldi_lmadapt.base.files.reading import decode_legacy
from kaldi_lmadapt.corpus.code_pages import convert_all
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary

# Languages in which I pairs with ı, and İ with i.
_TURKIC = {"az", "crh", "tr"}
_TURKIC_LOWER = str.maketrans("Iİ", "ıi")
_TURKIC_UPPER = str.maketrans("iı", "İI")
# Characters that keyboards and fonts use for one another: apostrophes, hyphens, Arabic and
# Persian yeh and kaf, and the Romanian letters with a cedilla or a comma.
_HOMOGLYPHS = str.maketrans("’‘ʼʻ´`‐‑يىكşţ", "''''''--ییکșț")
# Ligatures, Arabic presentation forms, full and half widths, radicals and mathematical letters.
# Unicode's other compatibility forms change the sense: 10² would be 102.
_PRESENTATION_FORMS = regex.compile(
    r"[\u2f00-\u2fdf\ufb00-\ufdff\ufe50-\ufefc\uff00-\uffef\U0001d400-\U0001d7ff]+"
)
_DECORATION = regex.compile(r"[\xad\u0640\u2060\p{Variation_Selector}]")
_MARK = regex.compile(r"[\p{Mn}\u200c\u200d]")
_GREEK_ACCENT = regex.compile(r"(?<=\p{Greek}\p{Mn}*)[\u0300\u0301\u0313\u0314\u0342]")
# With more capitalised words than this, an LM keeps letter case; fewer are strays such as "I".
_MIXED_CASE_SHARE = 0.05
# A mark that fewer words have is no part of the LM's spelling.
_STRAY_MARK_SHARE = 1e-4


def decoded(word: str) -> str:
    """A word of an LM, which may be decomposed or in a legacy encoding, as composed text."""
    if word.isascii():
        return word
    return unicodedata.normalize("NFC", decode_legacy(word.encode(errors="surrogateescape")))


def plain(token: str) -> str:
    """A token without the variation that is only typography."""
    if token.isascii():
        return token
    token = _PRESENTATION_FORMS.sub(lambda form: unicodedata.normalize("NFKC", form[0]), token)
    token = _DECORATION.sub("", decoded(token))
    return token.replace("’", "'").replace("‘", "'").replace("‐", "-").replace("‑", "-")


class VocabularyMatcher:
    """Gives words a vocabulary's spelling. The language is asked for only where it matters."""

    def __init__(self, vocabulary: Vocabulary, language: Callable[[], str]) -> None:
        self.vocabulary = vocabulary
        self._language = language
        self._words = vocabulary.words[FIRST_WORD:]
        self.is_empty = not self._words
        upper, lower = sum(map(str.isupper, self._words)), sum(map(str.islower, self._words))
        self._is_upper = upper > lower
        self._is_mixed = sum(map(str.istitle, self._words)) > _MIXED_CASE_SHARE * lower
        self._is_mixed &= not self._is_upper

    def lookup(self, word: str) -> str | None:
        """The vocabulary's spelling of a word, if it has one."""
        if word in self.vocabulary:
            return word
        if self.is_empty:
            return None
        cased = self._one_case(word)
        if cased in self.vocabulary:
            return cased
        # Foreign names keep their own I in Turkish, and Turkish names their İ elsewhere.
        for form in (cased, word.replace("İ", "i")):
            if found := self._by_folded.get(key := folded(form)):
                return found
            if key in self.vocabulary:
                return key
        return None if word.isascii() else self._lookup_without_marks(word)

    def spelled(self, word: str) -> str:
        """The vocabulary's spelling of a word, or the one that it would have."""
        return self.lookup(word) or self.new(word)

    def new(self, word: str) -> str:
        """The spelling of a word that the vocabulary lacks."""
        word = word if self._is_mixed else self._one_case(word)
        if word.isascii():
            return word
        return unicodedata.normalize("NFD" if self._is_decomposed else "NFC", word)

    @cached_property
    def keys(self) -> list[str]:
        """The `folded` form of each of the vocabulary's ordinary words."""
        return convert_all(lambda word: folded(decoded(word)), self._words)

    @cached_property
    def signs(self) -> set[str]:
        """The characters in the vocabulary's words that are neither letters nor digits."""
        words = "".join(folded(decoded(word)) for word in self._words if not word.isalnum())
        return {sign for sign in set(words) if not sign.isalnum()}

    @cached_property
    def apostrophe_endings(self) -> Counter[str]:
        """How many words end in each of 's, 'll and so on, in lower case."""
        words = (word.replace("’", "'").lower() for word in self._words if not word.isalpha())
        return Counter(word[word.rindex("'") :] for word in words if "'" in word)

    def _one_case(self, word: str) -> str:
        has_dotted_pair = "İ" in word or ("i" if self._is_upper else "I") in word
        if has_dotted_pair and self._is_turkic():
            word = word.translate(_TURKIC_UPPER if self._is_upper else _TURKIC_LOWER)
        if not self._is_upper:
            return word.replace("İ", "i").lower()
        upper = word.upper()
        return upper if upper.isascii() or upper in self.vocabulary else _without_accents(upper)

    def _is_turkic(self) -> bool:
        return self._language() in _TURKIC

    def _lookup_without_marks(self, word: str) -> str | None:
        """Accents, vowel points and joiners that the LM does not write; Greek in capitals."""
        if word.isupper() and (found := self._by_greek_capitals.get(word)):
            return found
        letters = unicodedata.normalize("NFD", word)
        bare = _MARK.sub(lambda mark: mark[0] if mark[0] in self._marks else "", letters)
        if bare and bare != letters:
            return self.lookup(unicodedata.normalize("NFC", bare))
        return None

    @cached_property
    def _by_folded(self) -> dict[str, str]:
        """The words that are not their own key. Of "Bill" and "BILL", the former wins."""
        return {key: word for key, word in zip(self.keys, self._words, strict=True) if key != word}

    @cached_property
    def _by_greek_capitals(self) -> dict[str, str]:
        greek = (word for word in self._words if "\u0370" <= word[0] <= "\u03ff")
        return {_without_accents(word.upper()): word for word in greek}

    @cached_property
    def _marks(self) -> set[str]:
        letters = unicodedata.normalize("NFD", " ".join(map(decoded, self._words)))
        counts = Counter(_MARK.findall(letters))
        return {mark for mark in counts if counts[mark] > _STRAY_MARK_SHARE * len(self._words)}

    @cached_property
    def _is_decomposed(self) -> bool:
        words = [word for word in self._words if not word.isascii()]
        composed = sum(unicodedata.is_normalized("NFC", word) for word in words)
        return sum(unicodedata.is_normalized("NFD", word) for word in words) > composed


def folded(word: str) -> str:
    """A key that is the same for all ways to type a word."""
    if word.isascii():
        return word.lower()
    return unicodedata.normalize("NFKC", word.casefold().translate(_HOMOGLYPHS))


def _without_accents(capitals: str) -> str:
    """Greek drops its accents in capitals."""
    return unicodedata.normalize(
        "NFC", _GREEK_ACCENT.sub("", unicodedata.normalize("NFD", capitals))
    )
