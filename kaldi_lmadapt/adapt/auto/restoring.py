"""Step 5 of `auto`: giving the adapted model the n-grams that were pruned from the background.

Such an n-gram tells how much likelier its word is than backing off would make it: its back-off
log-ratio. A log-linear correction finds how much of that holds in the domain.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Bytes, Doubles
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.model import BackoffModel, ModelSlot
from kaldi_lmadapt.ngram.trie_sets import needed_for

from .log_linear import Groups, Nodes, Term, Terms, corrected, tune_correction

_LONGEST = 4  # Longer n-grams share their parameters with this order.
_TYPICAL_LOG_RATIO, _TYPICAL_LOGP = 3.0, -8.0  # In nats. They give the features one scale.
_DEFAULT_LOG_RATIO_WEIGHT = 0.5
# Where the adapted model has an n-gram from.
_ABSENT, _FROM_DOMAIN, _FROM_BACKGROUND = range(3)
# The parameters differ by what the adapted model has of an n-gram: nothing, its history, or itself.
_COVERAGES = 3


class _Features(NamedTuple):
    """The features of an n-gram ``hw`` in the whole background. They are 0 unless it was pruned."""

    bias: Term
    backoff_log_ratio: Term
    squared_log_ratio: Term
    log_backoff_weight: Term
    lower_order_logp: Term


class PrunedNgramRestorer(NamedTuple):
    """The `adapted` model, on its trie the `pruned` background, and the features' weights."""

    adapted: BackoffModel
    pruned: BackoffModel
    parameters: Doubles

    @classmethod
    def tuned(
        cls, adapted: BackoffModel, pruned: BackoffModel, whole: BackoffModel, dev: Text
    ) -> PrunedNgramRestorer:
        """If dev shows no gain, n-grams keep half their log-ratio, which serves general speech."""
        parameters = tune_correction(*_expanded_for(adapted, pruned, whole, dev), dev)
        if parameters is None:
            default = np.zeros((len(_Features._fields), (_LONGEST - 1) * _COVERAGES))
            default[_Features._fields.index("backoff_log_ratio")] = _DEFAULT_LOG_RATIO_WEIGHT
            parameters = default.ravel()
        return cls(adapted, pruned, parameters)

    def restore(self, whole: ModelSlot) -> BackoffModel:
        return corrected(*_expanded(self.adapted, self.pruned, whole), self.parameters, reuse=True)

    def restore_for(self, whole: BackoffModel, text: Text) -> BackoffModel:
        """A small part of what `restore` gives, which scores the text alike."""
        model, features = _expanded_for(self.adapted, self.pruned, whole, text)
        return corrected(model, features, self.parameters, reuse=True)


def _expanded(
    adapted: BackoffModel, pruned: BackoffModel, whole: ModelSlot
) -> tuple[BackoffModel, Terms]:
    """A new copy of the adapted model with the whole background's n-grams, and their features."""
    places = whole.add_nodes(adapted.trie)
    origin = np.full(len(whole.model.trie), _ABSENT, np.uint8)
    origin[places] = np.where(pruned.implied, _FROM_DOMAIN, _FROM_BACKGROUND)
    model = adapted.reindexed(whole.model.trie, places)
    np.logical_and(model.implied, whole.model.implied, out=model.implied)
    return model.with_explicit_ngrams(), partial(_features, whole.model, origin)


def _expanded_for(
    adapted: BackoffModel, pruned: BackoffModel, whole: BackoffModel, text: Text
) -> tuple[BackoffModel, Terms]:
    """The same, of only the n-grams that scoring a text needs."""
    keep = needed_for(adapted.trie, text.tokens)
    return _expanded(
        adapted.subset(keep), pruned.subset(keep), ModelSlot(whole.cut_for(text.tokens))
    )


def _features(whole: BackoffModel, origin: Bytes, of: Nodes) -> _Features:
    nodes, history = of.own, of.history
    was_pruned = (origin[nodes] != _FROM_BACKGROUND) & ~whole.implied[nodes]
    coverage = np.add(origin[history] != _ABSENT, origin[nodes] != _ABSENT, dtype=np.uint8)
    by_order = Groups(np.clip(of.order, 2, _LONGEST) - np.uint8(2), _LONGEST - 1)
    groups = by_order.split_by(coverage, _COVERAGES)
    lower_order, bow = LN10 * whole.logp[of.suffix], LN10 * whole.bow[history]
    log_ratio = (LN10 * whole.logp[nodes] - bow - lower_order) * was_pruned
    return _Features(
        bias=Term(groups, was_pruned),
        backoff_log_ratio=Term(groups, log_ratio),
        squared_log_ratio=Term(groups, log_ratio * log_ratio / _TYPICAL_LOG_RATIO),
        log_backoff_weight=Term(groups, bow * was_pruned),
        lower_order_logp=Term(groups, (lower_order / _TYPICAL_LOGP - 1) * was_pruned),
    )
