"""Phrases to boost, from a file or a mapping."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

import numpy as np

from kaldi_lmadapt.adapt.methods.boost import Phrases
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus import normalize
from kaldi_lmadapt.corpus.options import TextOptions
from kaldi_lmadapt.corpus.read.lists.phrases import read_phrases
from kaldi_lmadapt.corpus.text import text_of
from kaldi_lmadapt.corpus.vocabulary import UNK, Vocabulary

from .texts import normalize_text

_OneList = PathLike | Mapping[str, float]
PhraseSource = _OneList | Sequence[_OneList]


def written_phrases(source: PhraseSource, reading: TextOptions) -> Mapping[str, float]:
    """A phrase that is in several lists takes its factor from the last."""
    lines: dict[str, float] = {}
    for each in [source] if isinstance(source, str | os.PathLike | Mapping) else source:
        lines |= each if isinstance(each, Mapping) else read_phrases(each, reading.encoding)
    for line, factor in lines.items():
        if not 0 < factor < np.inf:
            raise _bad_phrase(line)
    return lines


def _bad_phrase(line: str) -> LmAdaptError:
    return LmAdaptError(f"the phrase {line!r} needs a word and a positive factor.")


def load_phrases(source: PhraseSource, vocabulary: Vocabulary, reading: TextOptions) -> Phrases:
    lines = written_phrases(source, reading)
    if reading.tokens is not None:
        return _in_tokens(lines, vocabulary, reading)
    normalizer = normalize.Normalizer(vocabulary, reading.language)
    spell = normalizer.sentence
    spoken = normalizer.sentences(lines, "the phrases") if reading.normalize else lines
    phrases = {}
    for (line, factor), sentence in zip(lines.items(), spoken, strict=True):
        words = tuple(sentence.split())
        if not words:
            raise _bad_phrase(line)
        unknown = (words[place] for place in np.flatnonzero(vocabulary.ids(words, -1) < 0))
        # A plain word such as "colour" is meant as it stands, even if the LM has "color".
        marked = (w for w in unknown if not w.isalpha() or normalizer.spelled(w) != w)
        new = [word for word in marked if spell(word) in vocabulary]
        if new and not reading.allow_oov:
            cause = f"{new[0]!r} in the phrase {line!r} differs from the LM's {spell(new[0])!r}"
            remedy = "Add --normalize to convert it, or --allow-oov to add it as a new word"
            raise LmAdaptError(f"{cause} in letter case or punctuation. {remedy}.")
        phrases[words] = factor
    return phrases


def _in_tokens(lines: Mapping[str, float], vocabulary: Vocabulary, reading: TextOptions) -> Phrases:
    """Each phrase is a group of the text, so that it can be found again after splitting."""
    text = text_of((each for line in lines for each in (line, "")), "the phrases")
    if text.sentences < len(lines):
        raise _bad_phrase(min(lines, key=str.strip))
    text, phrases = normalize_text(text, reading, vocabulary), {}
    for group, factor in enumerate(lines.values()):
        if tokens := [t for t in text.select(text.groups == group).tokens.tolist() if t >= UNK]:
            phrases[tuple(text.vocabulary.words[token] for token in tokens)] = factor
    return phrases


def check_words(phrases: Phrases, vocabulary: Vocabulary) -> None:
    for phrase in phrases:
        if vocabulary.ids(phrase, -1).min() < UNK:
            cause = (
                f"the phrase {' '.join(phrase)!r} has a sentence marker or a word outside --vocab"
            )
            raise LmAdaptError(f"{cause}. Remove it, or add the word to the vocabulary.")
