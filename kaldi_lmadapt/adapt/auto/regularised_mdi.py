"""Step 2 of `auto`: a regularised fit of the background to every n-gram of the text.

It is MDI with three changes: a Gaussian prior instead of thresholds, the background flattened by
a power, and the targets discounted, more at higher orders.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.engine.fitting import fit
from kaldi_lmadapt.adapt.engine.model import MaxentObjective, apply_weights
from kaldi_lmadapt.adapt.tuning.search import compass_search
from kaldi_lmadapt.base.compute.arrays import Singles
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.mixing import mixture_entropy
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import event_probabilities
from kaldi_lmadapt.ngram.trie import START, Trie
from kaldi_lmadapt.ngram.trie_sets import needed_for, union

from .components import DomainModels

# The share of the discount that each order takes. As in Kneser-Ney, long n-grams need the most.
_DISCOUNT_BY_ORDER = np.array([0.0, 0.0, 0.6, 1.0])
_POWER_RANGE = (0.3, 1.1)
_DISCOUNT_RANGE = (0.0, 0.9)  # A discount of 1 would forbid every n-gram that was seen once.
_TRIALS = 10
_FIRST_STEPS = (0.08, -0.6, 0.2)  # In the power, the log of the precision, and the discount.
_TOLERANCE = 1e-2  # When to stop a fit, in nats an event. A tenth of this gains only 0.05%.
# A trial starts from the last one, and need only be ranked.
_MOST_ITERATIONS, _TRIAL_ITERATIONS = 40, 2


class FitSettings(NamedTuple):
    power: float = 0.85
    discount: float = 0.5
    precision: float = 0.5


class TunedFit(NamedTuple):
    """The best `settings`, and the `trace` of the first fit.

    A fit to more of the same text can start from the `weights` of these `ngrams`.
    """

    settings: FitSettings
    trace: list[float]
    ngrams: Trie
    weights: Singles


class RegularisedFit:
    """Fits for one setting after another, each starting from the last."""

    def __init__(self, prior: BackoffModel, domain: DomainModels) -> None:
        text, counts = domain.text, domain.counts
        self._prior, places = prior.covering(counts.trie)
        self._ngrams, self._features = counts.trie, places[START + 1 :]
        self._count = counts.count[START + 1 :]
        self._shape = _DISCOUNT_BY_ORDER[np.minimum(counts.trie.orders()[START + 1 :], 3)]
        trie = self._prior.trie
        weight = Events.from_tokens(trie, text.tokens).history_weights(trie)
        self._events = float(weight.sum())
        self._objective = MaxentObjective(self._prior.structure, weight, self._features)
        self._weights, self._power = np.zeros(len(self._features)), math.nan

    def _fit(self, settings: FitSettings, iterations: int) -> list[float]:
        if settings.power != self._power:
            self._objective.set_prior(self._prior, settings.power)
            self._power = settings.power
        solution = fit(
            self._objective,
            np.maximum(self._count - settings.discount * self._shape, 0.0),
            settings.precision,
            start=self._weights,
            tolerance=_TOLERANCE * self._events,
            iterations=iterations,
        )
        self._weights = solution.weights
        return [value / self._events for value in solution.trace]

    def tuned(self, dev: Text, others: Sequence[TokenScorer]) -> TunedFit:
        """The fit that adds most to the others."""
        trace = self._fit(FitSettings(), _MOST_ITERATIONS)
        settings = self._best_settings(dev, others)
        return TunedFit(settings, trace, self._ngrams, self._weights.astype(np.float32))

    def refitted(self, start: TunedFit) -> tuple[BackoffModel, TunedFit]:
        """The fit to this text, with the settings of one to some or all of it."""
        both, own, earlier = union(self._ngrams, start.ngrams)
        weights = np.zeros(len(both))
        weights[earlier[START + 1 :]] = start.weights
        self._weights = weights[own[START + 1 :]]
        self._fit(start.settings, _MOST_ITERATIONS)
        model = apply_weights(self._prior, self._features, self._weights, start.settings.power)
        return model, start._replace(ngrams=self._ngrams, weights=self._weights.astype(np.float32))

    def _best_settings(self, dev: Text, others: Sequence[TokenScorer]) -> FitSettings:
        fixed = [event_probabilities(model, dev) for model in others]
        trie = self._prior.trie
        keep = needed_for(trie, dev.tokens)
        part, in_part = self._prior.subset(keep), keep[self._features]
        features = (np.cumsum(keep) - 1)[self._features[in_part]]

        def settings_at(point: Sequence[float]) -> FitSettings:
            power, log_precision, discount = point
            return FitSettings(
                float(np.clip(power, *_POWER_RANGE)),
                float(np.clip(discount, *_DISCOUNT_RANGE)),
                math.exp(log_precision),
            )

        def loss(point: Sequence[float]) -> float:
            self._fit(settings := settings_at(point), _TRIAL_ITERATIONS)
            model = apply_weights(part, features, self._weights[in_part], settings.power)
            return mixture_entropy([event_probabilities(model, dev), *fixed])[0]

        default = FitSettings()
        start = (default.power, math.log(default.precision), default.discount)
        return settings_at(compass_search(loss, start, _FIRST_STEPS, _TRIALS))
