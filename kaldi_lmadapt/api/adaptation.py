"""Adapting a model to in-domain text."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..adapt.mdi import adapt_mdi
from ..adapt.result import Adaptation
from ..base.errors import LmAdaptError, some
from ..base.reading import PathLike
from ..corpus.options import DEFAULT, TextOptions
from ..corpus.text import Text
from ..corpus.vocabulary import Vocabulary
from ..ngram.revocabulary import with_vocabulary
from .storage import ModelSource, sound_model
from .texts import TextSource, load_text, load_vocabulary, require_choice

log = logging.getLogger(__name__)


def adapt_lm(
    background: ModelSource,
    text: TextSource,
    *,
    method: str = "mdi",
    vocab: PathLike | None = None,
    order: int | None = None,
    thresholds: Sequence[int] = (2, 2, 2),
    optimizer: str = "lbfgs",
    histories: str = "text",
    precision: float = 0.1,
    reading: TextOptions = DEFAULT,
) -> Adaptation:
    """Adapt."""
    require_choice("optimizer", optimizer, ("lbfgs", "gis"))
    require_choice("histories", histories, ("text", "background"))
    if not precision > 0 or not thresholds:
        raise LmAdaptError("MDI needs a positive precision and at least one threshold.")
    model, listed = sound_model(background), load_vocabulary(vocab, reading)
    listed = listed and listed.respelled(model.vocabulary)
    sentences = load_text(text, reading, listed or model.vocabulary)
    vocabulary = listed or model.vocabulary.extended(sentences.vocabulary.words)
    sentences = sentences.over(vocabulary)
    new_words = _new_words(sentences, model.vocabulary)
    model = with_vocabulary(model, vocabulary)
    result = adapt_mdi(
        model,
        sentences,
        order=order or model.order,
        thresholds=thresholds,
        optimizer=optimizer,
        histories=histories,
        precision=precision,
    )
    return replace(result, new_words=new_words)


def _new_words(text: Text, known: Vocabulary) -> list[str]:
    """The words of the text's vocabulary that the background lacks, most frequent first."""
    words = text.vocabulary.words
    new = np.flatnonzero(known.ids(words, -1) < 0)
    found = [words[i] for i in new[np.argsort(-text.word_counts()[new], kind="stable")]]
    if found:
        log.info("%s new words join the model: %s", f"{len(found):,}", some(found, 20))
    return found
