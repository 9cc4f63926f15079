"""The steps of `train`: count the texts, add any count files, smooth, and apply the cut-offs."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from functools import partial

import numpy as np

from kaldi_lmadapt.adapt.methods.templates import METHOD_NAME, with_templates
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.settings import require_choice
from kaldi_lmadapt.corpus.options import TEXT_FORMATS, TextOptions
from kaldi_lmadapt.corpus.read.formats import CountsAreNotText
from kaldi_lmadapt.corpus.read.sentences import read_text
from kaldi_lmadapt.corpus.templates.expressions import Grammar
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import EOS, Vocabulary, joined_vocabulary, vocabulary_of
from kaldi_lmadapt.inputs.templates import (
    Slots,
    separate_templates,
    spoken_templates,
    warn_of_unknown_words,
)
from kaldi_lmadapt.inputs.texts import TextSource, each_source, load_text, load_vocabulary
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary
from kaldi_lmadapt.ngram.counts import Counts, added, count_text
from kaldi_lmadapt.ngram.estimate.katz_witten_bell import katz, witten_bell
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.estimate.settings import SMOOTHINGS
from kaldi_lmadapt.ngram.estimate.template_counts import count_templates, template_model
from kaldi_lmadapt.ngram.events import by_order
from kaldi_lmadapt.ngram.formats.count_file import read_counts
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie_sets import closed

log = logging.getLogger(__name__)


_SMOOTHERS = {
    "kneser-ney": partial(kneser_ney, reuse=True),
    "katz": partial(katz),
    "witten-bell": partial(witten_bell, interpolate=True),
    "witten-bell-backoff": partial(witten_bell, interpolate=False),
}


def train(
    text: TextSource,
    *,
    order: int,
    vocab: PathLike | None,
    smoothing: str,
    min_counts: Sequence[int],
    slots: Slots | None,
    reading: TextOptions,
) -> BackoffModel:
    texts, reading, grammar = separate_templates(text, slots, reading)
    listed = load_vocabulary(vocab, reading)
    if grammar is None:
        return _smoothed(_count(texts, listed, order, smoothing, reading), smoothing, min_counts)
    if texts:
        model = _smoothed(_count(texts, listed, order, smoothing, reading), smoothing, min_counts)
        return _with_templates(model, grammar, order, reading, is_closed=listed is not None)
    if smoothing != SMOOTHINGS[0] or max(min_counts, default=1) > 1:
        log.warning("--smoothing and --min-counts are ignored: they do not apply to templates")
    templates = spoken_templates(grammar, listed, reading)
    words = vocabulary_of(templates.words)
    vocabulary = listed.without_unused_nonterminals(words) if listed else words
    warn_of_unknown_words(templates, vocabulary, "which --vocab lacks")
    return template_model(count_templates(templates, vocabulary, order))


def _with_templates(
    model: BackoffModel, grammar: Grammar, order: int, reading: TextOptions, *, is_closed: bool
) -> BackoffModel:
    known = model.vocabulary
    templates = spoken_templates(grammar, known, reading, model)
    vocabulary = known if is_closed else known.extended(templates.words)
    warn_of_unknown_words(templates, vocabulary, "which --vocab lacks")
    result = Adaptation(with_vocabulary(model, vocabulary), METHOD_NAME)
    counts = count_templates(templates, vocabulary, order)
    return with_templates(result, counts, general=0.0, beside_text=True).model


def _smoothed(counts: Counts, smoothing: str, min_counts: Sequence[int]) -> BackoffModel:
    """The counts are used up."""
    if max(min_counts, default=1) <= 1:
        return _SMOOTHERS[smoothing](counts)
    keep = counts.count >= by_order(min_counts, counts.trie)
    keep[: counts.trie.starts[2]] = True
    model = _SMOOTHERS[smoothing](counts).subset(closed(counts.trie, keep))
    return model.with_solved_backoffs()


def _count(
    source: TextSource, listed: Vocabulary | None, order: int, smoothing: str, reading: TextOptions
) -> Counts:
    """The counts of all the texts and count files together."""
    texts, parts = _texts_and_counts(source, order, smoothing, reading)
    if parts:
        order = min(order, *(part.trie.order for part in parts))
    text = load_text(texts, reading, listed, for_training=True) if texts or not parts else None
    del texts
    used = [each.vocabulary for each in (text, *parts) if each is not None]
    vocabulary = listed.without_unused_nonterminals(*used) if listed else joined_vocabulary(used)
    parts = [part.over(vocabulary, order) for part in parts]
    if text is not None:
        text = text.over(vocabulary)  # The first copy goes before the counting.
        parts.append(count_text(text, order))
    counts = added(parts)
    if counts.trie.order < order:
        log.warning(
            "no sentence is long enough for %d-grams; the order is %d", order, counts.trie.order
        )
    return counts


def _texts_and_counts(
    source: TextSource, order: int, smoothing: str, reading: TextOptions
) -> tuple[list[Text], list[Counts]]:
    require_choice("the text format", reading.format, TEXT_FORMATS)
    texts, counts = [], []
    for each in each_source(source):
        if isinstance(each, Text):
            texts.append(each)
            continue
        try:
            texts.append(read_text(each, text_format=reading.format, encoding=reading.encoding))
        except CountsAreNotText:
            if not os.path.isfile(each):  # A pipe cannot be read a second time.
                raise
            counts.append(_usable_counts(each, order, smoothing, reading))
    return texts, counts


def _usable_counts(path: PathLike, order: int, smoothing: str, reading: TextOptions) -> Counts:
    if reading.normalize or reading.tokens is not None:
        cause = "a count file's words cannot be converted"
        raise bad_file(path, cause, "Leave out --normalize and --tokens")
    counts = read_counts(path, reading.encoding)
    if not counts.count[counts.trie.level(1)][EOS]:
        cause = "this count file has no </s>, so its LM could never end a sentence"
        remedy = "Give the text, or the counts of ngram-count -write; or --text-format plain"
        raise bad_file(path, cause, remedy)
    if (counts.count % 1).any() and not smoothing.startswith("witten-bell"):
        cause = f"this count file has fractions, which {smoothing} cannot discount"
        raise bad_file(path, cause, "Add --smoothing witten-bell")
    log.info("%s: count file, %s n-grams", path, f"{np.count_nonzero(counts.count):,}")
    if counts.trie.order < order:
        log.warning("%s has no %d-grams; the order is %d", path, order, counts.trie.order)
    return counts
