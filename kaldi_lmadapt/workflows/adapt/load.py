"""Loading what `adapt` is given, and putting it all over one vocabulary."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from kaldi_lmadapt.adapt.general import sample_general_text
from kaldi_lmadapt.adapt.methods.boost import Phrases
from kaldi_lmadapt.adapt.sources.unlike import warn_if_unlike
from kaldi_lmadapt.adapt.tuning.copies import without_undeclared_copies
from kaldi_lmadapt.adapt.tuning.heldout import with_recordings
from kaldi_lmadapt.adapt.tuning.leaks import without_overlap
from kaldi_lmadapt.adapt.tuning.sentence_breaks import with_sentence_breaks
from kaldi_lmadapt.base.errors import LmAdaptError, first_few
from kaldi_lmadapt.corpus.options import TextOptions
from kaldi_lmadapt.corpus.spelling_check import case_mismatch
from kaldi_lmadapt.corpus.text import Text, join_texts
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.inputs import removals
from kaldi_lmadapt.inputs.lm_formats import is_lm
from kaldi_lmadapt.inputs.models import normalised_backoff_model
from kaldi_lmadapt.inputs.phrases import check_words, load_phrases
from kaldi_lmadapt.inputs.templates import spoken_templates, warn_of_unknown_words
from kaldi_lmadapt.inputs.texts import load_text, load_texts, load_vocabulary
from kaldi_lmadapt.ngram.change_vocabulary import change_vocabulary, warn_of_dropped_words
from kaldi_lmadapt.ngram.counts import Counts, count_text
from kaldi_lmadapt.ngram.estimate.katz_witten_bell import witten_bell
from kaldi_lmadapt.ngram.estimate.template_counts import Templates
from kaldi_lmadapt.ngram.formats.count_file import is_count_file, read_counts
from kaldi_lmadapt.ngram.model import BackoffModel, ModelSlot

from .request import AdaptRequest
from .sources import Sources, load_sources

log = logging.getLogger(__name__)


_COUNTED_ORDER = 3  # Of a background that is given as text.


@dataclass(frozen=True, eq=False)
class Inputs:
    """`counts` are the background's, if the method needs them; `model` is then smoothed from them.

    `general` is text drawn from `model`, which stands in for general speech. The words to be
    `removed` are still in the model, so that the texts' n-grams around them are learned as usual.
    """

    slot: ModelSlot
    counts: Counts | None
    general: Text
    text: Text | None
    dev: Text | None
    phrases: Phrases
    new_words: list[str]
    removed: list[str]
    sources: Sources
    templates: Templates | None
    background_ngrams: int
    dev_overlaps: bool = False

    @property
    def model(self) -> BackoffModel:
        return self.slot.model


@dataclass(frozen=True, eq=False)
class _Domain:
    """The in-domain inputs, and a vocabulary that has their words and the background's."""

    vocabulary: Vocabulary
    text: Text | None
    dev: Text | None
    phrases: Phrases
    templates: Templates | None

    def over(self, vocabulary: Vocabulary) -> _Domain:
        text, dev = (each and each.over(vocabulary) for each in (self.text, self.dev))
        return _Domain(vocabulary, text, dev, self.phrases, self.templates)


def load_inputs(request: AdaptRequest) -> Inputs:
    remove, reading = request.remove, request.reading
    entries = [] if remove is None else removals.read_removals(remove, reading)
    background = _load_background(request)
    known = (background.model if isinstance(background, ModelSlot) else background).vocabulary
    ngrams = _ngrams_in(background)
    as_read = _read_domain(request, background, known, _listed_vocabulary(request, known, entries))
    domain = as_read.over(as_read.vocabulary)
    slot, counts = _background_over(background, domain.vocabulary, request.fixed_order)

    sources = Sources()
    if domain.text is not None:
        sources = load_sources(request.also, slot.model, domain.text, domain.dev, reading)
    if sources.words and request.vocab is None:
        domain = as_read.over(domain.vocabulary.extended(sources.words))
        change_vocabulary(slot, domain.vocabulary)
    sources = replace(sources, kept=[source.over(domain.vocabulary) for source in sources.kept])

    removed, phrases = _removed(entries, domain, reading) if entries else ([], domain.phrases)
    new_words = _new_words(domain.vocabulary, domain.text, known.extended(removed))
    general = sample_general_text(slot.model)
    return Inputs(
        slot,
        counts,
        general,
        domain.text,
        domain.dev,
        phrases,
        new_words,
        removed,
        sources,
        domain.templates,
        ngrams,
    )


def prepared_for_tuning(inputs: Inputs) -> Inputs:
    """The inputs with sentence breaks, without copies, and with no `dev` that overlaps the text."""
    if inputs.text is None:
        return inputs
    usual_length = inputs.general.words / inputs.general.sentences
    text = with_sentence_breaks(inputs.text, inputs.model, usual_length)
    dev = inputs.dev and with_sentence_breaks(inputs.dev, inputs.model, usual_length)
    text = without_undeclared_copies(text)
    kept = dev and without_overlap(dev, with_recordings(text))
    return replace(inputs, text=text, dev=kept, dev_overlaps=kept is not dev)


