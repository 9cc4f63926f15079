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
from kaldi_lmadapt.ngram.model import BackoffModel, LanguageModel
from kaldi_lmadapt.ngram.perplexity import event_probabilities
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie import START

from .ngram_stats import NgramStats

_DISCOUNT_BY_ORDER = np.array([0.0, 0.0, 0.6, 1.0])
_TRIALS = 10


class Settings(NamedTuple):
    power: float = 0.85
    discount: float = 0.5
    precision: float = 0.5


class RegularisedFit:
    """Fits for one setting after another, each starting from the last."""

    def __init__(self, stats: NgramStats) -> None:
        self._evidence, trie = stats, stats.trie
        seen = stats.count > 0
        seen[START + 1 : trie.starts[2]] = True
        features = np.flatnonzero(seen)
        self._shape = _DISCOUNT_BY_ORDER[np.minimum(stats.order_of(features), 3)]
        self._engine = Engine(
            Layout.from_trie(trie), *stats.background.linear(), stats.weight, features
        )
        self._weights = np.zeros(len(features))
        self.trace: list[float] = []

    def model(self, settings: Settings, gain_per_event: float = 1e-4) -> BackoffModel:
        background, features = self._evidence.background, self._engine.features
        events = float(self._evidence.weight.sum())
        self._engine.set_prior(*background.linear(settings.power))
        target = np.maximum(self._evidence.count[features] - settings.discount * self._shape, 0.0)
        solution = fit(
            self._engine,
            target,
            settings.precision,
            start=self._weights,
            tolerance=gain_per_event * events,
            iterations=40,
        )
        self._weights = solution.weights
        self.trace = self.trace or [value / events for value in solution.trace]
        return apply_weights(background, features, solution.weights, settings.power)

    def tune(self, dev: Text) -> Settings:
        """Choose the settings for the model's part in a mixture, not for the model alone."""
        stats = self._evidence
        others: list[LanguageModel] = [stats.domain, stats.background, *stats.classes]
        fixed = [event_probabilities(model, dev) for model in others]

        def settings_at(point: Sequence[float]) -> Settings:
            power, log_precision, discount = point
            return Settings(
                min(max(power, 0.3), 1.1), min(max(discount, 0.0), 0.9), math.exp(log_precision)
            )

        def loss(point: Sequence[float]) -> float:
            model = self.model(settings_at(point), 2e-3)
            probabilities = np.array([event_probabilities(model, dev), *fixed])
            weights = em_weights(probabilities, tolerance=1e-4)
            return -float(np.log(np.einsum("m,me->e", weights, probabilities)).mean())

        default = Settings()
        start = (default.power, math.log(default.precision), default.discount)
        self.model(default, 1e-3)
        return settings_at(compass_search(loss, start, (0.08, -0.6, 0.2), _TRIALS))
