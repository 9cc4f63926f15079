"""Step 4 of `auto`: the features of a last log-linear correction of the mixture.

The parameters go by order and by in-domain count. The terms include every component's own
log-ratio, so log-linear interpolation is a special case, and count classes, so discounts are tuned
as well.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Bytes, Singles
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import START

from .log_linear import Groups, Nodes, Term
from .ngram_stats import NgramStats

_FINE_EDGES = (1, 2, 3, 5, 10, 40)  # Of the groups of count. A discount matters most at 1 to 3.
_COARSE_EDGES = (1, 2)  # Unseen, seen once, seen more often.
_LONGEST = 4  # Longer n-grams share their parameters with this order.
_TYPICAL_UNIGRAM = -10 / LN10  # In log10. It stands in for a unigram's backed-off value.
_COUNT_FLOOR = 0.01  # Keeps the ratio of two counts finite, and 1 where both are zero.
_LOG_COUNT_SCALE = 3  # Log counts reach 10; this gives them the spread of the other terms.


def calibration_terms(stats: NgramStats, mixture: BackoffModel, of: Nodes) -> Iterator[Term]:
    """The features of each n-gram ``hw``, whose suffix is ``h'w``."""
    nodes, history, suffix, count = of.own, of.history, of.suffix, stats.count[of.own]
    order = Groups(np.clip(of.order, 1, _LONGEST) - np.uint8(1), _LONGEST)
    has_history, in_prior = order.label > 0, ~stats.prior.implied[nodes]
    fine = order.split_by(_edges_reached(count, _FINE_EDGES), len(_FINE_EDGES) + 1)
    coarse = order.split_by(_edges_reached(count, _COARSE_EDGES), len(_COARSE_EDGES) + 1)
    coarse_by_source = coarse.split_by(in_prior, 2)

    # A constant for each group, which tunes the discounts.
    yield Term(fine.split_by(in_prior, 2), np.ones(len(count), np.float32))
    # How far each model puts hw above its backed-off value: log-linear interpolation.
    for model in (*stats.models, mixture):
        backed_off = model.bow[history] + model.logp[suffix]
        log_ratio = model.logp[nodes] - np.where(has_history, backed_off, _TYPICAL_UNIGRAM)
        yield Term(coarse, LN10 * log_ratio)
    # Burstiness: in how many recordings, and after how many words, hw occurs, for its count.
    for contexts in (stats.recordings, stats.adjusted):
        yield Term(fine, np.log((contexts[nodes] + _COUNT_FLOOR) / (count + _COUNT_FLOOR)))
    # How frequent h and h'w are in the text.
    yield Term(coarse_by_source, np.log1p(stats.history_count[history]) / _LOG_COUNT_SCALE)
    yield Term(coarse_by_source, np.log1p(stats.count[suffix]) / _LOG_COUNT_SCALE)
    yield Term(coarse, np.log1p(stats.recordings[suffix]) / _LOG_COUNT_SCALE)
    # How far the fit moved h'w and h: an n-gram made of in-domain parts is in-domain too.
    for part in (suffix, history):
        moved = stats.fitted.logp[part] - stats.prior.logp[part]
        yield Term(coarse, moved * (part > START))
    # What the oldest word of h adds, by each class model.
    for logp in stats.class_logp:
        yield Term(coarse_by_source, LN10 * (logp[nodes] - logp[suffix]) * has_history)


def _edges_reached(count: Singles, edges: tuple[int, ...]) -> Bytes:
    return np.sum([count >= edge for edge in edges], axis=0, dtype=np.uint8)
