"""Which of a text's unknown words are worth adding to a recogniser."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, gammaln, xlogy

from kaldi_lmadapt.corpus.normalize import WrittenForms
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD
from kaldi_lmadapt.g2p.lexicon import is_spoken
from kaldi_lmadapt.g2p.sampling import LONGEST_WORD
from kaldi_lmadapt.ngram.model import BackoffModel

from .typos import TypoModel

_NAME_ODDS = 1000.0  # Names are spelled freely, and their capitals show that they are meant.
# The rates of typos and of new words are estimated from the text, starting from guesses that weigh
# as much as a few pages. That for typos lies between edited prose and hurried typing.
_PRIOR_TYPO_RATE, _PRIOR_NEW_WORD_RATE, _PRIOR_WORDS, _EM_STEPS = 0.003, 0.01, 2000, 5
_SHORTEST_GIBBERISH = 5  # A shorter run of odd letters may be an abbreviation.
_GIBBERISH_ODDS = 1e3  # How much better random letters must explain a word than the language does.
_REPEATED_LETTER = re.compile(r"([^\W\d])\1{3}")  # As in "xxxx" and "yyyy".
_SURE_COUNT = 2  # Gibberish that is written this often is a word to its writer.


@dataclass(frozen=True)
class WordChoice:
    """`chosen` has the most frequent word first. `left_out` gives each other word's reason."""

    chosen: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)


def choose_words(
    unknown: Mapping[str, WrittenForms], text: Text, model: BackoffModel, most: int
) -> WordChoice:
    """`unknown` has the words of the normalised `text` that `model` lacks, most frequent first."""
    too_long = [word for word in unknown if len(word) > LONGEST_WORD]
    choice = WordChoice(left_out=dict.fromkeys(too_long, "it is too long for a word"))
    unknown = {word: forms for word, forms in unknown.items() if word not in choice.left_out}
    if not unknown:
        return choice
    typos = TypoModel(_expected_counts(text, model))
    counts = {word: forms.count for word, forms in unknown.items()}
    log_spelling = dict(zip(unknown, typos.log_probabilities(counts), strict=True))
    log_odds = dict(zip(unknown, typos.log_odds_of_random(list(unknown)), strict=True))
    mistyped = _mistyped(unknown, log_spelling, typos, text.words)
    for word, forms in unknown.items():
        if not is_spoken(word) or word.startswith("-") or word.endswith("-"):
            choice.left_out[word] = "it is a tag or a fragment"
        elif _REPEATED_LETTER.search(word):
            choice.left_out[word] = "it repeats a letter, as a placeholder does"
        elif word in mistyped:
            choice.left_out[word] = f"it seems to be a typo of {mistyped[word]}"
        elif _is_gibberish(word, forms, log_odds[word]):
            choice.left_out[word] = "it is not spelled like a word"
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
    expected = dict(zip(words, counts[FIRST_WORD:].tolist(), strict=True))
    for word in [word for word in words if len(word) > LONGEST_WORD]:
        del expected[word]
    return expected


def _is_gibberish(word: str, forms: WrittenForms, log_odds: float) -> bool:
    could_be = len(word) >= _SHORTEST_GIBBERISH and forms.count < _SURE_COUNT and not forms.is_name
    return could_be and log_odds > math.log(_GIBBERISH_ODDS)


def _mistyped(
    unknown: Mapping[str, WrittenForms],
    log_spelling: Mapping[str, float],
    typos: TypoModel,
    text_words: int,
) -> dict[str, str]:
    """The words that are likelier to be typos than new, each with the word that was meant."""
    sources = {word: typos.source_of(word) for word in unknown if not unknown[word].from_number}
    words = [word for word, (_, edits) in sources.items() if edits]
    edits = np.array([sources[word][1] for word in words])
    count = np.array([unknown[word].count for word in words])
    share_with_count = 1 / (count * (count + 1))  # Zipf's law.
    as_word = np.array([log_spelling[word] for word in words])
    new_rate = (len(unknown) + _PRIOR_NEW_WORD_RATE * _PRIOR_WORDS) / (text_words + _PRIOR_WORDS)
    as_word += np.log(new_rate * text_words * share_with_count)
    as_word += math.log(_NAME_ODDS) * np.array([unknown[word].is_name for word in words])

    rate = _PRIOR_TYPO_RATE
    for _ in range(_EM_STEPS):
        as_typo = xlogy(count, rate * edits) - rate * edits - gammaln(count + 1)  # Poisson's law.
        posterior = expit(as_typo - as_word)
        rate = (posterior @ count + _PRIOR_TYPO_RATE * _PRIOR_WORDS) / (text_words + _PRIOR_WORDS)
    return {word: sources[word][0] for word, p in zip(words, posterior, strict=True) if p > 0.5}
