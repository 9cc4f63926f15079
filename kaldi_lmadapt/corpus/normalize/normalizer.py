"""Turning prose into the kind of tokens that a vocabulary holds."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from kaldi_lmadapt.base.compute.arrays import offsets_of, spans
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS, FIRST_WORD, UNK, Vocabulary, is_reserved

from .segmentation import Scorer

_NUMBER = r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d+)?"
_PIECE = re.compile(
    rf"(?P<money>[$£€])?(?P<number>{_NUMBER})(?P<tail>(?:st|nd|rd|th|'?s)(?![a-z])|%)?"
    r"|(?P<word>[^\W\d_]+(?:'[^\W\d_]+)*)|(?P<sign>[&%+])",
    re.IGNORECASE,
)
_FOREIGN_PIECE = re.compile(
    r"(?P<number>\d+(?:[.,]\d{1,2}(?!\d))?)|(?P<word>[^\W\d_]+(?:'[^\W\d_]+)*)"
)
_SIGNS = {"&": "and", "%": "percent", "+": "plus", "$": "dollar", "£": "pound", "€": "euro"}
_MARKERS = ("<s>", "</s>")
_TAG = re.compile(r"<[^<>\s]+>|\[[^\[\]\s]+\]")
_SENTENCE_END = re.compile(r"[.!?…。！？]+[\"'”’)\]]*$")
_ABBREVIATION = re.compile(
    r"\W*((\w\.)+|(mrs?|ms|dr|prof|st|jr|sr|vs|inc|co|corp|ltd|gen|sen|gov)\.)\W*", re.IGNORECASE
)
# Python's \w leaves out the combining marks with which Indic scripts, among others, spell.
_MARK_AS_LETTER = "\u02b0"


class Normalizer:
    """Spells tokens as a vocabulary does: its letter case, no punctuation, numbers in words.

    Without a vocabulary the result is lower case.
    """

    def __init__(
        self, vocabulary: Vocabulary | None, language: str = "en", model: Scorer | None = None
    ) -> None:
        self._model = model
        self._known = vocabulary or Vocabulary([])
        self._language = language
        words = self._known.words[FIRST_WORD:]
        upper, lower = sum(map(str.isupper, words)), sum(map(str.islower, words))
        self._case = str.upper if upper > lower else str.lower

    def words(self, token: str) -> list[str]:
        """The words that one token of prose stands for."""
        token = unicodedata.normalize("NFKC", token).replace("’", "'").replace("‘", "'")
        if token.lower() in _MARKERS or is_reserved(token):
            return []
        if _TAG.fullmatch(token):
            return [self._spelling(token) or token]
        bare = token if _ABBREVIATION.fullmatch(token) else token.rstrip(".")
        for form in (bare, re.sub(r"^\W+|[^\w']+$", "", token)):
            if any(map(str.isalnum, form)) and (found := self._spelling(form)):
                return [found]
        masked = "".join(_MARK_AS_LETTER if unicodedata.category(c)[0] == "M" else c for c in token)
        pattern, words = _PIECE if self._language.startswith("en") else _FOREIGN_PIECE, []
        for piece in pattern.finditer(masked):
            spoken = self._speak(piece) if piece["number"] else token[slice(*piece.span())]
            words += re.findall(r"[^\s,-]+", _SIGNS.get(spoken, spoken))
        return [self._spelling(word) or self._case(word) for word in words]

    def sentence(self, line: str) -> str:
        return " ".join(word for token in line.split() for word in self.words(token))

    def text(self, text: Text) -> Text:
        """Normalise a text, and split its lines where their punctuation ends a sentence."""
        types = text.vocabulary.words
        spelled = [[word] for word in types[:FIRST_WORD]]
        for token in types[FIRST_WORD:]:
            ends = _SENTENCE_END.search(token) and not _ABBREVIATION.fullmatch(token)
            ends = ends or token.lower() in _MARKERS
            spelled.append(self.words(token) + (["</s>", "<s>"] if ends else []))
        flat = list(chain.from_iterable(spelled))
        vocabulary = Vocabulary(flat, types[UNK])
        sizes = np.array([len(words) for words in spelled])
        where = spans(offsets_of(sizes)[text.tokens], sizes[text.tokens])
        tokens = vocabulary.ids(flat)[where]
        groups = np.repeat(np.repeat(text.groups, np.diff(text.offsets)), sizes[text.tokens])
        empty = np.flatnonzero((tokens[:-1] == BOS) & (tokens[1:] == EOS))
        keep = np.ones(len(tokens), bool)
        keep[empty] = keep[empty + 1] = False
        if not keep.any():
            raise bad_file(text.name, "no word is left after normalising", "Check the file")
        groups = groups[keep & (tokens == BOS)]
        return replace(text, vocabulary=vocabulary, tokens=tokens[keep], groups=groups)

    def _spelling(self, word: str) -> str | None:
        forms = (word, self._case(word), word.capitalize())
        return next((form for form in forms if form in self._known), None)

    def _speak(self, piece: re.Match[str]) -> str:
        digits = piece["number"]
        if piece.re is _FOREIGN_PIECE:
            return self._number(digits.replace(",", "."), "cardinal")
        tail, money = (piece["tail"] or "").lower(), piece["money"]
        style = "cardinal"
        if tail in ("st", "nd", "rd", "th") and "." not in digits:
            style = "ordinal"
        elif re.fullmatch(r"1[1-9]\d\d|20\d\d", digits) and not money and tail != "%":
            style = "year"
        spoken = self._number(digits.replace(",", ""), style).replace(" and ", " ")
        if tail in ("s", "'s"):
            spoken = re.sub("y$", "ie", spoken) + "s"
        if tail == "%":
            spoken += " percent"
        return f"{spoken} {_SIGNS[money]}{'' if digits == '1' else 's'}" if money else spoken

    def _number(self, digits: str, style: str) -> str:
        from num2words import num2words

        try:
            if len(digits) <= 15 and not re.match(r"0\d", digits):
                # Some languages lack words for large numbers, or for fractions.
                with suppress(ArithmeticError, LookupError, TypeError, ValueError):
                    value = float(digits) if "." in digits else int(digits)
                    return str(num2words(value, lang=self._language, to=style))
            code = (int(digit) for digit in digits if digit != ".")  # Read digit by digit.
            return " ".join(num2words(digit, lang=self._language) for digit in code)
        except NotImplementedError:
            cause = f"numbers cannot be spelled in the language {self._language!r}"
            raise LmAdaptError(f"{cause}. Give --language a code such as en, de or fr.") from None
