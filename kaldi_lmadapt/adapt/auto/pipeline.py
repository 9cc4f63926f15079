"""The default method: a regularised fit, a gated mixture and a calibration, tuned in that order.

All three work on the core of the background, whose size is bounded. The rest of a larger background
is then restored in one pass. Plain interpolation is a candidate too, so on the held-out text the
result never loses to it.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from kaldi_lmadapt.adapt.method import Task
from kaldi_lmadapt.adapt.methods.interpolation import mixed_in, tune_mix
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.tuning.heldout import hold_out, with_recordings
from kaldi_lmadapt.base.compute.arrays import Doubles
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.corpus.text import Text, join_texts
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import perplexity_of
from kaldi_lmadapt.ngram.slot import ModelSlot
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import entries_after

from .calibration import calibration_terms
from .gating import GatedMixture
from .knowledge import Knowledge
from .likely_ngrams import likely_ngrams
from .log_linear import corrected, tune_correction
from .ngram_stats import collect_stats
from .regularised_mdi import FitSettings, RegularisedFit
from .restoring import Restoring

log = logging.getLogger(__name__)

# More would only cost time: there are a few hundred parameters, and a few dozen for restoring.
_MOST_DEV_TOKENS, _MOST_RESTORING_TOKENS = 200_000, 25_000
_MOST_TOKENS_ON_THE_WAY = 30_000


def adapt_auto(task: Task[BackoffModel]) -> Adaptation:
    train, heldout = hold_out(task.text, task.dev)
    log.info("1/5 clustering words")
    known = Knowledge.from_task(task, train, heldout)
    sources = known.others[1:]
    domain = kneser_ney(count_text(train, task.order), warn=False)
    weights, figures = tune_mix([domain, task.background, *sources], heldout)
    del domain

    steps = _Steps(_by_way_of_nearest(known, task, train, heldout), task.order)
    del known
    adapted = steps.run(train, _thinned(heldout, _MOST_DEV_TOKENS))
    restoring = None
    if steps.known.is_whole:
        figures["auto"] = perplexity_of(adapted.model, heldout)
    else:
        log.info("5/5 restoring the rest of the background")
        few = _thinned(heldout, _MOST_RESTORING_TOKENS)
        restoring = adapted.restoring_for(task.background, few).tune(few)
        figures["auto"] = perplexity_of(
            adapted.part_for(task.background, heldout, restoring), heldout
        )

    if not figures["auto"].ppl_with_unk <= figures["interpolation"].ppl_with_unk:
        figures["auto"] = figures["interpolation"]
        domain = kneser_ney(count_text(task.text, task.order), warn=False)
        model = mixed_in(task.slot, domain, sources, weights)
        own = float(weights[0])
        return Adaptation(
            model, "auto", {"chosen": "interpolation", "in_domain_weight": own}, figures
        )
    if task.dev is None:
        log.info("refitting on all the text")
        del adapted
        adapted = steps.run(with_recordings(task.text), None)
    chosen = "gated mixture" if steps.correction is None else "calibrated gated mixture"
    settings, trace = {"chosen": chosen, **steps.fit._asdict()}, steps.trace
    del steps, sources
    release_freed()
    return Adaptation(adapted.restored(task.slot, restoring), "auto", settings, figures, trace)


def _by_way_of_nearest(
    known: Knowledge, task: Task[BackoffModel], train: Text, heldout: Text
) -> Knowledge:
    """Adapt to the weightiest source first, tuning on the domain, and take that for the prior."""
    if not task.sources:
        return known
    number = int(known.weights[1:].argmax())
    source = task.sources[number]
    log.info("adapting to %s on the way", source.name)
    dev = join_texts([_thinned(text, _MOST_TOKENS_ON_THE_WAY) for text in (train, heldout)])
    steps = _Steps(known.without(1 + number), task.order)
    return known.with_prior(steps.run(with_recordings(source.text()), dev).model)


def _thinned(text: Text, most_tokens: int) -> Text:
    return text.select(np.arange(0, text.sentences, -(-len(text.tokens) // most_tokens)))


@dataclass(frozen=True, eq=False)
class _AdaptedCore:
    """The adapted `model`, and on its trie the core of the `background` that it started from."""

    model: BackoffModel
    background: BackoffModel

    def restoring_for(self, whole: BackoffModel, text: Text) -> Restoring:
        """Restoring, cut down to what the text needs."""
        keep = entries_after(self.model.trie, self.model.trie.walk(text.tokens)[0])
        part = ModelSlot(whole.cut_for(text.tokens))
        return Restoring(part, self.background.only(keep), self.model.only(keep))

    def part_for(self, whole: BackoffModel, text: Text, parameters: Doubles) -> BackoffModel:
        """A model that scores the text as the result will."""
        return self.restoring_for(whole, text).model(parameters)

    def restored(self, whole: ModelSlot, parameters: Doubles | None) -> BackoffModel:
        if parameters is None:  # The core is all of the background.
            return self.model
        return Restoring(whole, self.background, self.model).model(parameters)


@dataclass(eq=False)
class _Steps:
    """Adapts the core to a text. A run with a text to tune on sets the parameters for the next."""

    known: Knowledge
    order: int
    likely: Trie | None = None
    fit: FitSettings = FitSettings()
    gating: Doubles = field(default_factory=lambda: np.empty(0))
    correction: Doubles | None = None
    trace: list[float] = field(default_factory=list)

    def run(self, text: Text, dev: Text | None) -> _AdaptedCore:
        known, counts = self.known, count_text(text, self.order)
        classes = known.classes_of(text, self.order)
        self.likely = self.likely or likely_ngrams(classes, text, self.order)
        domain = kneser_ney(counts, warn=False)
        fit = RegularisedFit(known.prior, text, counts)
        if dev is not None:
            log.info("2/5 tuning the regularised fit")
            self.fit = fit.tune(dev, [domain, *known.others, *classes])
        fitted, self.trace = fit.model(self.fit), self.trace or fit.trace
        del fit
        stats = collect_stats(
            fitted, domain, known.prior, known.others, text, counts, classes, self.likely
        )
        del fitted, domain, counts
        gate = GatedMixture(stats)
        if dev is not None:
            log.info("3/5 tuning the mixture")
            self.gating = gate.tune(dev)
        model = gate.model(self.gating)
        del gate
        terms = partial(calibration_terms, stats, model)
        if dev is not None:
            log.info("4/5 calibrating")
            self.correction = tune_correction(model, terms, dev)
        if self.correction is not None:
            model = corrected(model, terms, self.correction)
        return _AdaptedCore(model, stats.others[0])
