"""A regularised fit of the background to every n-gram of the text.

It is MDI with three changes: a Gaussian prior instead of thresholds, the background flattened by
a power, and the targets discounted, more at higher orders.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.engine.fitting import fit
from kaldi_lmadapt.adapt.engine.model import Engine, apply_weights
from kaldi_lmadapt.adapt.tuning.search import compass_search
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.mixing import em_weights
from kaldi_lmadapt.ngram.model import BackoffModel, TokenScorer
from kaldi_lmadapt.ngram.perplexity import event_probabilities
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie import START

from .ngram_stats import NgramStats

# The share of the discount that each order takes. As in Kneser-Ney, long n-grams need the most.
_DISCOUNT_BY_ORDER = np.array([0.0, 0.0, 0.6, 1.0])
_POWER_RANGE = (0.3, 1.1)
_DISCOUNT_RANGE = (0.0, 0.9)  # A discount of 1 would forbid every n-gram that was seen once.
_TRIALS = 10
_FIRST_STEPS = (0.08, -0.6, 0.2)  # In the power, the log of the precision, and the discount.
# When to stop a fit, in nats an event. A trial starts from the last one, and need only be ranked.
_FINAL_TOLERANCE, _FIRST_TOLERANCE, _TRIAL_TOLERANCE = 1e-4, 1e-3, 2e-3
_MOST_ITERATIONS = 40


class FitSettings(NamedTuple):
    power: float = 0.85
    discount: float = 0.5
    precision: float = 0.5


class RegularisedFit:
    """Fits for one setting after another, each starting from the last."""

    def __init__(self, stats: NgramStats) -> None:
        self._stats, trie = stats, stats.trie
        seen = stats.count > 0
        seen[START + 1 : trie.starts[2]] = True
        features = np.flatnonzero(seen)
        self._shape = _DISCOUNT_BY_ORDER[np.minimum(stats.order_of(features), 3)]
        self._engine = Engine(Layout.from_trie(trie), stats.weight, features)
        self._weights = np.zeros(len(features))
        self.trace: list[float] = []

    def model(self, settings: FitSettings, tolerance: float = _FINAL_TOLERANCE) -> BackoffModel:
        background, features = self._stats.background, self._engine.features
        events = float(self._stats.weight.sum())
        self._engine.set_prior(background, settings.power)
        target = np.maximum(self._stats.count[features] - settings.discount * self._shape, 0.0)
        solution = fit(
            self._engine,
            target,
            settings.precision,
            start=self._weights,
            tolerance=tolerance * events,
            iterations=_MOST_ITERATIONS,
        )
        self._weights = solution.weights
        self.trace = self.trace or [value / events for value in solution.trace]
        return apply_weights(background, features, solution.weights, settings.power)

    def tune(self, dev: Text) -> FitSettings:
        """Choose the settings for the model's part in a mixture, not for the model alone."""
        stats = self._stats
        others: list[TokenScorer] = [stats.domain, stats.background, *stats.classes]
        fixed = [event_probabilities(model, dev) for model in others]

        def settings_at(point: Sequence[float]) -> FitSettings:
            power, log_precision, discount = point
            return FitSettings(
                float(np.clip(power, *_POWER_RANGE)),
                float(np.clip(discount, *_DISCOUNT_RANGE)),
                math.exp(log_precision),
            )

        def loss(point: Sequence[float]) -> float:
            model = self.model(settings_at(point), _TRIAL_TOLERANCE)
            probabilities = np.array([event_probabilities(model, dev), *fixed])
            weights = em_weights(probabilities, tolerance=1e-4)
            return -float(np.log(np.einsum("m,me->e", weights, probabilities)).mean())

        default = FitSettings()
        start = (default.power, math.log(default.precision), default.discount)
        self.model(default, _FIRST_TOLERANCE)
        return settings_at(compass_search(loss, start, _FIRST_STEPS, _TRIALS))
