"""Giving the adapted core back the n-grams of the background that were left out of it.

Such an n-gram tells how much likelier its word is than backing off would make it. A log-linear
correction finds how much of that holds in the domain, and applies it in one pass.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Index
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.slot import ModelSlot

from .log_linear import Groups, Term, corrected, tune_correction

_LONGEST = 4  # Longer n-grams share their parameters with this order.
_TYPICAL_LIFT, _TYPICAL_LOGP = 3.0, -8.0  # In nats. They give the terms one scale.
_LIFT_TERM, _USUAL_SHARE_OF_LIFT = 1, 0.5
# What the adapted core has of a node of the whole model.
_NOTHING, _ITS_OWN_GUESS, _THE_BACKGROUNDS_ENTRY = range(3)


class Restoring:
    """The adapted core on the whole background's trie. `core` is what it had of the background."""

    def __init__(self, background: ModelSlot, core: BackoffModel, adapted: BackoffModel) -> None:
        places = background.cover(adapted.trie)
        self._whole = whole = background.model
        self._held = np.zeros(len(whole.trie), np.uint8)
        self._held[places] = np.where(core.implied, _ITS_OWN_GUESS, _THE_BACKGROUNDS_ENTRY)
        model = adapted.on(whole.trie, places)
        np.logical_and(model.implied, whole.implied, out=model.implied)
        self._model = model.listing(np.empty(0, np.int64))

    def _terms(self, nodes: Index, history: Index) -> Iterator[Term]:
        whole, held = self._whole, self._held[nodes]
        left_out = (held != _THE_BACKGROUNDS_ENTRY) & ~whole.implied[nodes]
        groups = Groups(np.clip(whole.trie.orders_of(nodes), 2, _LONGEST) - 2, _LONGEST - 1)
        groups = groups.split_by(np.where(held, 2, self._held[history] > 0), 3)
        shorter, bow = LN10 * whole.logp[whole.trie.suffix[nodes]], LN10 * whole.bow[history]
        lift = (LN10 * whole.logp[nodes] - bow - shorter) * left_out
        yield Term(groups, left_out)
        yield Term(groups, lift)
        yield Term(groups, lift * lift / _TYPICAL_LIFT)
        yield Term(groups, bow * left_out)
        yield Term(groups, (shorter / _TYPICAL_LOGP - 1) * left_out)

    def tune(self, dev: Text) -> Doubles:
        """Where dev cannot tell, the n-grams keep some of their lift, for general speech."""
        tuned = tune_correction(self._model, self._terms, dev)
        if tuned is not None:
            return tuned
        nothing = np.empty(0, np.int64)
        terms = list(self._terms(nothing, nothing))
        usual = np.zeros((len(terms), terms[0].groups.size))
        usual[_LIFT_TERM] = _USUAL_SHARE_OF_LIFT
        return usual.ravel()

    def model(self, parameters: Doubles) -> BackoffModel:
        """The result takes the place of the core's values, so this can be called only once."""
        return corrected(self._model, self._terms, parameters, reuse=True)
