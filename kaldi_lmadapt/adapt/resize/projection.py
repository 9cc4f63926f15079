"""The best model with a given set of n-grams: MDI with a larger model's marginals as targets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.adapt.engine.fitting import fit
from kaldi_lmadapt.adapt.engine.model import Engine, apply_weights
from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Mask, totals_by
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel, from_probabilities
from kaldi_lmadapt.ngram.stationary import Chain
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie import START
from kaldi_lmadapt.ngram.trie_sets import closed, subset

# The targets are scaled to this many events for each n-gram, against a weak prior.
_EVENTS_PER_NGRAM, _PRECISION = 100.0, 0.1
_GAIN_PER_EVENT = 3e-4


@dataclass(frozen=True, eq=False)
class Marginals:
    """A model with the share of tokens at which each history, and each n-gram, occurs."""

    model: BackoffModel
    weight: Doubles
    marginal: Doubles

    @classmethod
    def from_model(cls, model: BackoffModel, text: Text | None = None) -> Marginals:
        """Under the model's stationary history distribution, or that of a text."""
        chain = Chain(model.trie, *model.linear())
        if text is None:
            weight = chain.stationary(tolerance=3e-3)
        else:
            weight = Events.from_tokens(
                model.trie, text.over(model.vocabulary).tokens
            ).history_weights(model.trie)
            weight /= weight.sum()
        marginal = chain.expected(weight)
        return cls(model, weight, np.maximum(marginal, 0.0, out=marginal))


def project(source: Marginals, listed: Mask) -> BackoffModel:
    """The model closest to the source that lists exactly these nodes, which hold their prefixes.

    The fit starts from the source's own probabilities, which is what ``ngram -rescore-ngram``
    gives, and goes on to make up for what the missing n-grams would have contributed.
    """
    large = source.model
    keep = closed(large.trie, listed)
    keep[: large.trie.starts[2]] = True
    trie, implied = subset(large.trie, keep)[0], ~listed[keep]
    implied[0] = False
    start = from_probabilities(
        large.vocabulary, trie, 10.0 ** large.logp[keep].astype(float), implied
    )
    # Each of the source's histories gives its weight to its longest suffix that is left.
    place = np.full(len(source.weight), -1)
    place[np.flatnonzero(keep)[: trie.histories]] = np.arange(trie.histories)
    _fall_back(large.trie.suffix, place)
    events = _EVENTS_PER_NGRAM * len(trie)
    weight = events * totals_by(place, source.weight, trie.histories)
    features = np.flatnonzero(~implied)[START + 1 :]
    engine = Engine(Layout.from_trie(trie), *start.linear(), weight, features)
    target = events * source.marginal[keep][features]
    solution = fit(engine, target, _PRECISION, tolerance=_GAIN_PER_EVENT * events, iterations=40)
    return apply_weights(start, features, solution.weights)


@kernel
def _fall_back(suffix: Index, place: Index) -> None:
    for history in range(1, len(place)):
        if place[history] < 0:
            place[history] = place[suffix[history]]
