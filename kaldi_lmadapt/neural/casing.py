"""Writing a recogniser's words as a neural LM has read them: with capitals where they belong."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from kaldi_lmadapt.g2p.lexicon import is_spoken

# " Mad" is numbered before " mad" only because it also begins many names. So a capital has to win
# by this factor.
_CAPITAL_HANDICAP = 3


class Caser:
    """Learns each word's usual case from a tokenizer, whose `encode` gives a word's ids.

    A tokenizer has whole tokens for the spellings that it met most, and numbers the commoner ones
    first. So " London" takes fewer tokens than " london", and " the" has a lower id than " The".
    """

    def __init__(self, encode: Callable[[str], Sequence[int]]) -> None:
        self._encode = encode
        self._usual: dict[str, str] = {}

    def sentences(self, sentences: Sequence[str]) -> list[str]:
        """Tags such as ``<unk>`` go. Sentences that already have both cases keep theirs."""
        spoken = [list(filter(is_spoken, sentence.split())) for sentence in sentences]
        letters = "".join(word for words in spoken for word in words)
        if letters not in (letters.lower(), letters.upper()):
            return list(map(" ".join, spoken))
        lines = (" ".join(map(self._word, words)) for words in spoken)
        return [line[:1].upper() + line[1:] for line in lines]

    def _word(self, word: str) -> str:
        if word not in self._usual:
            stem, apostrophe, ending = word.lower().partition("'")
            forms = (stem, stem.capitalize(), stem.upper())
            self._usual[word] = min(forms, key=self._rarity) + apostrophe + ending
        return self._usual[word]

    def _rarity(self, form: str) -> tuple[int, int]:
        ids = self._encode(f" {form}")
        return len(ids), max(ids, default=0) * (1 if form == form.lower() else _CAPITAL_HANDICAP)