def _load_background(request: AdaptRequest) -> Counts | ModelSlot:
    """The background in the form that the method needs."""
    background, method, reading = request.background, request.method_name, request.reading
    if not request.method.needs_counts:
        if isinstance(background, Text):
            raise LmAdaptError(f"--method {method} needs an LM as background. Use train_lm first.")
        return ModelSlot(normalised_backoff_model(background))
    if not isinstance(background, str | os.PathLike | Text):
        raise _no_counts(method)
    if not isinstance(background, Text) and Path(background).is_file():
        if is_lm(background):
            raise _no_counts(method)
        if reading.format == "auto" and is_count_file(background, reading.encoding):
            return read_counts(background, reading.encoding)
    return count_text(load_text(background, reading, None), request.fixed_order or _COUNTED_ORDER)


def _ngrams_in(background: Counts | ModelSlot) -> int:
    if isinstance(background, Counts):
        return int(np.count_nonzero(background.count))
    return sum(background.model.ngram_counts)


def _no_counts(method: str) -> LmAdaptError:
    cause = f"--method {method} needs the background's counts, which an ARPA or other LM has lost"
    remedy = "Give the background text, or a count file from 'ngram-count -write'"
    return LmAdaptError(f"{cause}. {remedy}; or use --method auto.")


def _read_domain(
    request: AdaptRequest,
    background: ModelSlot | Counts,
    known: Vocabulary,
    listed: Vocabulary | None,
) -> _Domain:
    reading = request.reading
    scorer = background.model if isinstance(background, ModelSlot) else None
    read = partial(load_texts, options=reading, model=scorer, for_training=True)

    text = None if request.text is None else _joined(read(request.text, vocabulary=listed or known))
    with_text = listed or known.extended(text.vocabulary.words if text else [])
    templates = None
    if request.grammar is not None:
        templates = spoken_templates(request.grammar, listed or known, reading, scorer)
        with_text = listed or with_text.extended(templates.words)
        warn_of_unknown_words(templates, with_text, "which --vocab lacks")
    phrases = {} if request.boost is None else load_phrases(request.boost, with_text, reading)
    vocabulary = listed or with_text.extended([word for phrase in phrases for word in phrase])
    check_words(phrases, vocabulary)
    dev = None if request.dev is None else join_texts(read(request.dev, vocabulary=vocabulary))
    return _Domain(vocabulary, text, dev, phrases, templates)


def _removed(
    entries: list[str], domain: _Domain, reading: TextOptions
) -> tuple[list[str], Phrases]:
    """The words to take out, and the phrases that can still be boosted."""
    words = removals.words_to_remove(entries, domain.vocabulary, reading)
    if domain.text is not None:
        removals.warn_if_in_text(words, domain.text)
    return words, removals.phrases_without(domain.phrases, words, domain.vocabulary)


def _joined(texts: list[Text]) -> Text:
    warn_if_unlike(texts)
    return join_texts(texts)


def _listed_vocabulary(
    request: AdaptRequest, known: Vocabulary, to_remove: list[str]
) -> Vocabulary | None:
    """The words of ``--vocab``, with the background's spelling of the special ones.

    Words to remove stay for now, or the unknown word would get their probability.
    """
    if not (listed := load_vocabulary(request.vocab, request.reading)):
        return None
    listed = listed.respelled(known)
    if not request.reading.allow_oov and (words := case_mismatch(listed, known)):
        cause = f"the vocabulary and the background differ in letter case ({words})"
        raise LmAdaptError(f"{request.vocab}: {cause}. Convert the vocabulary, or add --allow-oov.")
    return listed.extended(list(removals.spelled_as_in(to_remove, known, request.reading).values()))


def _background_over(
    background: ModelSlot | Counts, vocabulary: Vocabulary, order: int | None
) -> tuple[ModelSlot, Counts | None]:
    if isinstance(background, ModelSlot):
        warn_of_dropped_words(background.model.vocabulary, background.model.unigrams, vocabulary)
        change_vocabulary(background, vocabulary)
        return background, None
    unigrams = background.count[background.trie.level(1)]
    warn_of_dropped_words(background.vocabulary, unigrams, vocabulary)
    counts = background.over(vocabulary, order or background.trie.order)
    return ModelSlot(witten_bell(counts, interpolate=True)), counts


def _new_words(vocabulary: Vocabulary, text: Text | None, known: Vocabulary) -> list[str]:
    """The words that the background lacks, those most frequent in the text first."""
    new = np.flatnonzero(known.ids(vocabulary.words, -1) < 0)
    if text is not None:
        new = new[np.argsort(-text.word_counts()[new], kind="stable")]
    found = [vocabulary.words[word] for word in new]
    if found:
        log.info("%s new words join the model: %s", f"{len(found):,}", first_few(found, 20))
    return found
