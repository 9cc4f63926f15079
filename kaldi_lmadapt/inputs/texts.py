"""Texts and vocabularies from whatever the caller has."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, overload

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.characters import fields_of
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.settings import require_choice
from kaldi_lmadapt.corpus import normalize
from kaldi_lmadapt.corpus.normalize import ReadingRotation
from kaldi_lmadapt.corpus.options import TEXT_FORMATS, TOKEN_SPELLINGS, TextOptions
from kaldi_lmadapt.corpus.read.sentences import read_batches, read_text, read_utterances
from kaldi_lmadapt.corpus.read.source import Utterance
from kaldi_lmadapt.corpus.spelling_check import check_agreement
from kaldi_lmadapt.corpus.subwords import Tokenizer, load_tokenizer
from kaldi_lmadapt.corpus.text import Text, join_texts, text_of, without_copies
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary, read_vocabulary
from kaldi_lmadapt.ngram.model import LanguageModel

TextSource = PathLike | Text | Sequence[PathLike | Text]
OneSource = PathLike | Text | LanguageModel
SourceList = OneSource | Sequence[OneSource]


def load_text(
    source: TextSource,
    options: TextOptions,
    vocabulary: Vocabulary | None,
    *,
    model: TokenScorer | None = None,
    for_training: bool = False,
) -> Text:
    """Read and join texts, which keep their own words, and check that they suit a vocabulary.

    `model` splits text that has no spaces. `for_training` leaves out declared augmented copies,
    and lets the usual readings of a number take turns.
    """
    return join_texts(
        load_texts(source, options, vocabulary, model=model, for_training=for_training)
    )


def load_texts(
    source: TextSource,
    options: TextOptions,
    vocabulary: Vocabulary | None,
    *,
    model: TokenScorer | None = None,
    for_training: bool = False,
) -> list[Text]:
    """`load_text` before the joining."""
    require_choice("the text format", options.format, TEXT_FORMATS)
    texts = []
    for each in each_source(source):
        if isinstance(each, Text):
            texts.append(each)
        else:
            texts.append(read_text(each, text_format=options.format, encoding=options.encoding))
    if not (texts := [text for text in texts if text.sentences]):
        raise LmAdaptError("the text is empty. Give at least one sentence.")
    if for_training:  # Before normalising, which may split an utterance into equal sentences.
        texts = list(without_copies(texts))
    rotation = ReadingRotation() if for_training else None
    return [normalize_text(text, options, vocabulary, model, rotation) for text in texts]


def load_prose(source: TextSource, options: TextOptions) -> Text:
    """Read and join documents, transcripts and folders of them, not yet normalised."""
    from kaldi_lmadapt.corpus.read.prose_files import read_prose

    texts = [
        each if isinstance(each, Text) else read_prose(each, options.encoding, options.format)
        for each in each_source(source)
    ]
    if not (texts := list(without_copies(texts))):
        raise LmAdaptError("the text is empty. Give at least one sentence.")
    return replace(join_texts(texts), origins=None)


def text_batches(
    sources: Sequence[PathLike | Text],
    options: TextOptions,
    vocabulary: Vocabulary | None,
    *,
    model: TokenScorer | None = None,
) -> Iterator[Text]:
    """Like `load_text`, a batch at a time. A file's first batch stands for it in the checks."""

    def batches(source: PathLike | Text) -> Iterator[Text]:
        if isinstance(source, Text):
            rest = iter([source] if source.sentences else [])
        else:
            rest = read_batches(source, options.format, options.encoding)
        if (first := next(rest, None)) is None:
            name = source.name if isinstance(source, Text) else source
            raise bad_file(name, "the text is empty", "Give a file with one sentence a line")
        return chain([first], rest)

    require_choice("the text format", options.format, TEXT_FORMATS)
    normalizer = (
        normalize.Normalizer(vocabulary, options.language, model=model)
        if options.normalize
        else None
    )
    checked, rotation = set(), ReadingRotation()
    for batch in without_copies(chain.from_iterable(map(batches, sources))):
        if batch.name not in checked or options.tokens is not None:
            checked.add(batch.name)
            yield normalize_text(batch, options, vocabulary, model, rotation)
        else:
            yield normalizer.text(batch, rotation) if normalizer else batch


