"""Adapting a model to in-domain text."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kaldi_lmadapt.adapt.methods.interpolation import adapt_mix
from kaldi_lmadapt.adapt.methods.mdi import adapt_mdi
from kaldi_lmadapt.adapt.methods.smap import adapt_smap
from kaldi_lmadapt.adapt.methods.topic import FEATURES, TopicSettings, adapt_topic
from kaldi_lmadapt.adapt.resize.first_pass import first_pass
from kaldi_lmadapt.adapt.resize.projection import Marginals
from kaldi_lmadapt.adapt.resize.pruning import prune
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.base.errors import LmAdaptError, first_few
from kaldi_lmadapt.base.files.container import container_kind
from kaldi_lmadapt.base.files.reading import PathLike, line_blocks
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.corpus.spelling_check import case_mismatch
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary
from kaldi_lmadapt.ngram.counts import Counts, count_text
from kaldi_lmadapt.ngram.formats.count_file import is_count_file, read_counts
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import MAX_ORDER

from .documents import load_index
from .inputs import TextSource, load_text, load_vocabulary, require_choice
from .models import ModelSource, normalised_backoff_model, require_same_case
from .phrases import PhraseSource, boosted, check_words, load_phrases, ngrams_needed

log = logging.getLogger(__name__)

_NO_COUNTS = (
    "--method smap needs the background's counts, which an ARPA or other LM has lost. Give "
    "the background text, or a count file from 'ngram-count -write'; or use --method auto."
)


def adapt_lm(
    background: ModelSource | Text,
    text: TextSource = (),
    *,
    method: str = "auto",
    dev: TextSource | None = None,
    vocab: PathLike | None = None,
    order: int | None = None,
    max_ngrams: int | None = None,
    boost: PhraseSource | None = None,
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
    if not has_text and boost is None:
        raise LmAdaptError("there is nothing to adapt to. Give TEXT, or phrases with --boost.")

    general = _general(background, method, order, reading)
    known = general.vocabulary
    if listed := load_vocabulary(vocab, reading):
        listed = listed.respelled(known)
        _check_vocabulary(listed, known, vocab, reading)
    sentences = load_text(text, reading, listed or known) if has_text else None
    vocabulary = listed or known.extended(sentences.vocabulary.words if sentences else [])
    phrases = {} if boost is None else load_phrases(boost, vocabulary, reading)
    vocabulary = listed or vocabulary.extended([word for phrase in phrases for word in phrase])
    check_words(phrases, vocabulary)
    sentences = sentences and sentences.over(vocabulary)
    heldout = None if dev is None else load_text(dev, reading, vocabulary).over(vocabulary)
    new_words = _new_words(vocabulary, sentences, known)

    if isinstance(general, Counts):
        if sentences is None:
            raise LmAdaptError("--method smap needs in-domain text. Give TEXT.")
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
            from kaldi_lmadapt.adapt.auto.pipeline import adapt_auto

            result = adapt_auto(general, sentences, heldout, order=order)
    del general
    model = result.model.loadable()
    if max_ngrams is not None:  # Before boosting, so that pruning undoes no boost.
        model = prune(
            Marginals.from_model(model), max_ngrams=max_ngrams - ngrams_needed(phrases, model.order)
        )
    return replace(result, model=boosted(model, phrases), new_words=new_words)


def _general(
    background: ModelSource | Text, method: str, order: int | None, reading: TextOptions
) -> Counts | BackoffModel:
    """The background in the form that the method needs."""
    if method != "smap":
        if isinstance(background, Text):
            raise LmAdaptError(
                f"the method {method} needs an LM as background. Use train_lm first."
            )
        return normalised_backoff_model(background)
    if isinstance(background, str | os.PathLike) and Path(background).is_file():
        if _is_lm_file(background):
            raise LmAdaptError(_NO_COUNTS)
        if reading.format == "auto" and is_count_file(background, reading.encoding):
            return read_counts(background, reading.encoding)
    if not isinstance(background, str | os.PathLike | Text):
        raise LmAdaptError(_NO_COUNTS)
    return count_text(load_text(background, reading, None), order or 3)


def _is_lm_file(path: PathLike) -> bool:
    """Whether it is an ARPA, or binary."""
    if container_kind(path):
        return True
    first = next(line_blocks(path), b"")
    return b"\\data\\" in first or first.count(0, 0, 200) > 8


def _check_vocabulary(
    listed: Vocabulary, known: Vocabulary, path: PathLike | None, reading: TextOptions
) -> None:
    if not reading.allow_oov and (words := case_mismatch(listed, known)):
        cause = f"{path}: the vocabulary and the background differ in letter case ({words})"
        raise LmAdaptError(f"{cause}. Convert the vocabulary, or add --allow-oov.")


def _new_words(vocabulary: Vocabulary, text: Text | None, known: Vocabulary) -> list[str]:
    """The words that the background lacks, those most frequent in the text first."""
    new = np.flatnonzero(known.ids(vocabulary.words, -1) < 0)
    if text is not None:
        new = new[np.argsort(-text.word_counts()[new], kind="stable")]
    found = [vocabulary.words[word] for word in new]
    if found:
        log.info("%s new words join the model: %s", f"{len(found):,}", first_few(found, 20))
    return found


def first_pass_lm(
    small: ModelSource,
    large: ModelSource,
    *,
    reselect: bool = False,
    histories: TextSource | None = None,
    reading: TextOptions = DEFAULT,
) -> BackoffModel:
    """Move `small` toward `large`, keeping its n-grams or, with `reselect`, their number.

    Histories are weighed by `large`'s stationary distribution, or by the text `histories`.
    """
    own, other = normalised_backoff_model(small), normalised_backoff_model(large)
    require_same_case(own, other, reading)
    if sum(own.ngram_counts) > sum(other.ngram_counts):
        log.warning("SMALL has more n-grams than LARGE. Are the arguments swapped?")
    text = None if histories is None else load_text(histories, reading, own.vocabulary)
    return first_pass(own, other, reselect=reselect, histories=text)
