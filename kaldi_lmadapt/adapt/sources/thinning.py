"""Dropping the n-grams that sources bring along, and that the domain has no use for.

Where the model gives an n-gram of frequency f the probability p, and backing off would give it q,
dropping it loses about

    f · (log(p / q) − 1 + q / p)

nats a token. The frequencies are those of the text that the adapted model generates. General
speech is rare in that, so the background's n-grams all stay.
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_lmadapt.adapt.resize.pruning import backoff_log_ratios
from kaldi_lmadapt.base.compute.arrays import LN10, Mask, Singles
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.stationary import MarkovChain
from kaldi_lmadapt.ngram.sweeps import Block
from kaldi_lmadapt.ngram.trie_sets import closed

log = logging.getLogger(__name__)

MOST_LOSS = 0.001  # In nats a token, so that perplexity rises by about 0.1%.
_STATIONARY_TOLERANCE = 0.02  # Rough frequencies will do.
_LARGEST_LOG_RATIO = 30.0  # Of q to p, in nats. It keeps a loss finite.


def thinned(adapted: BackoffModel, from_background: Mask) -> tuple[BackoffModel, Mask]:
    """The model without the n-grams that matter least, and `from_background` for the rest."""
    loss = _losses(adapted)
    loss[from_background] = np.inf
    loss[: adapted.trie.starts[2]] = np.inf
    rising = np.sort(loss)
    least = rising[np.searchsorted(np.cumsum(rising, dtype=np.float64), MOST_LOSS)]
    keep = closed(adapted.trie, loss >= least)
    log.info("dropping %s n-grams that hardly matter", f"{len(keep) - np.count_nonzero(keep):,}")
    return adapted.subset(keep).with_solved_backoffs(), from_background[keep]


def _losses(model: BackoffModel) -> Singles:
    chain = MarkovChain(model)
    loss = chain.expected(chain.stationary(tolerance=_STATIONARY_TOLERANCE), np.float32)

    def scale(block: Block) -> None:
        log_ratio = np.minimum(-LN10 * backoff_log_ratios(model, block), _LARGEST_LOG_RATIO)
        loss[block.entries] *= np.expm1(log_ratio) - log_ratio

    model.structure.by_level(scale)
    return loss
