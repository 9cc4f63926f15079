"""The steps of `adapt`: load, run the method, interpolate, remove words, prune, learn, and boost.

Templates are mixed in after pruning, which would favour some values of a slot.

Learning from errors comes late, because mixing and pruning would blur what it has learned. Only
boosting follows, since learning would undo what the user asked for.
"""

from __future__ import annotations

import logging
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from kaldi_lmadapt.adapt.general import (
    BackgroundMixture,
    general_cost,
    max_perplexity_ratio,
    warn_of_general_cost,
)
from kaldi_lmadapt.adapt.method import Task
from kaldi_lmadapt.adapt.methods import templates
from kaldi_lmadapt.adapt.methods.boost import Phrases, boosted, ngrams_needed
from kaldi_lmadapt.adapt.methods.interpolation import with_sources_mixed
from kaldi_lmadapt.adapt.resize.projection import Marginals
from kaldi_lmadapt.adapt.resize.pruning import prune
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.tuning.heldout import hold_out
from kaldi_lmadapt.adapt.tuning.leaks import warn_if_too_good
from kaldi_lmadapt.adapt.tuning.order import best_order
from kaldi_lmadapt.base.errors import first_few
from kaldi_lmadapt.base.settings import warn_of_unused
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.inputs.documents import load_index
from kaldi_lmadapt.ngram.change_vocabulary import without_words
from kaldi_lmadapt.ngram.estimate.settings import AUTO_ORDER
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import perplexity_of

from .load import Inputs, load_inputs, prepared_for_tuning
from .request import AdaptRequest

log = logging.getLogger(__name__)


_HIGH_COST_OF_TRAINING = 1.25  # A ratio of perplexities on general text.


def adapt(request: AdaptRequest) -> Adaptation:
    inputs = load_inputs(request)
    if not request.as_published:
        inputs = prepared_for_tuning(inputs)
    result = replace(_run_method(request, inputs), background_ngrams=inputs.background_ngrams)
    result = interpolate_background(
        result, inputs, request.general, protect=request.method.protects_general
    )
    result = _without_removed_words(result, inputs.removed)
    result = _pruned_and_mixed_with_templates(result, inputs, request)
    result = _trained_on_errors(result, request, inputs)
    expects_cost = request.general is not None or result.error_training.get("ngrams")
    return _boosted(result, inputs, warn_of_cost=request.warns_of_cost and not expects_cost)


def _run_method(request: AdaptRequest, inputs: Inputs) -> Adaptation:
    if inputs.text is None and inputs.templates is not None:
        return Adaptation(inputs.model, templates.METHOD_NAME)
    if inputs.text is None:
        step = "remove" if request.remove is not None else "errors"
        return Adaptation(inputs.model, step if request.boost is None else "boost")
    method, settings, reading = request.method, request.settings, request.reading
    order = _best_order(inputs) if request.order == AUTO_ORDER else request.fixed_order
    task: Task[Any] = Task(
        inputs.slot,
        inputs.counts,
        inputs.text,
        inputs.dev,
        order or inputs.model.order,
        reading.language,
        partial(load_index, reading=reading, vocabulary=inputs.model.vocabulary),
        inputs.sources.kept,
    )
    result = method.run(task if method.takes_sources else with_sources_mixed(task), settings)
    if inputs.dev is None:  # A --dev has been checked for overlap.
        warn_if_too_good(result.heldout, inputs.text)
    return replace(result, sources=inputs.sources.report)


def _best_order(inputs: Inputs) -> int:
    assert inputs.text is not None
    train, heldout = hold_out(inputs.text, inputs.dev, quiet=True)
    others = [each.content for each in inputs.sources.kept if isinstance(each.content, Text)]
    return best_order(inputs.model, [train, *others], heldout)


