"""Telling a word that the model lacks from a mistyped one that it has, in any language.

Two explanations of an unknown spelling are weighed. As a *typo*, it is one edit away from a known
word, and is expected as often as that word times the chance of that edit. As a *new word*, it is
one of the text's unknown words, and is as likely as a letter n-gram model of the known words finds
it, or as its stem and ending are. An edit rarely happens twice alike, while a new word is often
repeated.
"""

from __future__ import annotations

import math
from collections import ChainMap, Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles
from kaldi_lmadapt.corpus.text import Text, text_of
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.katz_witten_bell import witten_bell
from kaldi_lmadapt.ngram.model import BackoffModel

_EDIT_KINDS = 5  # A letter is dropped, doubled, added or replaced, or two are swapped.
_COMMON_WORDS = 30_000  # Rarer words are typed too seldom to explain a typo.
_LETTER_ORDER = 5
_FIRST_LETTER_ODDS = 0.25  # Writers seldom get the first letter wrong.
_SLIP_SHARE = (
    0.25  # Of wrong letters, that may be any. The others are as common as in the language.
)
# Acronyms obey no rules of spelling. This share of the new words has each length up to the longest.
_ACRONYM_SHARE, _LONGEST_ACRONYM = 0.02, 4
# A change of the last letter is an inflection if it joins this share of the common words.
_ENDING_SHARE = 0.002
_LONGEST_SUFFIX, _SHORTEST_STEM, _SUFFIX_SHARE = 4, 3, 0.01


class TypoModel:
    """`expected` says how often each known word is expected in the text.

    A word takes memory in the square of its length, so callers keep very long ones out.
    """

    def __init__(self, expected: dict[str, float]) -> None:
        known, times = list(expected), np.fromiter(expected.values(), float, len(expected))
        common = [known[at] for at in np.argsort(-times, kind="stable")[:_COMMON_WORDS].tolist()]
        self._total = float(times.sum())
        self._expected = expected
        self._letters = witten_bell(count_text(_spelled(common), _LETTER_ORDER), interpolate=True)
        self._letter_pairs = witten_bell(count_text(_spelled(common), 2), interpolate=True)
        letters = Counter("".join(common))
        shares = np.array(list(letters.values())) / letters.total()
        self._letter_shares = dict(zip(letters, shares.tolist(), strict=True))
        self._alphabet_size = math.exp(-shares @ np.log(shares))  # Rare letters count for little.
        self._suffixes = _suffixes(common)
        self._near: dict[str, list[str]] = defaultdict(list)
        for word in common:
            for key in _with_deletions(word):
                self._near[key].append(word)
        self._inflections = _Inflections(common)

    def log_probabilities(self, counts: Mapping[str, int]) -> list[float]:
        """How likely a new word is to be spelled like each of these, which have these counts."""
        words, stems = list(counts), ChainMap[str, float](self._expected, {**counts})
        total = self._total + sum(counts[word] for word in words if word not in self._expected)
        with np.errstate(divide="ignore"):
            derived = np.log([self._derivations(word, stems) for word in words])
        as_word = np.logaddexp(_log_scores(self._letters, words), derived - math.log(total))
        lengths = np.array([len(word) for word in words])
        as_acronym = math.log(_ACRONYM_SHARE) - lengths * math.log(len(self._letters.vocabulary))
        as_acronym[lengths > _LONGEST_ACRONYM] = -np.inf
        return np.logaddexp(as_word, as_acronym).tolist()

    def log_odds_of_random(self, words: Sequence[str]) -> list[float]:
        """How much likelier each word is if its letters are drawn without regard to one another.

        Pairs of letters show what can be pronounced, even in a compound or a foreign word.
        """
        as_word = np.maximum(
            *(_log_scores(lm, words) for lm in (self._letters, self._letter_pairs))
        )
        lengths = np.array([len(word) + 1 for word in words])
        odds: list[float] = (-lengths * math.log(self._alphabet_size) - as_word).tolist()
        return odds

    def _derivations(self, word: str, stems: Mapping[str, float]) -> float:
        """The counts of the stems that give this word, times the shares of their suffixes."""
        return sum(
            stems.get(stem, 0) * self._suffixes.get(suffix, 0) for stem, suffix in _splits(word)
        )

    def source_of(self, word: str) -> tuple[str, float]:
        """The known word most likely to be mistyped like this.

        Also returns how often that would happen if every word of the text had one edit.
        """
        near = {known for key in _with_deletions(word) for known in self._near.get(key, ())}
        edits = [
            (self._expected[known] * self._edit_probability(known, word), known) for known in near
        ]
        times, known = max(edits, default=(0.0, ""))
        return known, times

    def _edit_probability(self, known: str, typed: str) -> float:
        """The chance that an edit in `known` gives this."""
        start = next(
            (at for at, pair in enumerate(zip(known, typed, strict=False)) if len(set(pair)) > 1),
            min(len(known), len(typed)),
        )
        old, new = known[start:], typed[start:]
        if (old, new) in self._inflections:
            return 0.0
        chance = (1 if start else _FIRST_LETTER_ODDS) / (_EDIT_KINDS * len(known))
        doubled = new[1:] == old and new[:1] == known[start - 1 : start]
        if old[1:] == new or doubled or old[1::-1] + old[2:] == new:
            return chance
        if new[1:] not in (old, old[1:]):
            return 0.0
        usual = self._letter_shares.get(new[:1], 0.0)
        return chance * (_SLIP_SHARE / self._alphabet_size + (1 - _SLIP_SHARE) * usual)


def _log_scores(letters: BackoffModel, words: Sequence[str]) -> Doubles:
    text = _spelled(words).over(letters.vocabulary)
    return math.log(10) * np.add.reduceat(letters.score_tokens(text.tokens), text.offsets[:-1])


def _spelled(words: Sequence[str]) -> Text:
    return text_of(" ".join(str(ord(letter)) for letter in word) for word in words)


def _with_deletions(word: str) -> set[str]:
    """Two words that are one edit apart have one of these in common."""
    return {word[:at] + word[at + 1 :] for at in range(len(word) + 1)}


def _splits(word: str) -> list[tuple[str, str]]:
    first = max(_SHORTEST_STEM, len(word) - _LONGEST_SUFFIX)
    return [(word[:cut], word[cut:]) for cut in range(first, len(word))]


def _suffixes(words: Sequence[str]) -> dict[str, float]:
    """The endings that make many of the words from others, each with its share of the words."""
    known = set(words)
    counts = Counter(suffix for word in words for stem, suffix in _splits(word) if stem in known)
    shares = {suffix: count / len(words) for suffix, count in counts.items()}
    return {suffix: share for suffix, share in shares.items() if share > _SUFFIX_SHARE}


class _Inflections:
    """The pairs of last letters, or of one and none, by which many words differ: ("", "s")."""

    def __init__(self, words: Sequence[str]) -> None:
        self._stems: dict[str, set[str]] = {"": set(words)}
        for word in words:
            self._stems.setdefault(word[-1], set()).add(word[:-1])
        self._fewest = _ENDING_SHARE * len(words)
        self._known: dict[tuple[str, str], bool] = {}

    def __contains__(self, pair: tuple[str, str]) -> bool:
        if pair not in self._known:
            first, second = (self._stems.get(ending, set()) for ending in pair)
            self._known[pair] = first is not second and len(first & second) > self._fewest
        return self._known[pair]