@overload
def each_source(source: TextSource) -> list[PathLike | Text]: ...
@overload
def each_source(source: SourceList) -> list[OneSource]: ...
def each_source(source: Any) -> list[Any]:
    """An argument that may be one source or several, as a list."""
    is_one = isinstance(source, str | os.PathLike | Text | LanguageModel)
    return [source] if is_one else list(source)


def paths_in(*sources: object) -> list[PathLike]:
    """Those of the arguments that name files, as against what is held in memory."""
    groups = (each if isinstance(each, list | tuple) else [each] for each in sources)
    return [each for group in groups for each in group if isinstance(each, str | os.PathLike)]


def normalize_text(
    text: Text,
    options: TextOptions,
    vocabulary: Vocabulary | None,
    model: TokenScorer | None = None,
    rotation: ReadingRotation | None = None,
) -> Text:
    """Normalise or tokenise a text if the options ask, and check it against the vocabulary."""
    if options.tokens is not None:
        if options.normalize:
            text = normalize.Normalizer(None, options.language).text(text, rotation)
        return _in_tokens(text, options, load_tokenizer(options.tokens), vocabulary)
    if options.normalize:
        text = normalize.Normalizer(vocabulary, options.language, model=model).text(text, rotation)
    if vocabulary is not None:
        check_agreement(text, vocabulary, allow_oov=options.allow_oov)
    return text


def _in_tokens(
    text: Text, options: TextOptions, tokenizer: Tokenizer, vocabulary: Vocabulary | None
) -> Text:
    require_choice("--token-spelling", options.token_spelling, TOKEN_SPELLINGS)
    spellings = tokenizer.spellings(options.token_spelling, vocabulary)
    strict = not options.allow_oov
    return tokenizer.tokens_of(text, spellings, recase=options.normalize, strict=strict)


def refuse_tokens(options: TextOptions) -> None:
    if options.tokens is not None:
        raise LmAdaptError("--tokens serves only to train, adapt and measure an LM. Leave it out.")


def load_vocabulary(
    source: PathLike | Vocabulary | None, options: TextOptions
) -> Vocabulary | None:
    if source is None or isinstance(source, Vocabulary):
        return source
    return read_vocabulary(source, options.encoding)


def load_references(
    path: PathLike,
    options: TextOptions,
    vocabulary: Vocabulary,
    *,
    model: TokenScorer | None = None,
) -> dict[str, list[str]]:
    """Each utterance's words, without sentence markers, and spelled as in the vocabulary."""
    require_choice("the text format", options.format, TEXT_FORMATS)
    found = read_utterances(path, text_format=options.format, encoding=options.encoding)
    utterances = {key: utterance for key, utterance in found.items() if not utterance.ignored}
    return spelled_references(utterances, str(path), options, vocabulary, model=model)


def spelled_references(
    utterances: Mapping[str, Utterance],
    name: str,
    options: TextOptions,
    vocabulary: Vocabulary,
    *,
    model: TokenScorer | None = None,
) -> dict[str, list[str]]:
    refuse_tokens(options)
    lines = [utterance.text for utterance in utterances.values()]
    if options.normalize:
        lines = normalize.Normalizer(vocabulary, options.language, model=model).sentences(
            lines, name
        )
    text = text_of(lines, name)
    if text.sentences:
        check_agreement(text, vocabulary, allow_oov=options.allow_oov)
    words = text.vocabulary.words
    ids = vocabulary.ids(words, -1).tolist()
    spelling = {w: vocabulary.words[i] for w, i in zip(words, ids, strict=True) if i >= FIRST_WORD}
    return {
        key: [spelling.get(word, word) for word in fields_of(line) if word not in ("<s>", "</s>")]
        for key, line in zip(utterances, lines, strict=True)
    }
