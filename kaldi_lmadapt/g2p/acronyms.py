"""Words that are said letter by letter, with the names that the lexicon gives the letters."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from kaldi_lmadapt.base.files.cache import Values

from .alignment import Entry
from .lexicon import Lexicon, Phones

_LONGEST = 8
_MAX_SPELLED = 0.3  # If more words are their letters' names, the letters merely have one sound.
# The share of a lexicon's entries taken to be acronyms of each length, besides those that it shows.
# Beyond the usual length, it falls tenfold with each letter.
_ASSUMED_SHARE, _USUAL_LENGTH = 5e-4, 4


def learn_acronyms(known: Lexicon, entries: Sequence[Entry]) -> tuple[Values, list[Entry]]:
    """Which of a letter's pronunciations is its name, and the entries that are no acronyms.

    `known` is the lexicon in folded spelling.
    """
    candidates = _possible_names(known)
    spellings = [_names_in(*each, candidates) if len(each[0]) > 1 else None for each in entries]
    spelled = [names for names in spellings if names]
    if len(spelled) > _MAX_SPELLED * len(entries):
        return {"names": {}, "shares": []}, list(entries)
    uses = Counter(name for names in spelled for name in names)
    names = {letter: max(own, key=uses.__getitem__) for letter, own in candidates.items()}
    shares = [(size, count / len(entries)) for size, count in Counter(map(len, spelled)).items()]
    ordinary = [each for each, found in zip(entries, spellings, strict=True) if not found]
    return {"names": names, "shares": shares}, ordinary


class Acronyms:
    """Made of what `learn_acronyms` returns."""

    def __init__(self, learned: Values) -> None:
        self._names: dict[str, Phones] = learned["names"]
        self._shares: dict[int, float] = dict(learned["shares"])

    def spell(self, letters: str) -> Phones | None:
        """The letters' names, unless one has none or they are too many for an acronym."""
        if len(letters) > _LONGEST or not all(letter in self._names for letter in letters):
            return None
        return tuple(phone for letter in letters for phone in self._names[letter])

    def log10_probability(self, letters: str) -> float:
        """The probability that an entry is an acronym, with these letters drawn at random."""
        assumed = _ASSUMED_SHARE / 10 ** max(len(letters) - _USUAL_LENGTH, 0)
        share = self._shares.get(len(letters), 0.0) + assumed
        return math.log10(share) - len(letters) * math.log10(len(self._names))


def _names_in(letters: str, phones: Phones, candidates: Lexicon) -> list[Phones] | None:
    """The names that make up a pronunciation, if it is the word spelled out."""
    if not letters:
        return None if phones else []
    for name in candidates.get(letters[0], ()):
        if phones[: len(name)] == name:
            rest = _names_in(letters[1:], phones[len(name) :], candidates)
            if rest is not None:
                return [name, *rest]
    return None


def _possible_names(known: Lexicon) -> dict[str, list[Phones]]:
    """For each letter of a script that has capitals: "a." before "a", and long before short."""
    letters = {word[0] for word in known if 0 < len(word) <= 2 and word[0] != word[0].swapcase()}
    names = {
        letter: [*known.get(f"{letter}.", ()), *sorted(known.get(letter, ()), key=len)[::-1]]
        for letter in letters
    }
    return {letter: found for letter, found in names.items() if found}
