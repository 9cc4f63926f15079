"""Which of a text's unknown words are worth adding to a recogniser."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from kaldi_lmadapt.corpus.normalize import WrittenForms
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD
from kaldi_lmadapt.g2p.lexicon import is_spoken
from kaldi_lmadapt.ngram.model import BackoffModel

from .typos import TypoModel

_NAME_ODDS = 1000.0  # Names are spelled freely, and their capitals show that they are meant.
_SHORTEST_JUMBLE = 5  # A shorter run of odd letters may be an abbreviation.
_JUMBLE_ODDS = 1000.0  # How much better random letters must explain a word than the language does.
_SURE_COUNT = 3  # A jumble that is written this often is a word to its writer.


@dataclass(frozen=True)
class WordChoice:
    """`chosen` has the most frequent word first. `left_out` gives each other word's reason."""

    chosen: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)


def choose_words(
    unknown: Mapping[str, WrittenForms], text: Text, model: BackoffModel, most: int
) -> WordChoice:
    """`unknown` has the words of the normalised `text` that `model` lacks, most frequent first."""
    choice = WordChoice()
    if not unknown:
        return choice
    typos = TypoModel(_expected_counts(text, model))
    spellings = typos.log_probabilities(list(unknown))
    for (word, forms), log_spelling in zip(unknown.items(), spellings, strict=True):
        if reason := _objection(word, forms, log_spelling, len(unknown), typos):
            choice.left_out[word] = reason
        elif len(choice.chosen) >= most:
            choice.left_out[word] = f"it is not among the {most:,} most frequent"
        else:
            choice.chosen.append(word)
    return choice


def _expected_counts(text: Text, model: BackoffModel) -> dict[str, float]:
    """Each known word's count in the text, plus the count that the model would expect."""
    unigrams = 10.0 ** model.logp[model.trie.level(1)].astype(float)
    counts = text.over(model.vocabulary).word_counts() + text.words * unigrams
    words = model.vocabulary.words[FIRST_WORD:]
    return dict(zip(words, counts[FIRST_WORD:].tolist(), strict=True))


def _objection(
    word: str, forms: WrittenForms, log_spelling: float, unknown_words: int, typos: TypoModel
) -> str:
    if not is_spoken(word) or word.startswith("-") or word.endswith("-"):
        return "it is a tag or a fragment"
    could_be_jumble = len(word) >= _SHORTEST_JUMBLE and forms.count < _SURE_COUNT
    is_odd = typos.log_chance_at_random(word) - log_spelling > math.log(_JUMBLE_ODDS)
    if could_be_jumble and is_odd and not forms.is_name:
        return "it is not spelled like a word"

    source, expected = typos.source_of(word)
    if not expected or forms.from_number:
        return ""
    count = forms.count
    as_typo = count * math.log(expected) - expected - math.lgamma(count + 1)  # Poisson's law.
    share_with_count = 1 / (count * (count + 1))  # Zipf's law.
    as_word = log_spelling + math.log(unknown_words * share_with_count)
    as_word += math.log(_NAME_ODDS) * forms.is_name
    return f"it seems to be a typo of {source}" if as_typo > as_word else ""
