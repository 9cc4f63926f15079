"""Relative-entropy pruning (Stolcke, 1998), with true history weights and a refit.

Dropping ``hw`` makes it back off, which changes the back-off weight of ``h`` from b to b'. The
relative entropy that this adds is

    P(h) · ( p(w|h) · log( p(w|h) / (b' · p(w|h')) )  +  left(h) · log(b / b') )

where ``left(h)`` is the probability of the words that back off already. ``P(h)`` comes from the
stationary distribution. So do the conditionals: a Kneser-Ney model's lower orders are made for
the words that its higher orders lack, and say little about a model without those.
"""

from __future__ import annotations

import logging
import math
from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Links, Mask, Singles
from kaldi_lmadapt.base.compute.kernels import AHEAD, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.sweeps import Block
from kaldi_lmadapt.ngram.trie import MAX_ORDER, Trie
from kaldi_lmadapt.ngram.trie_sets import closed

from .projection import Marginals

log = logging.getLogger(__name__)

_SAMPLING_STEP, _MARGIN = 101, 1.2  # For guessing the least importance that will be kept.


def prune(
    source: Marginals,
    *,
    max_ngrams: int | None = None,
    threshold: float = 0.0,
    order: int = MAX_ORDER,
) -> BackoffModel:
    """Keep the best `max_ngrams`, or those whose loss raises perplexity by `threshold` or more.

    Unigrams always stay, and so do the prefixes and suffixes of what stays. Nothing longer than
    `order` does.
    """
    words, *longer = source.model.ngram_counts
    if max_ngrams is not None and max_ngrams < words:
        cause = f"{max_ngrams:,} n-grams cannot hold the {words:,} unigrams, which are never pruned"
        raise LmAdaptError(f"{cause}. Raise --max-ngrams, or adapt with a smaller --vocab.")
    if max_ngrams is not None and max_ngrams >= words + sum(longer) and order >= source.model.order:
        return source.model
    source = source.restricted_to(_chosen(source, max_ngrams, threshold, order))  # Frees the whole.
    return source.fitted()


def _chosen(source: Marginals, max_ngrams: int | None, threshold: float, order: int) -> Mask:
    model, trie = source.model, source.model.trie
    importance = _pruning_costs(source)
    importance[: trie.starts[2]] = np.inf
    importance[trie.starts[min(order, trie.order) + 1] :] = -1.0
    if max_ngrams is None:
        listed = closed(trie, importance >= math.log1p(threshold))
    else:
        nodes = max_ngrams - model.ngram_counts[0] + int(trie.starts[2])
        listed = top_k_ngrams(trie, importance, nodes)
        listed &= importance >= 0
    listed[trie.level(1)] = ~model.implied[trie.level(1)]
    return listed


def with_order(model: BackoffModel, order: int) -> BackoffModel:
    """The model with no n-gram longer than `order`.

    Merely cutting them off would leave Kneser-Ney's lower orders, which do not predict text well.
    """
    if order > model.order:
        log.warning("--order %d is ignored: the LM's order is only %d", order, model.order)
    return model if order >= model.order else prune(Marginals.from_model(model), order=order)


def _pruning_costs(source: Marginals) -> Singles:
    trie = source.model.trie
    occurs = trie.with_suffixes(source.weight)
    importance = np.zeros(len(trie), np.float32)
    score = partial(_score, trie.child, trie.suffix, occurs, source.marginal, importance)
    over_ranges(score, 1, trie.histories, 1 << 15)
    importance[source.model.implied] = -1.0
    return importance


def backoff_log_ratios(model: BackoffModel, block: Block) -> Singles:
    """How far each entry lies above its backed-off value, in log10."""
    backed_off = block.spread(model.trie, model.bow[block.histories])
    backed_off += model.logp.take(model.trie.suffix[block.entries])
    return model.logp[block.entries] - backed_off


def top_k_ngrams(trie: Trie, importance: Singles, count: int) -> Mask:
    """The most important nodes, with their prefixes and suffixes, whose `importance` is raised.

    Ties go to the earlier nodes, which include every prefix and suffix of the later.
    """
    count = min(count, len(importance))
    floor = _reached_by(importance, count)
    _pass_down(trie.child, trie.suffix, floor, importance)
    candidates = importance[importance >= floor]
    candidates.partition(len(candidates) - count)
    least = candidates[len(candidates) - count]
    chosen = importance > least
    chosen[np.flatnonzero(importance == least)[: count - np.count_nonzero(chosen)]] = True
    return chosen


def _reached_by(values: Singles, count: int) -> float:
    """A figure that at least `count` of the values reach, and most often not many more."""
    sample = np.sort(values[::_SAMPLING_STEP])
    guess = float(sample[max(len(sample) - 1 - int(_MARGIN * count / _SAMPLING_STEP), 0)])
    return guess if np.count_nonzero(values >= guess) >= count else -math.inf


@kernel
def _score(
    child: Links,
    suffix: Links,
    occurs: Doubles,
    marginal: Singles,
    importance: Singles,
    low: int,
    high: int,
) -> None:
    for history in range(low, high):
        look_ahead(occurs, suffix, history + AHEAD)
        if occurs[history] <= 0:
            continue
        own, shorter = 1 / occurs[history], 1 / occurs[suffix[history]]
        left = rest = 1.0
        for node in range(child[history], child[history + 1]):
            look_ahead(marginal, suffix, node + AHEAD)
            left -= marginal[node] * own
            rest -= marginal[suffix[node]] * shorter
        left, rest = max(left, 1e-9), max(rest, 1e-9)
        for node in range(child[history], child[history + 1]):
            p, lower = marginal[node] * own + 1e-30, marginal[suffix[node]] * shorter + 1e-30
            after = (left + p) / (rest + lower)
            change = p * math.log(p / (after * lower)) + left * math.log(left / (rest * after))
            importance[node] = occurs[history] * max(change, 0.0)


@kernel
def _pass_down(child: Links, suffix: Links, floor: float, importance: Singles) -> None:
    """Nodes below the `floor` will not be chosen, so they need not raise any other."""
    history = len(child) - 2
    for node in range(len(importance) - 1, child[1] - 1, -1):
        if importance[node] >= floor:
            while child[history] > node:
                history -= 1
            importance[history] = max(importance[history], importance[node])
            importance[suffix[node]] = max(importance[suffix[node]], importance[node])