def interpolate_background(
    result: Adaptation, inputs: Inputs, share: float | None, *, protect: bool
) -> Adaptation:
    """Blend the background back in: by the share that was given, or by one that protects it."""
    if inputs.text is None:
        if inputs.templates is None:
            warn_of_unused({"general": share or None}, ["general"], "there is no TEXT")
        return result
    if share:
        blend = BackgroundMixture.from_models(result.model, inputs.model)
        model = blend.best_for(share, inputs.dev or inputs.text, inputs.general)
        blended = {} if inputs.dev is None else {"blend": perplexity_of(model, inputs.dev)}
        return replace(result, model=model, general_share=share, heldout=result.heldout | blended)
    limit = max_perplexity_ratio(inputs.text.words)
    by_default = share is None and protect and inputs.dev is None
    if not by_default or general_cost(result.model, inputs.model, inputs.general) <= limit:
        return result
    blend = BackgroundMixture.from_models(result.model, inputs.model)
    share = blend.least_share(inputs.general, limit)
    log.info(
        "with only %s words and no --dev, general speech is protected as by --general %.2g. "
        "Give --general 0 if all speech will be like the text",
        f"{inputs.text.words:,}",
        share,
    )
    return replace(result, model=blend.model(share), general_share=share)


def _without_removed_words(result: Adaptation, words: list[str]) -> Adaptation:
    if not words:
        return result
    unigrams = result.model.unigrams[result.model.vocabulary.ids(words)]
    log.info(
        "removing %s words, with %.3g%% of the unigram probability: %s",
        f"{len(words):,}",
        100 * unigrams.sum(),
        first_few([words[number] for number in np.argsort(-unigrams, kind="stable")]),
    )
    return replace(result, model=without_words(result.model, words), removed_words=words)


def _pruned_and_mixed_with_templates(
    result: Adaptation, inputs: Inputs, request: AdaptRequest
) -> Adaptation:
    model, most = result.model.kenlm_compatible(), request.max_ngrams
    order, counts = request.fixed_order or model.order, None
    if inputs.templates is not None:
        counts = templates.counted_within(inputs.templates, model, order, most)
    if most is not None:
        model = pruned_for_boosting(model, most - (counts.ngrams if counts else 0), inputs.phrases)
    result = replace(result, model=model)
    if counts is None:
        return result
    beside_text = inputs.text is not None
    return templates.with_templates(result, counts, request.general, beside_text=beside_text)


def _trained_on_errors(result: Adaptation, request: AdaptRequest, inputs: Inputs) -> Adaptation:
    if request.dev_lists is None:
        return result
    from .errors import learn_from_errors  # Only this step needs the code for scoring.

    model, room = result.model, request.max_ngrams
    if room is not None:
        room -= sum(model.ngram_counts) + ngrams_needed(inputs.phrases, model.order)
    if inputs.dev_overlaps:
        log.warning("the LM has seen --dev, so its WER and weights will not hold on new speech")
    trained, report = learn_from_errors(model, request.dev_lists, room=room).applied_to(model)
    result = replace(result, model=trained, error_training=asdict(report))
    if not report.ngrams:
        return result
    if (cost := general_cost(trained, model, inputs.general)) > _HIGH_COST_OF_TRAINING:
        log.warning(
            "learning from errors raised the perplexity of general text %.1f times%s. The LM is "
            "now made for this recogniser and domain, with --lmwt %g --wip %g. For any other "
            "use, adapt without --dev-nbest",
            *(cost, ", in spite of --general" * bool(request.general), report.lmwt, report.wip),
        )
    if inputs.dev is None:
        return result
    figures = perplexity_of(trained, inputs.dev.over(trained.vocabulary))
    return replace(result, heldout=result.heldout | {"after errors": figures})


def _boosted(result: Adaptation, inputs: Inputs, *, warn_of_cost: bool) -> Adaptation:
    model = boosted(result.model, inputs.phrases)
    cost = general_cost(model, inputs.model, inputs.general)
    if warn_of_cost:
        warn_of_general_cost(cost)
    return replace(result, model=model, new_words=inputs.new_words, general_cost=cost)


def pruned_for_boosting(model: BackoffModel, max_ngrams: int, phrases: Phrases) -> BackoffModel:
    """Prune, leaving room for the n-grams of the phrases. Pruning after boosting would undo it."""
    room = max_ngrams - ngrams_needed(phrases, model.order)
    if sum(model.ngram_counts) <= room:
        return model
    return prune(Marginals.from_model(model), max_ngrams=room)
