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
from kaldi_lmadapt.ngram.mixing import em_weights, interpolated, mixed
from kaldi_lmadapt.ngram.model import BackoffModel, TokenScorer
from kaldi_lmadapt.ngram.perplexity import Perplexity, event_probabilities, perplexity_of
from kaldi_lmadapt.ngram.slot import ModelSlot


def tuned_weights(models: Sequence[TokenScorer], dev: Text) -> Doubles:
    """The likeliest weights, with one pseudo-event for each model so that none gets zero."""
    probabilities = np.array([event_probabilities(model, dev) for model in models])
    return em_weights(probabilities, prior=np.ones(len(models)))


def tune_mix(
    background: BackoffModel, domain: BackoffModel, heldout: Text
) -> tuple[Doubles, dict[str, Perplexity]]:
    """The two models' weights, and the held-out figures of the background and the mixture."""
    models = [domain, background]
    weights = tuned_weights(models, heldout)
    part = interpolated([model.cut_for(heldout.tokens) for model in models], weights)
    candidates = {"background": background, "interpolation": part}
    return weights, {name: perplexity_of(each, heldout) for name, each in candidates.items()}


def mixed_in(background: ModelSlot, domain: BackoffModel, weights: Doubles) -> BackoffModel:
    places = background.cover(domain.trie)
    return mixed([domain.on(background.model.trie, places), background.model], weights, reuse=True)


def adapt_mix(task: Task[BackoffModel], settings: Settings) -> Adaptation:
    train, heldout = hold_out(task.text, task.dev)
    domain = kneser_ney(count_text(train, task.order), warn=task.dev is not None)
    weights, figures = tune_mix(task.background, domain, heldout)
    if task.dev is None:
        domain = kneser_ney(count_text(task.text, task.order))
    model = mixed_in(task.slot, domain, weights)
    return Adaptation(model, "mix", {"in_domain_weight": float(weights[0])}, figures)


METHOD = Method(adapt_mix, "linear interpolation", protects_general=True)
