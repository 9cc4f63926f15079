"""Linear interpolation of models, as ``ngram -mix-lm`` does it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles
from kaldi_lmadapt.base.compute.threads import over_ranges

from .model import BackoffModel, from_probabilities
from .trie_sets import union


def aligned(models: Sequence[BackoffModel]) -> list[BackoffModel]:
    """The same models, which share a vocabulary, on the union of their tries."""
    trie, places = models[0].trie, [np.arange(len(models[0].trie))]
    for model in models[1:]:
        trie, moved, own = union(trie, model.trie)
        places = [moved[earlier] for earlier in places] if len(places) > 1 else [moved]
        places.append(own)
    return [model.on(trie, places.pop(0)) for model in models]


def interpolated(models: Sequence[BackoffModel], weights: Doubles) -> BackoffModel:
    """One back-off model whose every entry has exactly the mixture's probability."""
    models = aligned(models)
    vocabulary, trie = models[0].vocabulary, models[0].trie
    prob = np.zeros(len(trie))

    def mix(low: int, high: int) -> None:
        for model, weight in zip(models, weights, strict=True):
            prob[low:high] += weight * np.exp(model.logp[low:high].astype(np.float64) * LN10)

    over_ranges(mix, 0, len(trie), 1 << 16)
    implied = np.logical_and.reduce([model.implied for model in models])
    return from_probabilities(vocabulary, trie, prob, implied)


def em_weights(
    probabilities: Doubles,
    counts: Doubles | None = None,
    prior: Doubles | None = None,
    tolerance: float = 1e-6,
) -> Doubles:
    """The likeliest mixture weights, given each model's (row's) probability of each event.

    `counts` weighs the events, and `prior` is a number of pseudo-events for each model.
    """
    models, events = probabilities.shape
    counts = np.ones(events) if counts is None else counts
    prior = np.full(models, 1e-3) if prior is None else prior
    weights = np.full(models, 1 / models)
    for _ in range(1000):
        mixed = np.einsum("m,me->e", weights, probabilities)
        shares = weights * np.einsum("me,e->m", probabilities, counts / mixed) + prior
        weights, before = shares / shares.sum(), weights
        if np.abs(weights - before).max() < tolerance:
            break
    return weights
