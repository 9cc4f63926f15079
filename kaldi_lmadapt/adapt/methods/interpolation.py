"""Adaptation by linear interpolation with an in-domain Kneser-Ney model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_lmadapt.adapt.method import Method, Task
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.tuning.heldout import hold_out
from kaldi_lmadapt.base.compute.arrays import Doubles
from kaldi_lmadapt.base.settings import Settings
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.counts import count_text
from kaldi_lmadapt.ngram.estimate.kneser_ney import kneser_ney
from kaldi_lmadapt.ngram.mixing import em_weights, interpolated
from kaldi_lmadapt.ngram.model import BackoffModel, TokenScorer
from kaldi_lmadapt.ngram.perplexity import event_probabilities, perplexity_of


def tuned_weights(models: Sequence[TokenScorer], dev: Text) -> Doubles:
    """The likeliest weights, with one pseudo-event for each model so that none gets zero."""
    probabilities = np.array([event_probabilities(model, dev) for model in models])
    return em_weights(probabilities, prior=np.ones(len(models)))


def adapt_mix(
    background: BackoffModel, text: Text, dev: Text | None, *, order: int, warn: bool = True
) -> Adaptation:
    train, heldout = hold_out(text, dev)
    domain = kneser_ney(count_text(train, order), warn=warn and dev is not None)
    weights = tuned_weights([domain, background], heldout)
    model = interpolated([domain, background], weights)
    candidates = {"background": background, "interpolation": model}
    figures = {name: perplexity_of(each, heldout) for name, each in candidates.items()}
    if dev is None:
        del model, candidates
        model = interpolated([kneser_ney(count_text(text, order)), background], weights)
    return Adaptation(model, "mix", {"in_domain_weight": float(weights[0])}, figures)


def _run(task: Task[BackoffModel], settings: Settings) -> Adaptation:
    return adapt_mix(task.background, task.text, task.dev, order=task.order)


METHOD = Method(_run, "linear interpolation", protects_general=True)
