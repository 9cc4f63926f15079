"""Adapting a model to in-domain text."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..adapt.boost import boost as boost_phrases
from ..adapt.interpolation import adapt_mix
from ..adapt.mdi import adapt_mdi
from ..adapt.projection import Source
from ..adapt.pruning import prune
from ..adapt.result import Adaptation
from ..adapt.smap import adapt_smap
from ..adapt.topic import FEATURES, TopicSettings, adapt_topic
from ..base.container import container_kind
from ..base.errors import LmAdaptError, some
from ..base.reading import PathLike, line_blocks
from ..corpus.normalize import Normalizer
from ..corpus.options import DEFAULT, TextOptions
from ..corpus.phrases import read_phrases
from ..corpus.text import Text
from ..corpus.vocabulary import UNK, Vocabulary
from ..ngram.count_file import is_count_file, read_counts
from ..ngram.counts import Counts, count_text
from ..ngram.model import BackoffModel
from ..ngram.revocabulary import with_vocabulary
from ..ngram.trie import MAX_ORDER
from .documents import load_index
from .storage import ModelSource, sound_model
from .texts import TextSource, load_text, load_vocabulary, require_choice

log = logging.getLogger(__name__)

_Phrases = dict[tuple[str, ...], float]


def adapt_lm(
    background: ModelSource | Text,
    text: TextSource = (),
    *,
    method: str = "auto",
    dev: TextSource | None = None,
    vocab: PathLike | None = None,
    order: int | None = None,
    max_ngrams: int | None = None,
    boost: PathLike | Mapping[str, float] | None = None,
    thresholds: Sequence[int] = (2, 2, 2),
    optimizer: str = "lbfgs",
    histories: str = "text",
    precision: float = 0.1,
    topic: str = "term",
    terms: int = 5000,
    steps: int = 1,
    exponent: float | None = None,
    documents: PathLike | None = None,
    reading: TextOptions = DEFAULT,
) -> Adaptation:
    """Adapt a background model to in-domain text; the result's `model` is the adapted one.

    `method` is "auto", "mdi", "mix", "topic" or "smap", for which the background is text or a
    count file. Methods tune themselves on `dev`, or on a held-out part of the text. Without
    `vocab`, the text's new words join the model. `order` defaults to the background's.
    `max_ngrams` prunes the result. `boost` is a file of phrases, or a map from phrase to factor;
    with it the text may be left out. `thresholds` to `precision` are for "mdi", and `topic` to
    `documents` for "topic"; docs/methods.md explains them.
    """
    require_choice("method", method, ("auto", "mdi", "mix", "topic", "smap"))
    require_choice("optimizer", optimizer, ("lbfgs", "gis"))
    require_choice("histories", histories, ("text", "background"))
    if not precision > 0 or not thresholds or not 1 <= (order or 1) <= MAX_ORDER:
        raise LmAdaptError("expected a positive precision, a threshold, and an order from 1 to 32.")
    require_choice("topic", topic, FEATURES)
    if not (min(terms, steps) >= 1 and 0 <= (exponent or 0) <= 2):
        raise LmAdaptError("expected at least one term and one step, and an exponent from 0 to 2.")
    has_text = not (isinstance(text, list | tuple) and not text)
    if not has_text and (boost is None or method == "smap"):
        raise LmAdaptError("there is nothing to adapt to. Give TEXT, or phrases with --boost.")

    general = (
        _counted(background, order or 3, reading) if method == "smap" else sound_model(background)
    )  # type: ignore[arg-type]
    known = general.vocabulary
    if listed := load_vocabulary(vocab, reading):
        listed = listed.respelled(known)
        _check_vocabulary(listed, known, vocab, reading)
    sentences = load_text(text, reading, listed or known) if has_text else None
    vocabulary = listed or known.extended(sentences.vocabulary.words if sentences else [])
    phrases = _phrases(boost, vocabulary, reading)
    vocabulary = listed or vocabulary.extended([word for phrase in phrases for word in phrase])
    sentences = sentences and sentences.over(vocabulary)
    heldout = None if dev is None else load_text(dev, reading, vocabulary).over(vocabulary)
    new_words = _new_words(vocabulary, sentences, known)

    if isinstance(general, Counts):
        assert sentences is not None
        order = order or general.trie.order
        result = adapt_smap(general.over(vocabulary, order), sentences, heldout, order=order)
    else:
        general = with_vocabulary(general, vocabulary)
        order = order or general.order
        if sentences is None:
            result = Adaptation(general, "boost")
        elif method == "mdi":
            result = adapt_mdi(
                general,
                sentences,
                order=order,
                thresholds=thresholds,
                optimizer=optimizer,
                histories=histories,
                precision=precision,
            )
        elif method == "topic":
            index = None if documents is None else load_index(documents, reading, vocabulary)
            result = adapt_topic(
                general,
                sentences,
                heldout,
                TopicSettings(topic, terms, steps),
                exponent=exponent,
                documents=index,
                language=reading.language,
            )
        elif method == "mix":
            result = adapt_mix(general, sentences, heldout, order=order)
        else:
            from ..adapt.auto import adapt_auto

            result = adapt_auto(general, sentences, heldout, order=order)
    del general
    return replace(result, model=_finished(result.model, max_ngrams, phrases), new_words=new_words)


def _finished(model: BackoffModel, max_ngrams: int | None, phrases: _Phrases) -> BackoffModel:
    """Prune first, leaving room for the phrases' n-grams, so that pruning undoes no boost."""
    if max_ngrams is not None:
        room = {
            phrase[start : start + length]
            for phrase in phrases
            for length in range(2, model.order + 1)
            for start in range(len(phrase) - length + 1)
        }
        model = prune(Source.of(model), max_ngrams=max_ngrams - len(room))
    if not phrases:
        return model
    ids = [model.vocabulary.ids(phrase, -1) for phrase in phrases]
    for phrase, row in zip(phrases, ids, strict=True):
        if row.min() < UNK:
            cause = (
                f"the phrase {' '.join(phrase)!r} has a sentence marker or a word outside --vocab"
            )
            raise LmAdaptError(f"{cause}. Remove it, or add the word to the vocabulary.")
    return boost_phrases(model, ids, np.array(list(phrases.values()), float))


