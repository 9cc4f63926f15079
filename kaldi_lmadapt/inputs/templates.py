"""Telling templates from the other texts, filling their slots, and spelling them as the LM does."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file, excerpt, first_few
from kaldi_lmadapt.base.files.reading import PathLike, lines_of
from kaldi_lmadapt.corpus import normalize
from kaldi_lmadapt.corpus.extract.kinds import kind_of
from kaldi_lmadapt.corpus.options import AUTO_LANGUAGE, TextOptions
from kaldi_lmadapt.corpus.read.formats import TEMPLATES, template_notation
from kaldi_lmadapt.corpus.read.lists.phrases import read_phrases
from kaldi_lmadapt.corpus.read.source import open_source
from kaldi_lmadapt.corpus.templates.automaton import UNSPACED, automaton_of
from kaldi_lmadapt.corpus.templates.detection import PLAIN_LINES
from kaldi_lmadapt.corpus.templates.expressions import Grammar
from kaldi_lmadapt.corpus.templates.grammar import TemplateFile, read_grammar
from kaldi_lmadapt.corpus.templates.rhasspy import SLOT_FILES
from kaldi_lmadapt.corpus.text import Text, text_of
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.corpus.vocabulary import UNK, Vocabulary
from kaldi_lmadapt.ngram.estimate.template_counts import Templates

from .texts import TextSource, each_source, normalize_text, paths_in

log = logging.getLogger(__name__)

SlotValues = PathLike | Mapping[str, float] | Collection[str | os.PathLike[str]]
Slots = Mapping[str, SlotValues]

_SUFFIXES = (".yaml", ".yml", ".ini", ".gram", ".jsgf", ".jsg")
_MARK = re.compile(rb"[(\[{|]")
_PLAIN_WORDS = re.compile(r"(\s*[^\W\d](\w|'\w)*(\s+|$))+")
_DIGIT = re.compile(r"\d")
_UNIT_SIGN = re.compile(r"[%°€£]")
_ANY_NUMBER = "20 "  # Before a sign, so that it is read as it is after a range.


class SeparatedTexts(NamedTuple):
    """The ordinary texts, how to read them, and the grammar of all the others."""

    texts: list[PathLike | Text]
    reading: TextOptions
    grammar: Grammar | None


def separate_templates(
    text: TextSource, slots: Slots | None, reading: TextOptions
) -> SeparatedTexts:
    texts, paths = partition_texts(each_source(text), slots or {}, reading)
    return SeparatedTexts(
        texts, for_ordinary_text(reading), load_grammar(paths, slots or {}, reading)
    )


def partition_texts(
    sources: Sequence[PathLike | Text], slots: Collection[str], reading: TextOptions
) -> tuple[list[PathLike | Text], list[PathLike]]:
    """The ordinary texts, and the files and folders of templates.

    A pipe can be read only once, so it holds templates only if the format says so.
    """
    is_forced = reading.format == TEMPLATES.name

    def holds_templates(path: PathLike) -> bool:
        if os.path.isdir(path):  # All that it holds must be templates and their slots.
            files = files_in(Path(path))
            is_named_so = is_forced or all(each.suffix in _SUFFIXES for each in files)
            return bool(files) and is_named_so and all(map(holds_templates, files))
        if not os.path.isfile(path) or kind_of(path):
            return is_forced and not os.path.isfile(path)
        source = open_source(path, reading.encoding)
        if template_notation(source, slots):
            return True
        # The format is not meant for a file that has no brackets, and is given beside others.
        return is_forced and (len(sources) == 1 or any(map(_MARK.search, source.blocks)))

    may_be = paths_in(*sources) if is_forced or reading.format == "auto" else []
    paths = list(filter(holds_templates, may_be))
    return [each for each in sources if each not in paths], paths


def files_in(folder: Path) -> list[Path]:
    """The files of a folder of templates."""
    files: list[Path] = []
    for path in sorted(folder.iterdir()):
        if not path.name.startswith(".") and path.name != SLOT_FILES:
            files += files_in(path) if path.is_dir() and not path.is_symlink() else [path]
    return files


def load_grammar(paths: Sequence[PathLike], slots: Slots, reading: TextOptions) -> Grammar | None:
    if slots and not paths:
        remedy = "Give a file of templates, with --text-format templates if it is not known"
        raise LmAdaptError(f"--slot needs templates, and there are none in TEXT. {remedy}.")
    files = []
    for path in chain.from_iterable(files_in(Path(x)) if os.path.isdir(x) else [x] for x in paths):
        source = open_source(path, reading.encoding)
        notation = template_notation(source) or PLAIN_LINES
        log.info("%s: %s", path, notation)
        files.append(TemplateFile(str(path), notation, "\n".join(lines_of(source.whole().blocks))))
    values = {name: slot_values(name, each, reading) for name, each in slots.items()}
    return read_grammar(files, values, reading.encoding) if files else None


def for_ordinary_text(reading: TextOptions) -> TextOptions:
    return replace(reading, format="auto") if reading.format == TEMPLATES.name else reading


def slot_parts(values: SlotValues) -> list[PathLike | dict[str, float]]:
    """Each file, and the phrases. A string alone is a path, and among others a phrase."""
    if isinstance(values, str | os.PathLike):
        return [values]
    if isinstance(values, Mapping):
        return [dict(values)]
    phrases = {each: 1.0 for each in values if isinstance(each, str)}
    return [*(each for each in values if not isinstance(each, str)), *filter(None, [phrases])]


def slot_values(name: str, values: SlotValues, reading: TextOptions) -> dict[str, float]:
    weights: dict[str, float] = {}
    for each in slot_parts(values):
        weights |= (
            each if isinstance(each, dict) else read_phrases(each, reading.encoding, default=1.0)
        )
    for phrase, weight in weights.items():
        if not phrase.strip() or not 0 < weight < np.inf:
            cause = f"{excerpt(phrase)} in the slot {name!r} needs a word and a positive weight"
            raise LmAdaptError(f"{cause}.")
    if not weights:
        raise LmAdaptError(f"the slot {name!r} has no values. Give at least one.")
    return weights


def spoken_templates(
    grammar: Grammar,
    vocabulary: Vocabulary | None,
    reading: TextOptions,
    model: TokenScorer | None = None,
) -> Templates:
    """Templates are always given the LM's letter case, and their numbers and signs are spoken.

    Without `normalize`, a plain word such as "colour" or "mp3" is otherwise meant as it stands.
    """
    from babel.numbers import format_decimal

    from kaldi_lmadapt.corpus.normalize.language import locale_of

    name = first_few(list(dict.fromkeys(each.place.path for each in grammar.templates)), 3)
    words = None if reading.tokens is not None else vocabulary
    language = _language(grammar, words, reading)
    locale = cache(lambda: locale_of(language))
    automaton = automaton_of(grammar, lambda x: format_decimal(x, locale=locale()))
    written = [phrase for label in automaton.labels for phrase in label.phrases]
    if reading.language == AUTO_LANGUAGE and any(map(_DIGIT.search, written)):
        log.info("reading numbers in %s; --language overrides that", locale().english_name)
    normalizer = normalize.Normalizer(words, language, model=model)
    said = _said(dict.fromkeys(written), normalizer, name, keep_plain=not reading.normalize)
    if vocabulary is None and not reading.normalize and "".join(written).isupper():
        said = {phrase: sentence.upper() for phrase, sentence in said.items()}
    if reading.tokens is not None:
        said = _in_tokens(said, vocabulary, reading, name)
    spoken = [said[phrase].split() for phrase in written]
    if not any(spoken):
        raise bad_file(name, "its templates have no words", "Check the file")
    return Templates(name, automaton, spoken)


def _language(grammar: Grammar, vocabulary: Vocabulary | None, reading: TextOptions) -> str:
    if reading.language != AUTO_LANGUAGE:
        return reading.language
    if vocabulary is not None:
        return normalize.guess_language(vocabulary)
    return grammar.language or normalize.guess_language(grammar.written_words())


def _said(
    phrases: Iterable[str], normalizer: normalize.Normalizer, name: str, *, keep_plain: bool
) -> dict[str, str]:
    said, rest = {}, []
    for phrase in phrases:
        if keep_plain and _PLAIN_WORDS.fullmatch(phrase) and not UNSPACED.search(phrase):
            said[phrase] = " ".join(map(normalizer.spelled, phrase.split()))
        else:
            rest.append(phrase)
    lines = [_ANY_NUMBER * bool(_UNIT_SIGN.match(phrase)) + phrase for phrase in rest]
    for phrase, line, sentence in zip(rest, lines, normalizer.sentences(lines, name), strict=True):
        number = normalizer.sentence(_ANY_NUMBER) if line != phrase else ""
        said[phrase] = sentence.replace(number, "", 1)
    return said


def _in_tokens(
    said: dict[str, str], vocabulary: Vocabulary | None, reading: TextOptions, name: str
) -> dict[str, str]:
    """Each phrase is a group of a text, so that it can be found again after splitting."""
    phrases = [phrase for phrase in said if said[phrase].strip()]
    text = text_of((each for phrase in phrases for each in (said[phrase], "")), name)
    text = normalize_text(text, replace(reading, normalize=True), vocabulary)
    tokens, words = dict.fromkeys(said, ""), text.vocabulary.words
    for group, own in zip(text.groups, np.split(text.tokens, text.offsets[1:-1]), strict=True):
        tokens[phrases[group]] += "".join(f" {words[x]}" for x in own.tolist() if x >= UNK)
    return tokens


def warn_of_unknown_words(templates: Templates, vocabulary: Vocabulary, reason: str) -> None:
    words = templates.words
    if lost := [words[place] for place in np.flatnonzero(vocabulary.ids(words, -1) < 0)]:
        log.warning("%s: left out %s, %s", templates.name, first_few(lost), reason)
