"""Pronouncing any word: from the lexicon, from its parts, letter by letter, or by a guess."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import regex

from kaldi_lmadapt.base.errors import excerpt
from kaldi_lmadapt.base.files.cache import Values, cached
from kaldi_lmadapt.corpus.code_pages import convert_all

from .acronyms import Acronyms, learn_acronyms
from .alphabet import APOSTROPHE, SEPARATORS, Alphabet, UnpronounceableError
from .large_lexicons import FoldedLexicon, lexicon_checksum
from .lexicon import Lexicon, Phones, is_spoken
from .model import JointModel, train
from .sampling import LONGEST_WORD, training_entries
from .settings import DEFAULT_VARIANTS
from .suffixes import SuffixRules

log = logging.getLogger(__name__)

Weights = dict[Phones, float]  # The best first, with the weight 1.

_MIN_VARIANT_WEIGHT = (
    0.25  # A further guess is given if it is at least this likely, beside the first.
)
_ALTERNATIVE_WEIGHT = 0.5  # The weight of a known part's pronunciations after its first.
_PART_BEAM = 4  # Pronunciations of each part of a word.

# A guess is this many times as likely if it begins with the longest known word that begins the
# spelling, and again if it is two known words joined. Fitted on held-out English words.
_STEM_ODDS, _COMPOUND_ODDS = 2.4, 2.0
_SHORTEST_STEM, _SHORTEST_PART = 4, 3

_CAPITALS_LOG10_ODDS = 2.0  # How much likelier an acronym is than a word to be in capitals.
_SHORT_ACRONYM = 5  # In capitals, a word up to this length is always offered spelled out too.
_LOG10_CERTAIN = 30.0

_CASE_CHANGE = regex.compile(r"(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll}{2})")
_INFLECTED_ACRONYM = regex.compile(r"(\p{Lu}{2,})(\p{Ll}{1,2})")


@dataclass(frozen=True)
class Pronunciations:
    """Each word is in `found`, with its best pronunciation first, or in `refused`, with why."""

    found: dict[str, list[Phones]] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)


class Pronouncer:
    """Learns from a lexicon when the first word has to be guessed. It does not change `lexicon`."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        self._overrides: dict[str, list[Phones]] = {}

    def override(self, lexicon: Lexicon) -> None:
        """Give these words these pronunciations, in any case and as parts of words too."""
        for word, variants in lexicon.items():
            self._overrides.setdefault(self._alphabet.fold(word), []).extend(variants)

    def look_up(self, word: str) -> list[Phones]:
        """The pronunciations that need no guess, or none."""
        folded = self._alphabet.fold(word)
        found = self._overrides.get(folded) or self.lexicon.get(word) or self._known.get(folded, ())
        return list(dict.fromkeys(found))

    def pronounce_all(
        self,
        words: Iterable[str],
        written: Mapping[str, str] | None = None,
        variants: int = DEFAULT_VARIANTS,
    ) -> Pronunciations:
        """`written` gives words as the source had them, such as "GPUs" for "gpus"."""
        result = Pronunciations()
        for word in dict.fromkeys(words):
            try:
                result.found[word] = self.pronounce(word, (written or {}).get(word), variants)
            except UnpronounceableError as error:
                result.refused[word] = str(error)
        return result

    def pronounce(
        self, word: str, written: str | None = None, variants: int = DEFAULT_VARIANTS
    ) -> list[Phones]:
        """All that the lexicon has, or up to `variants` guesses, or `UnpronounceableError`."""
        if known := self.look_up(word):
            return known
        if not is_spoken(word):
            raise UnpronounceableError("it is a symbol, not a word")
        folded = self._alphabet.fold(word)
        if len(folded) > LONGEST_WORD:
            raise UnpronounceableError("it is too long for a word")
        if written is None or self._alphabet.fold(written) != folded:
            written = word if self._alphabet.shows_capitals else folded
        weights = self._pronounce_word(written)
        return [phones for phones, weight in weights.items() if weight >= _MIN_VARIANT_WEIGHT][
            :variants
        ]

    @cached_property
    def _alphabet(self) -> Alphabet:
        return Alphabet(list(filter(is_spoken, self.lexicon)))

    @cached_property
    def _known(self) -> Lexicon:
        """The lexicon in folded spelling."""
        spoken = list(filter(is_spoken, self.lexicon))
        return FoldedLexicon(self.lexicon, spoken, convert_all(self._alphabet.fold, spoken))

    @cached_property
    def _suffixes(self) -> SuffixRules:
        return SuffixRules(self._known)

    @cached_property
    def _learned(self) -> Values:
        return cached("g2p", lexicon_checksum(self.lexicon), self._learn)

    def _learn(self) -> Values:
        entries = training_entries(self._known, self._alphabet)
        acronyms, entries = learn_acronyms(self._known, entries)
        if not entries:
            return acronyms
        log.info("learning spelling to sound from %s pronunciations", f"{len(entries):,}")
        return acronyms | train(entries)

    @cached_property
    def _acronyms(self) -> Acronyms:
        return Acronyms(self._learned)

    @cached_property
    def _model(self) -> JointModel:
        if "graphones" not in self._learned:
            raise UnpronounceableError("the lexicon has no words to learn from")
        return JointModel(self._learned)

    def _pronounce_word(self, written: str) -> Weights:
        """Split at hyphens and the like, and between letters and digits or symbols."""
        runs = groupby(written, self._kind_of)
        parts = ["".join(run) for kind, run in runs if kind != "separator"]
        parts = [part for part in parts if self._alphabet.fold(part).strip(APOSTROPHE)]
        if not parts:
            raise UnpronounceableError("it has no letters")
        if len(parts) > 1 and "." not in written and all(map(str.isalpha, parts)):
            spelled_out = all(len(part) == 1 for part in parts)
            if not spelled_out and (closed_up := self.look_up("".join(parts))):
                return _lexicon_weights(closed_up)
        return _concatenated(map(self._pronounce_part, parts))

    def _kind_of(self, character: str) -> str:
        folded = self._alphabet.fold(character)
        if all(map(self._alphabet.is_letter, folded)):
            return "letter"
        if folded in SEPARATORS:
            return "separator"
        return "digit" if character.isdigit() else character

    def _pronounce_part(self, written: str) -> Weights:
        folded = self._alphabet.fold(written)
        if len(folded) == 1 and (name := self._acronyms.spell(folded)):
            return {name: 1.0}
        if known := self.look_up(written):
            return _lexicon_weights(known)
        if self._kind_of(written[0]) != "letter":
            raise UnpronounceableError(f"the lexicon has no word {excerpt(written)}; write it out")
        return self._with_suffix(written) or self._split_camel_case(written) or self._guess(written)

    def _with_suffix(self, written: str) -> Weights:
        """Keep the stem as it is said alone, in words such as "IBM's" and "GPUs"."""
        stem, mark, suffix = written.replace("\u2019", APOSTROPHE).rpartition(APOSTROPHE)
        if not stem:
            if not (match := _INFLECTED_ACRONYM.fullmatch(written)):
                return {}
            stem, suffix = match.groups()
        if len(stem.strip(APOSTROPHE)) < max(len(suffix), 1):  # As in "l'or" and "o'clock".
            return {}
        suffix = self._alphabet.fold(suffix)
        weights = {}
        for phones, weight in self._pronounce_part(stem).items():
            whole = self._suffixes.attach(phones, mark + suffix) or (
                self._suffixes.attach(phones, suffix) if len(suffix) < 2 else None
            )
            if whole:
                weights[whole] = weight
        return _ranked(weights)

    def _split_camel_case(self, written: str) -> Weights:
        """Split a word such as "PowerShell" or "OpenCV" into known words and acronyms."""
        parts = _CASE_CHANGE.split(written)
        if len(parts) < 2 or self._alphabet.fold(written) == written:
            return {}
        if not all(part.isupper() or self.look_up(part) for part in parts):
            return {}
        return _concatenated(map(self._pronounce_part, parts))

    def _guess(self, written: str) -> Weights:
        """Weigh the word's pronunciations as a word against its letters' names."""
        folded = self._alphabet.fold(written)
        capitals = written != folded and written.isupper()
        spelled = self._acronyms.spell(folded)
        try:
            letters = self._alphabet.respell(folded)
            if known := self.look_up(letters):
                return _lexicon_weights(known)
            if not letters:
                raise UnpronounceableError("it has no letters")
            guesses = self._model.guess(letters)
        except UnpronounceableError:
            if spelled and (capitals or self._alphabet.counts.keys() >= set(folded)):
                return {spelled: 1.0}
            raise
        weights = self._favour_known_words(letters, guesses.weights)
        if spelled is None:
            return _ranked(weights)

        log10_odds = self._acronyms.log10_probability(folded) - guesses.log10_spelling
        log10_odds += _CAPITALS_LOG10_ODDS * capitals
        weight = sum(weights.values()) * 10 ** min(log10_odds, _LOG10_CERTAIN)
        weights = _ranked(weights | {spelled: weights.get(spelled, 0.0) + weight})
        if capitals and len(folded) <= _SHORT_ACRONYM:
            return _acronym_variants(weights, spelled, _ranked(guesses.weights), log10_odds)
        return weights

    def _favour_known_words(self, letters: str, weights: Weights) -> Weights:
        stems = (
            self.look_up(letters[:end]) for end in range(len(letters) - 1, _SHORTEST_STEM - 1, -1)
        )
        stem = next(filter(None, stems), [])
        compounds = {
            first + second
            for cut in range(_SHORTEST_PART, len(letters) - _SHORTEST_PART + 1)
            for first in self.look_up(letters[:cut])
            for second in self.look_up(letters[cut:])
        }
        return {
            phones: weight
            * _STEM_ODDS ** any(phones[: len(start)] == start for start in stem)
            * _COMPOUND_ODDS ** (phones in compounds)
            for phones, weight in weights.items()
        }


def _acronym_variants(
    weights: Weights, spelled: Phones, as_word: Weights, log10_odds: float
) -> Weights:
    """An acronym spelled out and as a word, unless it could hardly be a word in lower case."""
    best = next(iter(weights))
    if best != spelled:
        return {best: 1.0, spelled: 1.0}
    if log10_odds > _CAPITALS_LOG10_ODDS + 1:
        return {spelled: 1.0}
    return {spelled: 1.0, next(iter(as_word)): 1.0}


def _lexicon_weights(variants: list[Phones]) -> Weights:
    return dict.fromkeys(variants, _ALTERNATIVE_WEIGHT) | {variants[0]: 1.0}


def _ranked(weights: Weights) -> Weights:
    ranking = sorted(weights.items(), key=lambda item: -item[1])
    return {phones: weight / ranking[0][1] for phones, weight in ranking}


def _concatenated(parts: Iterable[Weights]) -> Weights:
    """The best ways to say the parts one after another."""
    whole: Weights = {(): 1.0}
    for part in parts:
        starts = list(whole.items())[:_PART_BEAM]
        whole = _ranked({a + b: x * y for a, x in starts for b, y in part.items()})
    return whole
