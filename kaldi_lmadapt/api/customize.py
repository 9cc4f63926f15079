"""Adapting a ready-made Vosk model to a domain."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

from kaldi_lmadapt.adapt.resize.projection import Marginals
from kaldi_lmadapt.adapt.resize.pruning import prune
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.base.errors import LmAdaptError, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.options import DEFAULT, TextOptions
from kaldi_lmadapt.corpus.read.phrases import DEFAULT_FACTOR
from kaldi_lmadapt.g2p.lexicon import Phones
from kaldi_lmadapt.ngram.change_vocabulary import with_vocabulary
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.vosk import copying, finishing, rescoring
from kaldi_lmadapt.vosk.folder import Folder, read_folder
from kaldi_lmadapt.vosk.grammar import Grammar, gr_size, read_gr, write_gr
from kaldi_lmadapt.vosk.new_words import WordAdder
from kaldi_lmadapt.vosk.settings import MAX_NEW_WORDS, MOST_GROWTH
from kaldi_lmadapt.vosk.words import Words

from .adapt import adapt_lm, general_cost
from .adapt_inputs import general_text
from .adapt_sources import OneSource, SourceList, each_of
from .customize_inputs import Domain
from .inputs import TextSource, each_source, paths_in, refuse_tokens
from .messages import public
from .phrases import PhraseSource, ngrams_needed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Customization:
    """What `customize` did.

    Attributes
    ----------
    added : dict of str to list of tuple
        The pronunciations that joined the model, by word. Phones have the model's own names, or
        are numbers where it has none.
    left_out : dict of str to str
        The unknown words that were not added, each with the reason.
    adaptation : Adaptation
        The LM that has the last word in the new folder, and how it was reached.
    growth : float
        The size of the new folder over that of the old.
    """

    added: dict[str, list[Phones]]
    left_out: dict[str, str]
    adaptation: Adaptation
    growth: float


@public
def customize(
    model: PathLike,
    text: TextSource = (),
    output: PathLike | None = None,
    *,
    dev: TextSource | None = None,
    also: SourceList = (),
    boost: PhraseSource | None = None,
    lexicon: PathLike | None = None,
    general: float | None = None,
    max_ngrams: int | None = None,
    max_new_words: int = MAX_NEW_WORDS,
    reading: TextOptions = DEFAULT,
) -> Customization:
    """Write a copy of a Vosk model folder that is adapted to a text, and knows its new words.

    Parameters
    ----------
    model : path
        An unpacked Vosk model. It is not changed.
    text : path, Text or a list of them
        Documents, transcripts or folders of them. They are given the model's spelling.
    output : path
        The folder to write. It must be new, empty, or an earlier result.
    dev : path, Text or a list of them, optional
        Text like the speech to come, to tune on. Without it, a part of `text` is held out.
    also : path, Text, model or a list of them, optional
        Further LMs and texts that may be near the domain, as in `adapt_lm`. They add no words.
    boost : path or mapping of str to float, optional
        Names and phrases that must be recognised, each with a factor; 10 is the usual one.
    lexicon : path, optional
        Pronunciations to use in place of guesses, as for `pronounce`. If there is neither `text`
        nor `boost`, its words are boosted.
    general : float, optional
        The share of speech that is expected to be general, as in `adapt_lm`.
    max_ngrams : int, optional
        The size of the LM. By default neither it nor the folder grows by more than a fifth.
    max_new_words : int
        The most words to add from `text`.
    reading : TextOptions
        How to read the texts. They are always normalised.

    Returns
    -------
    Customization

    Examples
    --------
    >>> from kaldi_lmadapt import customize, text_of
    >>> notes = text_of(["Ask Brannigan about the merger.", "Brannigan signed it."])
    >>> result = customize("vosk-model-small", notes, "my-model")
    >>> list(result.added)
    ['brannigan']
    """
    if output is None:
        raise TypeError("customize() missing the argument 'output'")
    _check_request(text, dev, each_of(also), boost, lexicon, general)
    refuse_tokens(reading)
    folder = read_folder(model)
    folder.require_adaptable()
    copying.check_output(
        output, folder, paths_in(*each_source(text), *each_of(also), dev, boost, lexicon)
    )

    grammar = None if folder.is_static else read_gr(folder)
    first_pass = grammar and _sound(grammar.model, grammar.defects)
    second_pass = _rescoring_lm(folder) if folder.rescores else None
    known = first_pass or second_pass
    assert known is not None
    adder = WordAdder.for_folder(folder, grammar.words if grammar else None)
    domain = Domain(known, adder, reading)
    _read_domain(domain, text, dev, boost, lexicon, max_new_words)
    if domain.text is not None:
        domain.read_sources(also)

    with copying.copy_of(folder, output) as target:
        words = domain.adder.write(target)
        most_bytes = int((1 + MOST_GROWTH) * copying.folder_size(folder))
        job = _Job(domain, general, max_ngrams, target, most_bytes)
        if grammar and first_pass and words:
            adaptation = job.write_first_pass(first_pass, grammar, words)
        if second_pass:
            adaptation = job.write_second_pass(second_pass, words)
        growth = copying.folder_size(target) / copying.folder_size(folder)
    _warn_of_limits(folder, domain)
    return Customization(domain.adder.added, domain.left_out, adaptation, growth)


def _check_request(
    text: TextSource,
    dev: TextSource | None,
    also: list[OneSource],
    boost: PhraseSource | None,
    lexicon: PathLike | None,
    general: float | None,
) -> None:
    if each_source(text):
        return
    if boost is None and lexicon is None:
        raise LmAdaptError("there is nothing to adapt to. Give TEXT, or names with --boost.")
    for flag, value in (("--dev", dev), ("--also", also or None), ("--general", general)):
        if value is not None:
            log.warning("%s is ignored: there is no TEXT", flag)


def _sound(model: BackoffModel, defects: Defects) -> BackoffModel:
    return model.normalised() if "unnormalised" in defects.found else model


def _rescoring_lm(folder: Folder) -> BackoffModel:
    defects = Defects()
    return _sound(rescoring.read_rescoring_lm(folder, defects), defects)


def _read_domain(
    domain: Domain,
    text: TextSource,
    dev: TextSource | None,
    boost: PhraseSource | None,
    lexicon: PathLike | None,
    max_new_words: int,
) -> None:
    if lexicon is not None:
        domain.read_lexicon(lexicon)
    if boost is None and not each_source(text):
        boost = dict.fromkeys(domain.corrected.values(), DEFAULT_FACTOR)
    if boost is not None:
        domain.read_phrases(boost)
    if each_source(text):
        domain.read_text(text, max_new_words)
        if dev is not None:
            domain.read_dev(dev)
    elif not domain.phrases:
        raise LmAdaptError("no phrase can be boosted, so nothing would change. See the warnings.")
    vocabulary = domain.vocabulary
    if idle := [written for word, written in domain.corrected.items() if word not in vocabulary]:
        log.warning(
            "%s: these words are in no text, so they are not added: %s. List them in --boost",
            lexicon,
            first_few(idle),
        )


@dataclass(frozen=True)
class _Job:
    """Adapts a folder's LMs, and writes them into `target`, which may grow to `most_bytes`."""

    domain: Domain
    general: float | None
    max_ngrams: int | None
    target: Folder
    most_bytes: int

    def write_first_pass(self, old: BackoffModel, grammar: Grammar, words: Words) -> Adaptation:
        result = self._adapted(old)
        if self.max_ngrams is not None and not self.target.rescores:
            model = self._pruned(result.model, self.max_ngrams)
        else:
            size = self.target.gr.stat().st_size
            room = int(MOST_GROWTH * size)
            if not self.target.rescores:  # Otherwise two more files grow, each by its own share.
                room = min(room, self.most_bytes - copying.folder_size(self.target))
            fewest = sum(old.ngram_counts) // 2 + len(result.model.vocabulary)
            model = finishing.within_bytes(
                result.model, lambda each: gr_size(each, words, grammar), size + room, fewest
            )
        result = self._finished(result, model, old)
        write_gr(result.model, words, grammar, self.target)
        if self.target.rescores:
            rescoring.write_subtracted_lm(result.model, words, self.target)
        return result

    def write_second_pass(self, old: BackoffModel, words: Words | None) -> Adaptation:
        result = self._adapted(old)
        most = self.max_ngrams or int((1 + MOST_GROWTH) * sum(old.ngram_counts))
        result = self._finished(result, self._pruned(result.model, most), old)
        ids = words.by_id if words else rescoring.read_output_words(self.target)
        rescoring.write_rescoring_lm(result.model, ids, self.target)
        return result

    def _adapted(self, old: BackoffModel) -> Adaptation:
        domain = self.domain
        vocabulary = old.vocabulary.extended(list(domain.adder.added))
        if domain.text is None:
            return Adaptation(with_vocabulary(old, vocabulary), "boost")
        checked = TextOptions(language=domain.reading.language, allow_oov=True)
        result = adapt_lm(
            old,
            domain.text.over(vocabulary),
            dev=domain.dev and domain.dev.over(vocabulary),
            also=domain.sources,
            vocab=vocabulary,
            general=self.general,
            reading=checked,
        )
        model = finishing.without_more_unknowns(result.model, old, domain.text)
        return replace(result, model=model)

    def _pruned(self, model: BackoffModel, most: int) -> BackoffModel:
        most -= ngrams_needed(self.domain.phrases, model.order)
        if sum(model.ngram_counts) <= most:
            return model
        return prune(Marginals.from_model(model), max_ngrams=most)

    def _finished(self, result: Adaptation, model: BackoffModel, old: BackoffModel) -> Adaptation:
        """Boosting comes after pruning, which would undo it."""
        known = model.vocabulary
        phrases = {p: f for p, f in self.domain.phrases.items() if all(w in known for w in p)}
        model = finishing.with_listed_phrases(model, phrases)
        cost = general_cost(model, old, general_text(old))
        new_words = [word for word in self.domain.adder.added if word not in old.vocabulary]
        return replace(result, model=model, new_words=new_words, general_cost=cost)


def _warn_of_limits(folder: Folder, domain: Domain) -> None:
    if domain.adder.obstacle and domain.left_out:
        log.warning(
            "the words that the model lacks cannot be recognised (%s), because %s",
            first_few(list(domain.left_out)),
            domain.adder.obstacle,
        )
    if folder.is_static:
        log.warning(
            "only rescore/G.carpa was adapted. It chooses among the paths that the static graph "
            "finds, and cannot add words"
        )
    if folder.has_rnnlm:
        log.warning(
            "Vosk gives the adapted LM only half of the weight, and the unchanged RNNLM the other "
            "half. Remove rnnlm/ from the new folder to give it all"
        )
