"""Finding the LM's word for one that it lacks but has in another usual spelling.

There are three kinds of variant. Equivalent letters, such as ё and е or ü and ue, always match.
British and American spellings match unless the word is a name. A word without its accents or
apostrophe matches only in a text that often leaves them out, since elsewhere it is more likely
to be another word: Spanish "hablo" is not "habló".
"""

from __future__ import annotations

import logging
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache, cached_property, partial

import numpy as np
import regex

from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.base.errors import first_few
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary

from .english_variants import WITH_APOSTROPHE, in_both_spellings
from .segmentation import score_windows
from .spelling import VocabularyMatcher, decoded, folded
from .spoken_token import Kind, SpokenToken

log = logging.getLogger(__name__)

_ANY_LANGUAGE = ""
# Each pattern, with the letters that are equivalent to it.
_EQUIVALENTS = {
    _ANY_LANGUAGE: {
        "ё": "е",
        "ґ": "г",
        "[äæ]": "ae",
        "[öøœ]": "oe",
        "ü": "ue",
        "å": "aa",
        r"(?<=\p{Cyrillic})'": "",
        "(?<=^[وف]?(?:ب?ال|لل|[بل])?)[أإآٱ]": "ا",
        "ँ": "ं",
    },
    "de": {"[éè]": "e"},
    "en": {
        "[áàâä]": "a",
        "[éèêë]": "e",
        "[íîï]": "i",
        "[óôö]": "o",
        "[úü]": "u",
        "ñ": "n",
        "ç": "c",
    },
    "fr": {"î": "i", "û": "u", "è(?=[glmnrtv]e[mnr])": "é"},
    "it": {"è": "é", "à": "á", "ì": "í", "ò": "ó", "ù": "ú"},
    "pt": {"ô(?=[mn])": "ó", "ê(?=[mn].)": "é", "ü": "u", "éi(?=a)": "ei", "ói(?=[ac])": "oi"},
}
# Letters whose mark Unicode does not split off, each as its base and a stand-in for the mark.
_SPLIT_LETTERS = str.maketrans({a: f"{b}\u0335" for a, b in zip("łđøıة", "ldoiه", strict=True)})
_ACCENT = regex.compile(r"(?<=[\p{Latin}\p{Greek}]\p{Mn}{0,2})\p{Mn}|[\u0335\u093c\u0653-\u0655]")
_MARK = regex.compile(r"\p{Mn}")
_SAME_LETTERS = str.maketrans("İIı’", "iii'")
_UMLAUT, _APOSTROPHE = "\u0308", "'"
# Of a text's different words that the LM writes with marks, more than this share must lack them.
# An accent on the last letter often marks another form of the word, and needs more evidence.
_CARELESS_SHARE, _CARELESS_SHARE_FOR_ENDINGS = 0.1, 0.3
_LONGEST_WORD, _LONGEST_ACRONYM = 60, 3

Variants = dict[str, tuple[str, ...]]


