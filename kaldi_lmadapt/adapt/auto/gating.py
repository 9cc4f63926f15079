"""A mixture whose weights depend on the history.

The weights are a softmax of linear functions of how much each side knows about the history and
its suffix: its count and number of continuations in the text, its number of continuations in the
background, and both back-off weights. Count merging is close to a special case.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, minimise
from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Index, Singles, totals_by
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel, TokenScorer, from_probabilities
from kaldi_lmadapt.ngram.perplexity import event_probabilities

from .ngram_stats import NgramStats

# Of the Gaussian prior. With little dev text, the weights should hardly depend on the history,
# but may still be far from equal.
_PRECISION, _BIAS_PRECISION = 5.0, 0.5
_BACKOFF_RANGE, _BACKOFF_SCALE = (-3, 1), 2  # In log10; scaled to vary as the log counts do.
_TYPICAL_VARIANCE = 0.1  # w (1 - w) for a typical weight. It shapes the preconditioner only.
_TOLERANCE, _MOST_ITERATIONS = 0.3, 60  # In nats, over the whole dev text.
_LONGEST = 3  # Longer histories share their parameters with this length.


class GatedMixture:
    """Mixes the regularised fit, the in-domain model, the background and the class models."""

    def __init__(self, stats: NgramStats, fitted: BackoffModel) -> None:
        self._stats = stats
        self._models = [fitted, stats.domain, stats.background]
        parent, size = stats.parent, stats.trie.histories
        count, types, known = (
            totals_by(parent, values, size).astype(np.float32)
            for values in (stats.count, stats.count > 0, ~stats.background.implied)
        )
        bows = (_BACKOFF_SCALE * np.clip(model.bow, *_BACKOFF_RANGE) for model in self._models[1:])
        self.history_count: Singles = count
        self._columns = [*np.log1p([count, types, known]), count == 0, known == 0, *bows]

    def _features(self, histories: Index) -> Doubles:
        length = np.minimum(self._stats.order_of(histories), _LONGEST)
        shorter = self._stats.trie.suffix[histories]
        own = [np.ones(len(histories)), *(column[histories] for column in self._columns)]
        block = np.column_stack(own + [column[shorter] * (length > 1) for column in self._columns])
        blocks = [block * (length == k)[:, None] for k in range(1, _LONGEST + 1)]
        return np.hstack([block[:, :1], *blocks])

    def tune(self, dev: Text) -> Doubles:
        """The parameters, with a column for each model."""
        features = self._features(Events.from_tokens(self._stats.trie, dev.tokens).history)
        models: list[TokenScorer] = [*self._models, *self._stats.classes]
        probability = np.column_stack([event_probabilities(model, dev) for model in models])
        precision = np.full((features.shape[1], 1), _PRECISION)
        precision[0] = _BIAS_PRECISION
        curvature = cho_factor(_TYPICAL_VARIANCE * features.T @ features + np.diag(precision[:, 0]))

        def precondition(gradient: Doubles) -> Doubles:
            return cho_solve(curvature, gradient.reshape(-1, len(models))).ravel()

        def objective(flat: Doubles) -> tuple[float, Doubles, Preconditioner]:
            parameters = flat.reshape(-1, len(models))
            weight = softmax(features @ parameters, axis=1)
            joint = weight * probability
            total = joint.sum(axis=1, keepdims=True)
            gradient = features.T @ (weight - joint / total) + precision * parameters
            value = (precision * parameters**2).sum() / 2 - np.log(total).sum()
            return float(value), gradient.ravel(), precondition

        start = np.zeros(features.shape[1] * len(models))
        return minimise(
            objective, start, tolerance=_TOLERANCE, iterations=_MOST_ITERATIONS
        ).weights.reshape(-1, len(models))

    def model(self, parameters: Doubles) -> BackoffModel:
        """The back-off model whose entries have exactly the mixture's probabilities."""
        stats, trie = self._stats, self._stats.trie
        logs = [*(model.logp for model in self._models), *stats.class_logp]
        prob = np.zeros(len(trie))

        def mix(low: int, high: int) -> None:
            nodes = slice(trie.child[low], trie.child[high])
            weight = softmax(self._features(np.arange(low, high)) @ parameters, axis=1)
            sizes = np.diff(trie.child[low : high + 1])
            for column, logp in zip(weight.T, logs, strict=True):
                prob[nodes] += np.repeat(column, sizes) * np.exp(LN10 * logp[nodes].astype(float))

        over_ranges(mix, 0, trie.histories, 1 << 13)
        return from_probabilities(stats.background.vocabulary, trie, prob)