def _counted(background: ModelSource | Text, order: int, reading: TextOptions) -> Counts:
    if isinstance(background, str | os.PathLike) and Path(background).is_file():
        first = b"\0" if container_kind(background) else next(line_blocks(background), b"")
        is_model = b"\0" in first or b"\\data\\" in first
        if not is_model and is_count_file(first):
            return read_counts(background, reading.encoding)
    else:
        is_model = not isinstance(background, str | os.PathLike | Text)
    if is_model or not isinstance(background, str | os.PathLike | Text):
        raise LmAdaptError(
            "--method smap needs the background's counts, which an ARPA or other LM has lost. Give "
            "the background text, or a count file from 'ngram-count -write'; or use --method auto."
        )
    return count_text(load_text(background, reading, None), order)


def _check_vocabulary(
    listed: Vocabulary, known: Vocabulary, path: PathLike | None, reading: TextOptions
) -> None:
    def shared(a: Sequence[str], b: Sequence[str]) -> int:
        return len(set(a) & set(b))

    exact = shared(listed.words, known.words)
    if exact < min(len(listed), len(known)) / 2 and not reading.allow_oov:
        folded = shared(*([word.casefold() for word in v.words] for v in (listed, known)))
        if folded > 2 * exact:
            cause = f"{path}: the vocabulary and the background differ in letter case"
            raise LmAdaptError(f"{cause}. Convert the vocabulary, or add --allow-oov.")


def _phrases(
    source: PathLike | Mapping[str, float] | None, vocabulary: Vocabulary, reading: TextOptions
) -> _Phrases:
    if source is None:
        return {}
    lines = source if isinstance(source, Mapping) else read_phrases(source, reading.encoding)
    spell = Normalizer(vocabulary, reading.language).sentence
    phrases = {}
    for line, factor in lines.items():
        words = tuple((spell(line) if reading.normalize else line).split())
        if not words or not 0 < factor < np.inf:
            raise LmAdaptError(f"the phrase {line!r} needs a word and a positive factor.")
        new = [word for word in words if word not in vocabulary and spell(word) in vocabulary]
        if new and not reading.allow_oov:
            cause = f"{new[0]!r} in the phrase {line!r} differs from the LM's {spell(new[0])!r}"
            remedy = "Add --normalize to convert it, or --allow-oov to add it as a new word"
            raise LmAdaptError(f"{cause} in letter case or punctuation. {remedy}.")
        phrases[words] = factor
    return phrases


def _new_words(vocabulary: Vocabulary, text: Text | None, known: Vocabulary) -> list[str]:
    """The words that the background lacks, those most frequent in the text first."""
    new = np.flatnonzero(known.ids(vocabulary.words, -1) < 0)
    if text is not None:
        new = new[np.argsort(-text.word_counts()[new], kind="stable")]
    found = [vocabulary.words[word] for word in new]
    if found:
        log.info("%s new words join the model: %s", f"{len(found):,}", some(found, 20))
    return found