class SpellingVariants:
    """The language is asked for only when a variant has been found that depends on it."""

    def __init__(
        self, matcher: VocabularyMatcher, language: Callable[[], str], model: TokenScorer | None
    ) -> None:
        self._matcher, self._language, self._model = matcher, language, model
        self._of_word: dict[tuple[str, bool], tuple[str, ...]] = {}

    def of_word(self, word: str, *, is_name: bool = False) -> tuple[str, ...]:
        """The LM's words for one that it lacks, with no text to judge by, the likeliest first."""
        if (word, is_name) not in self._of_word:
            found = self.of_text([word], [], lambda words: words if is_name else ())
            self._of_word[word, is_name] = found.get(word, ())
        return self._of_word[word, is_name]

    def of_text(
        self,
        unknown: Iterable[str],
        known: Iterable[str],
        names_among: Callable[[Collection[str]], Collection[str]],
    ) -> Variants:
        """The same for all of a text's words, which are `unknown` or `known` to the LM."""
        if self._matcher.is_empty:
            return {}
        keys = {word: folded(word) for word in unknown if len(word) <= _LONGEST_WORD}
        equivalent, english = self._equivalent(keys), self._english(keys)
        marked = self._with_marks({w: keys[w] for w in keys if w not in equivalent}, known)
        # "Grey" and "Lara" may be people, where "gray" and "l'ara" are not.
        doubtful = [word for word in english if keys[word] not in ("im", "ive")]
        doubtful += [word for word in marked if _APOSTROPHE in marked[word][0]]
        names = set(names_among(doubtful)) if doubtful else set()
        found = {w: own for w, own in (marked | english).items() if w not in names} | equivalent
        return {word: ranked for word, own in found.items() if (ranked := self._ranked(own))}

    def _equivalent(self, keys: dict[str, str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for language, index in self._by_equivalent.items():
            if not index and all(map(str.isascii, keys)):
                continue
            own = _with_equivalents(language, list(keys.values()))
            for word, key in zip(keys, own, strict=True):
                plain = self._matcher.lookup(key) if key != keys[word] else None
                words = [plain] if plain else index.get(key)
                if words and (language == _ANY_LANGUAGE or language == self._language()):
                    found.setdefault(word, words)
        return found

    def _english(self, keys: dict[str, str]) -> dict[str, list[str]]:
        words = [word for word in keys if word.isascii()]
        lower = [keys[word] for word in words]
        contracted = [WITH_APOSTROPHE.get(word, word) for word in lower]
        found = {}
        for respelled in (contracted, *in_both_spellings(lower)) if words else ():
            for word, old, new in zip(words, lower, respelled, strict=True):
                if new != old and (known := self._matcher.lookup(new)):
                    found[word] = [known]
        return found if found and self._language() == "en" else {}

    def _with_marks(self, keys: dict[str, str], known: Iterable[str]) -> dict[str, list[str]]:
        """The LM's words that have marks which these lack, if the text often lacks such marks."""
        found: dict[str, list[str]] = {}
        lacking: dict[str, set[bool]] = {}
        for word, key in keys.items():
            letters = _split(key)
            for candidate in self._by_bare.get(_bare(letters), ()):
                marks = Counter(_split(folded(decoded(candidate)))) - Counter(letters)
                if marks and _has_in_order(candidate, letters) and self._may_omit(marks):
                    found.setdefault(word, []).append(candidate)
                    lacking.setdefault(word, {mark == _APOSTROPHE for mark in marks})
        if not found:
            return {}
        # Accents and apostrophes are judged apart: the key is whether a mark is an apostrophe.
        omitted = Counter(kind for kinds in lacking.values() for kind in kinds)
        written = Counter(kind for word in known for kind in _kinds_of_marks(word))
        shares = {kind: omitted[kind] / (omitted[kind] + written[kind]) for kind in omitted}
        return {
            word: own
            for word, own in found.items()
            if all(shares[kind] > _least_share(keys[word], own[0]) for kind in lacking[word])
        }

    def _may_omit(self, marks: Collection[str]) -> bool:
        """German "schon" is not "schön", nor English "dogs" "dog's"."""
        mark = {"de": _UMLAUT, "en": _APOSTROPHE}.get(self._language())
        return mark not in marks

    def _ranked(self, words: list[str]) -> tuple[str, ...]:
        """Only a model can choose among several."""
        if len(words) == 1 or self._model is None:
            return tuple(words) if len(words) == 1 else ()
        scores = score_windows(self._model, self._model.vocabulary.ids(words)[:, None])[:, 0]
        return tuple(words[place] for place in np.argsort(-scores, kind="stable"))

    @cached_property
    def _marked_words(self) -> dict[str, str]:
        """The LM's words that may have a mark, each with its folded form."""
        words, keys = self._matcher.vocabulary.words[FIRST_WORD:], self._matcher.keys
        is_plain = set(filter(_is_marked, set("".join(keys)))).isdisjoint
        return {word: key for word, key in zip(words, keys, strict=True) if not is_plain(key)}

    @cached_property
    def _by_equivalent(self) -> dict[str, dict[str, list[str]]]:
        return {each: self._index(partial(_with_equivalents, each)) for each in _EQUIVALENTS}

    @cached_property
    def _by_bare(self) -> dict[str, list[str]]:
        return self._index(lambda words: _bare(_split("\n".join(words))).split("\n"))

    def _index(self, keys_of: Callable[[list[str]], list[str]]) -> dict[str, list[str]]:
        """The LM's words by their keys, but for those that are their own key."""
        index, words = defaultdict(list), self._marked_words
        for word, key in zip(words, keys_of(list(words.values())), strict=False):
            if key != words[word]:
                index[key].append(word)
        return index


_compiled = cache(partial(regex.compile, flags=regex.MULTILINE))


def _with_equivalents(language: str, words: list[str]) -> list[str]:
    lines = "\n".join(words)
    for pattern, letters in _EQUIVALENTS[language].items() if not lines.isascii() else ():
        lines = _compiled(pattern).sub(letters, lines)
    return lines.split("\n") if words else []


def _is_marked(letter: str) -> bool:
    """Whether this has a mark or is one, or may have an equivalent."""
    if letter.isascii():
        return letter == _APOSTROPHE
    is_listed = any(letter in pattern for own in _EQUIVALENTS.values() for pattern in own)
    return is_listed or _MARK.search(_split(letter)) is not None


def _split(word: str) -> str:
    """The word with each mark as a character of its own."""
    return word if word.isascii() else unicodedata.normalize("NFD", word).translate(_SPLIT_LETTERS)


def _bare(letters: str) -> str:
    without_accents = letters if letters.isascii() else _ACCENT.sub("", letters)
    return without_accents.replace(_APOSTROPHE, "")


def _has_in_order(word: str, letters: str) -> bool:
    own = iter(_split(folded(decoded(word))))
    return all(letter in own for letter in letters)


def _least_share(key: str, marked: str) -> float:
    differs_at_the_end = folded(decoded(marked)).rstrip("s")[:-1] == key.rstrip("s")[:-1]
    return _CARELESS_SHARE_FOR_ENDINGS if differs_at_the_end else _CARELESS_SHARE


def _kinds_of_marks(word: str) -> set[bool]:
    letters = _split(folded(decoded(word)))
    kinds = {True} if _APOSTROPHE in letters else set()
    return kinds | {False} if not letters.isascii() and _ACCENT.search(letters) else kinds


def may_be_a_variant(piece: SpokenToken, known: Vocabulary) -> bool:
    """IM is an acronym, and not "I'm"."""
    if piece.kind is not Kind.WORD or piece.word in known or not piece.written:
        return False
    return len(piece.written) > _LONGEST_ACRONYM or not piece.written.isupper()


def respell(
    by_type: list[list[SpokenToken]], variants: Variants, counts: Index
) -> Counter[tuple[str, str]]:
    """Give the pieces the LM's spellings. Returns how often each word was changed to which."""
    respelled: Counter[tuple[str, str]] = Counter()
    for number, pieces in enumerate(by_type):
        for place, piece in enumerate(pieces):
            if piece.word in variants:
                usual, *others = variants[piece.word]
                pieces[place] = piece._replace(word=usual, inflections=tuple(others))
                respelled[piece.word, usual] += int(counts[number])
            elif not (piece.written.isascii() and piece.word.isascii()) and _was_respelled(piece):
                respelled[piece.written.lower(), piece.word] += int(counts[number])
    return respelled


def _was_respelled(piece: SpokenToken) -> bool:
    """Whether looking the word up already changed its letters, as from "Strasse" to "straße"."""
    if piece.kind is not Kind.WORD or piece.written == piece.word or not piece.written:
        return False
    written, word = (decoded(each).translate(_SAME_LETTERS) for each in (piece.written, piece.word))
    return written.lower() != word.lower() and not (written.isupper() or word.isupper())


def report_variants(name: str, respelled: Counter[tuple[str, str]]) -> None:
    if respelled:
        log.warning(
            "%s: spelling variants were changed to the LM's words (%s different, %s in all): %s",
            name,
            f"{len(respelled):,}",
            f"{respelled.total():,}",
            first_few([f"{old} to {new}" for (old, new), _ in respelled.most_common()], 5),
        )
