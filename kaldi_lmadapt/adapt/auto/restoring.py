"""Step 5 of `auto`: giving the adapted model the n-grams that were pruned from the background.

Such an n-gram tells how much likelier its word is than backing off would make it: its back-off
log-ratio. A log-linear correction finds how much of that holds in the domain.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import (
    LN10,
    Bytes,
    Doubles,
    Index,
    Links,
    Mask,
    Singles,
    sorted_places,
)
from kaldi_lmadapt.base.memory import release_freed
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import BOS
from kaldi_lmadapt.ngram.model import BackoffModel, ModelSlot, empty_model, from_ratios
from kaldi_lmadapt.ngram.sweeps import Block
from kaldi_lmadapt.ngram.trie import Trie
from kaldi_lmadapt.ngram.trie_sets import needed_for

from .log_linear import Groups, Nodes, Term, Terms, block_weights, tune_correction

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
    """The `adapted` model, which of its nodes the pruned background lists, and the weights."""

    adapted: BackoffModel
    from_background: Mask
    parameters: Doubles

    @classmethod
    def untuned(cls, adapted: BackoffModel, from_background: Mask) -> PrunedNgramRestorer:
        """N-grams keep half their log-ratio, which serves general speech."""
        parameters = np.zeros((len(_Features._fields), (_LONGEST - 1) * _COVERAGES))
        parameters[_Features._fields.index("backoff_log_ratio")] = _DEFAULT_LOG_RATIO_WEIGHT
        return cls(adapted, from_background, parameters.ravel())

    def tuned(self, whole: BackoffModel, dev: Text) -> PrunedNgramRestorer:
        """It stays as it is if dev shows no gain."""
        part, slot = self._cut_for(dev), ModelSlot(whole.cut_for(dev.tokens))
        places = slot.add_nodes(part.adapted.trie)
        model = part.adapted.reindexed(slot.model.trie, places)
        parameters = tune_correction(model, part._terms(slot.model, places), dev)
        return self if parameters is None else self._replace(parameters=parameters)

    def restore(self, whole: ModelSlot) -> BackoffModel:
        """The adapted model is not first copied to the large trie, which would take more memory."""
        places = whole.add_nodes(self.adapted.trie).astype(whole.model.trie.child.dtype)
        trie, terms = whole.model.trie, self._terms(whole.model, places)
        empty = self._empty(whole.model, places)
        release_freed()

        def ratios(block: Block) -> tuple[Doubles, Doubles]:
            log_ratio, bow = _over_suffixes(self.adapted, places, trie, block)
            weights = block_weights(trie, terms, self.parameters, block)
            weights += np.multiply(log_ratio, LN10, dtype=np.float64)
            return np.exp(weights, out=weights), np.exp(np.multiply(bow, LN10, dtype=np.float64))

        return from_ratios(empty, ratios)

    def restore_for(self, whole: BackoffModel, text: Text) -> BackoffModel:
        """A small part of what `restore` gives, which scores the text alike."""
        return self._cut_for(text).restore(ModelSlot(whole.cut_for(text.tokens)))

    def _cut_for(self, text: Text) -> PrunedNgramRestorer:
        keep = needed_for(self.adapted.trie, text.tokens)
        adapted, from_background = self.adapted.subset(keep), self.from_background[keep]
        return self._replace(adapted=adapted, from_background=from_background)

    def _terms(self, whole: BackoffModel, places: Links) -> Terms:
        """`whole` has the adapted model's nodes too, at these `places`."""
        return partial(_features, whole, partial(self._origins, places))

    def _origins(self, places: Links, nodes: Index | slice) -> Bytes:
        """They are found for one range of nodes at a time, to save a byte for each of the rest."""
        if not isinstance(nodes, slice):
            low, high = (nodes.min(), nodes.max() + 1) if len(nodes) else (0, 0)
            return self._origins(places, slice(low, high))[nodes - low]
        origin, own = np.full(nodes.stop - nodes.start, _ABSENT, np.uint8), _among(places, nodes)
        listed = np.where(self.from_background[own], _FROM_BACKGROUND, _FROM_DOMAIN)
        origin[places[own] - nodes.start] = listed
        return origin

    def _empty(self, whole: BackoffModel, places: Links) -> BackoffModel:
        """A model that lists what either lists, with its values yet to be filled in."""
        implied = whole.implied.copy()
        implied[places] &= self.adapted.implied
        listed = empty_model(whole.vocabulary, whole.trie, implied if implied.any() else None)
        return listed.with_explicit_ngrams()


def _among(places: Links, nodes: slice) -> slice:
    """The part of sorted `places` that lies within these nodes."""
    return slice(*(1 + sorted_places(places, np.array([nodes.start, nodes.stop]) - 1)))


def _over_suffixes(
    model: BackoffModel, places: Links, trie: Trie, block: Block
) -> tuple[Singles, Singles]:
    """For a block of a larger trie: each entry's logp less its suffix's, and each history's bow."""
    entries = _among(places, block.entries)
    histories = _among(places[: len(model.bow)], block.histories)
    bow = np.zeros(block.histories.stop - block.histories.start, np.float32)
    bow[places[histories] - block.histories.start] = model.bow[histories]
    if not block.histories.start:  # The root does not back off, and <s> is never predicted.
        unigrams = model.logp[entries].copy()
        unigrams[BOS] = bow[0] = -np.inf
        return unigrams, bow
    log_ratio = block.spread(trie, bow)
    own = model.logp[entries] - model.logp[model.trie.suffix[entries]]
    log_ratio[places[entries] - block.entries.start] = own
    return log_ratio, bow


def _features(
    whole: BackoffModel, origins: Callable[[Index | slice], Bytes], of: Nodes
) -> _Features:
    nodes, history, origin = of.own, of.history, origins(of.own)
    was_pruned = (origin != _FROM_BACKGROUND) & ~whole.implied[nodes]
    coverage = np.add(origins(history) != _ABSENT, origin != _ABSENT, dtype=np.uint8)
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
