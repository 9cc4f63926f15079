"""The default method: a regularised fit, a gated mixture and a calibration, tuned in that order.

Plain interpolation is a candidate too, so on the held-out text the result never loses to it.
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_lmadapt.adapt.methods.interpolation import tune_mix
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.tuning.heldout import hold_out, with_recordings
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.mixing import interpolated
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import perplexity_of

from .calibration import Calibration
from .class_ngrams import cluster_words
from .gating import GatedMixture
from .ngram_stats import collect_stats
from .regularised_mdi import RegularisedFit

log = logging.getLogger(__name__)

_MOST_DEV_TOKENS = 200_000  # More would only cost time: there are a few hundred parameters.


def adapt_auto(background: BackoffModel, text: Text, dev: Text | None, *, order: int) -> Adaptation:
    train, heldout = hold_out(text, dev)
    weights, figures = tune_mix(
        background, kneser_ney(count_text(train, order), warn=False), heldout
    )
    weight = float(weights[0])
    step = -(-len(heldout.tokens) // _MOST_DEV_TOKENS)
    tuning = heldout.select(np.arange(0, heldout.sentences, step))

    log.info("1/4 clustering words")
    classes = cluster_words(background, train)
    stats = collect_stats(background, train, classes, order)
    log.info("2/4 tuning the regularised fit")
    fit = RegularisedFit(stats)
    settings = fit.tune(tuning)
    fitted, trace = fit.model(settings), fit.trace
    del fit
    log.info("3/4 tuning the mixture")
    gate = GatedMixture(stats, fitted)
    gating = gate.tune(tuning)
    model = gate.model(gating)
    log.info("4/4 calibrating")
    calibration = Calibration(stats, fitted, model, gate.history_count)
    correction = calibration.tune(tuning)
    model = model if correction is None else calibration.model(correction)
    del stats, fitted, gate, calibration

    figures["auto"] = perplexity_of(model, heldout)
    if not figures["auto"].ppl_with_unk <= figures["interpolation"].ppl_with_unk:
        figures["auto"] = figures["interpolation"]
        domain = kneser_ney(count_text(text, order), warn=False)
        model = interpolated([domain, background], np.array([weight, 1 - weight]))
        return Adaptation(
            model, "auto", {"chosen": "interpolation", "in_domain_weight": weight}, figures
        )
    if dev is None:
        log.info("refitting on all the text")
        del model
        stats = collect_stats(background, with_recordings(text), classes, order)
        fitted = RegularisedFit(stats).model(settings)
        gate = GatedMixture(stats, fitted)
        model = gate.model(gating)
        if correction is not None:
            model = Calibration(stats, fitted, model, gate.history_count).model(correction)
    chosen = "gated mixture" if correction is None else "calibrated gated mixture"
    return Adaptation(model, "auto", {"chosen": chosen, **settings._asdict()}, figures, trace)
