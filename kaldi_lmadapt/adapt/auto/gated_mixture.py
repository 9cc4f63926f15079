"""Step 3 of `auto`: a mixture whose weights depend on the history.

The weights are a softmax of linear functions of the features of the history and of
its suffix: its count and number of continuations in the text, its number of continuations in each
other model, and their back-off weights. Count merging is close to a special case.
"""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, minimise
from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Index, Links, Mask, Singles
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.token_scorer import TokenScorer
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel, empty_model, from_entries
from kaldi_lmadapt.ngram.perplexity import event_probabilities
from kaldi_lmadapt.ngram.sweeps import Block
from kaldi_lmadapt.ngram.trie import Trie

from .ngram_stats import NgramStats

# Of the Gaussian prior. With little dev text, the weights should hardly depend on the history,
# but may still be far from equal.
_PRECISION, _BIAS_PRECISION = 5.0, 0.5
_BACKOFF_RANGE, _BACKOFF_SCALE = (-3, 1), 2  # In log10; scaled to vary as the log counts do.
_TYPICAL_VARIANCE = 0.1  # w (1 - w) for a typical weight. It shapes the preconditioner only.
_TOLERANCE, _MOST_ITERATIONS = 0.3, 60  # In nats, over the whole dev text.
_LONGEST = 3  # Longer histories share their parameters with this length.


class GatedMixture:
    """Mixes the regularised fit, the in-domain model, the other models and the class models.

    Its matrices have a column for each history or event, since numpy is slow along short rows.
    """

    def __init__(self, stats: NgramStats) -> None:
        self._stats = stats
        listed = [stats.count > 0, *(~model.implied for model in stats.others)]
        self._continuations = [_entries_among(stats.trie, each) for each in listed]
        self._width = len(self._own_features(np.arange(1), 1))

    def _of_histories(self, histories: Index) -> list[Singles | Mask]:
        in_text, *in_others = (each[histories] for each in self._continuations)
        count = self._stats.history_count[histories]
        bows = [model.bow[histories] for model in self._stats.models[1:]]
        return [
            *(np.log1p(each) for each in (count, in_text, *in_others)),
            *(each == 0 for each in (count, *in_others)),
            *(_BACKOFF_SCALE * np.clip(each, *_BACKOFF_RANGE) for each in bows),
        ]

    def _own_features(self, histories: Index, length: int) -> Singles:
        """Those of histories of one length."""
        own = self._of_histories(histories)
        features = np.zeros((1 + 2 * len(own), len(histories)), np.float32)
        features[0] = 1.0
        shorter = self._of_histories(self._stats.trie.suffix[histories]) if length > 1 else []
        for row, values in enumerate([*own, *shorter], 1):
            features[row] = values
        return features

    def _rows_of(self, length: int) -> slice:
        """The parameters for a length. They follow a row of biases that all lengths share."""
        return slice(1 + (length - 1) * self._width, 1 + length * self._width)

    def _features(self, histories: Index) -> Doubles:
        lengths = np.minimum(self._stats.trie.orders_of(histories), _LONGEST)
        features = np.zeros((self._rows_of(_LONGEST).stop, len(histories)))
        features[0] = 1.0
        for length in range(1, _LONGEST + 1):
            own = lengths == length
            features[self._rows_of(length), own] = self._own_features(histories[own], length)
        return features

    def tuned(self, dev: Text) -> Doubles:
        """The parameters that predict dev best, with a column for each model."""
        features = self._features(Events.from_tokens(self._stats.trie, dev.tokens).history)
        precision = np.full((len(features), 1), _PRECISION)
        precision[0] = _BIAS_PRECISION
        # A trigram has no history of the longest length, so a third of its features are 0.
        used = features.any(axis=1)
        features, precision = features[used], precision[used]
        models: list[TokenScorer] = [*self._stats.models, *self._stats.classes]
        probability = np.array([event_probabilities(model, dev) for model in models])
        curvature = _TYPICAL_VARIANCE * (features @ features.T) + np.diag(precision[:, 0])
        inverse = np.linalg.inv(curvature)

        def precondition(gradient: Doubles) -> Doubles:
            return (inverse @ gradient.reshape(-1, len(models))).ravel()

        def objective(flat: Doubles) -> tuple[float, Doubles, Preconditioner]:
            parameters = flat.reshape(-1, len(models))
            weight = _softmax(parameters.T @ features)
            joint = weight * probability
            total = joint.sum(axis=0)
            joint /= total
            weight -= joint
            gradient = features @ weight.T + precision * parameters
            value = (precision * parameters**2).sum() / 2 - np.log(total).sum()
            return float(value), gradient.ravel(), precondition

        start = np.zeros(len(features) * len(models))
        solution = minimise(objective, start, tolerance=_TOLERANCE, iterations=_MOST_ITERATIONS)
        parameters = np.zeros((used.size, len(models)))
        parameters[used] = solution.weights.reshape(-1, len(models))
        return parameters

    def model(self, parameters: Doubles) -> BackoffModel:
        """The back-off model whose entries have exactly the mixture's probabilities."""
        stats, trie = self._stats, self._stats.trie
        logs = [*(model.logp for model in stats.models), *stats.class_logp]
        by_model = parameters.T.astype(np.float32)

        def mix(block: Block) -> Doubles:
            sizes = np.diff(trie.child[block.histories.start : block.histories.stop + 1])
            histories = block.histories.start + np.flatnonzero(sizes)
            scores = np.repeat(by_model[:, :1], len(histories), axis=1)
            if length := min(int(trie.orders_of(block.histories.start)), _LONGEST):
                scores += by_model[:, self._rows_of(length)] @ self._own_features(histories, length)
            own = np.multiply([logp[block.entries] for logp in logs], LN10, dtype=np.float64)
            prob = np.zeros(block.size)
            _mix(sizes[sizes > 0], _softmax(scores.astype(np.float64)), np.exp(own, out=own), prob)
            return prob

        return from_entries(empty_model(stats.fitted.vocabulary, trie), mix, reuse=True)


def _entries_among(trie: Trie, chosen: Mask) -> Singles:
    """How many of each history's entries are chosen."""
    return np.diff(np.cumsum(chosen, dtype=trie.child.dtype)[trie.child - 1]).astype(np.float32)


def _softmax(scores: Doubles) -> Doubles:
    """Of each column, in place."""
    scores -= scores.max(axis=0, initial=-np.inf)
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=0)
    return scores


@kernel
def _mix(sizes: Links, weights: Doubles, probabilities: Doubles, mixed: Doubles) -> None:
    """Each model has a row of `weights` by history, and one of `probabilities` by entry."""
    start = 0
    for history in range(len(sizes)):
        for entry in range(start, start + sizes[history]):
            total = 0.0
            for model in range(len(weights)):
                total += weights[model, history] * probabilities[model, np.uint64(entry)]
            mixed[entry] = total
        start += sizes[history]
