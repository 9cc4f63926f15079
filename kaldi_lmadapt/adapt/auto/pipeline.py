"""The default method, in five steps.

1. Prune the background to a bounded size, and cluster the words (`components`).
2. Fit the background to the text's n-grams, under a Gaussian prior (`regularised_mdi`).
3. Mix all the models, with weights that depend on the history (`gated_mixture`).
4. Correct the mixture by a small log-linear model (`calibration`).
5. Restore the n-grams that were pruned in step 1, if any were (`restoring`).

Steps 2 to 5 are tuned in turn on held-out text. If that was taken from the in-domain text, the
tuned steps are then applied to all of it. Plain interpolation is a candidate too, so on the
held-out text the result never loses to it.

The models are large, so each function returns only what later ones need, and the rest is freed.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from kaldi_lmadapt.adapt.method import Task
from kaldi_lmadapt.adapt.methods.interpolation import interpolated_in_place, tune_mix
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.sources.thinning import thinned
from kaldi_lmadapt.adapt.tuning.heldout import hold_out, some_sentences, with_recordings
from kaldi_lmadapt.base.compute.arrays import Doubles, Mask
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.corpus.text import Text, join_texts
from kaldi_lmadapt.ngram.estimate.kneser_ney import text_model
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import Perplexity, perplexity_of

from .components import ComponentModels
from .restoring import PrunedNgramRestorer
from .steps import Parameters, apply_steps, tune_steps

log = logging.getLogger(__name__)

# More would only cost time: there are a few hundred parameters, and a few dozen for restoring.
_MOST_DEV_TOKENS, _MOST_RESTORING_TOKENS = 200_000, 25_000
_MOST_PREADAPTING_TOKENS = 30_000


def adapt_auto(task: Task[BackoffModel]) -> Adaptation:
    # BLAS's threads would compete with ours, and its sums depend on how many there are.
    with threadpool_limits(1, "blas"):
        result, restorer = _adapt_pruned_background(task)
    release_freed()
    return result if restorer is None else replace(result, model=restorer.restore(task.slot))


def _adapt_pruned_background(
    task: Task[BackoffModel],
) -> tuple[Adaptation, PrunedNgramRestorer | None]:
    """The result of steps 1 to 4, and step 5 ready to be applied, if it is needed."""
    train, heldout = hold_out(task.text, task.dev)
    log.info("1/5 clustering words")
    components = ComponentModels.from_task(task, train, heldout)
    sources = components.models[1:]
    weights, figures = tune_mix([text_model(train, task.order), task.background, *sources], heldout)
    components = _preadapt_to_best_source(components, task, train, heldout)
    tuned = _tune(components, task, train, heldout)

    if not tuned.perplexity.ppl_with_unk <= figures["interpolation"].ppl_with_unk:
        figures["auto"] = figures["interpolation"]
        domain = text_model(task.text, task.order)
        model = interpolated_in_place(task.slot, domain, sources, weights)
        summary: dict[str, float | str]
        summary = {"chosen": "interpolation", "in_domain_weight": float(weights[0])}
        return Adaptation(model, "auto", summary, figures), None

    figures["auto"], parameters = tuned.perplexity, tuned.parameters
    if (models := tuned.models) is None:
        log.info("refitting on all the text")
        models = apply_steps(components, with_recordings(task.text), parameters, task.order)
        models = thinned(*models) if task.sources else models
    result = Adaptation(models[0], "auto", parameters.summary(), figures, parameters.fit.trace)
    restoring = tuned.restoring
    return result, None if restoring is None else PrunedNgramRestorer(*models, restoring)


class _Tuned(NamedTuple):
    """The `parameters` of steps 2 to 4, those of step 5, and their held-out `perplexity`.

    `models` are as `tune_steps` gave them. They are dropped if they must be fitted again.
    """

    parameters: Parameters
    restoring: Doubles | None
    perplexity: Perplexity
    models: tuple[BackoffModel, Mask] | None


def _tune(
    components: ComponentModels, task: Task[BackoffModel], train: Text, heldout: Text
) -> _Tuned:
    dev = some_sentences(heldout, _MOST_DEV_TOKENS)
    only_for = heldout if task.dev is None else None
    parameters, (model, from_background) = tune_steps(components, train, dev, task.order, only_for)
    if task.sources and only_for is None:
        model, from_background = thinned(model, from_background)
    models = None if task.dev is None else (model, from_background)
    if not components.is_pruned:
        return _Tuned(parameters, None, perplexity_of(model, heldout), models)
    log.info("5/5 restoring the rest of the background")
    dev = some_sentences(heldout, _MOST_RESTORING_TOKENS)
    release_freed()
    restorer = PrunedNgramRestorer.untuned(model, from_background).tuned(task.background, dev)
    perplexity = perplexity_of(restorer.restore_for(task.background, heldout), heldout)
    return _Tuned(parameters, restorer.parameters, perplexity, models)


def _preadapt_to_best_source(
    components: ComponentModels, task: Task[BackoffModel], train: Text, heldout: Text
) -> ComponentModels:
    """Adapt to the source of the largest weight, tuning on the domain, and make that the prior."""
    if not task.sources:
        return components
    best = int(components.weights[1:].argmax())
    source = task.sources[best]
    log.info("adapting to %s on the way", source.name)
    dev = join_texts([some_sentences(text, _MOST_PREADAPTING_TOKENS) for text in (train, heldout)])
    others = components.without(1 + best)
    _, models = tune_steps(others, with_recordings(source.text()), dev, task.order)
    return components.with_prior(thinned(*models)[0])
