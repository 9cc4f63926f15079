"""The back-off language model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Ids, Index, Mask, Singles
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.vocabulary import Vocabulary

from .queries import NEVER as NEVER
from .queries import LanguageModel as LanguageModel
from .sweeps import Layout, forward, solve_backoffs
from .trie import START, Trie, separated
from .trie_sets import closed, subset, union


class TokenScorer(Protocol):
    """What perplexity needs of a model. The methods' intermediate models have no more."""

    @property
    def vocabulary(self) -> Vocabulary: ...

    @property
    def order(self) -> int: ...

    def score_tokens(self, tokens: Ids) -> Doubles:
        """As `LanguageModel.score_tokens`."""


def score_rows(model: TokenScorer, rows: Ids) -> Doubles:
    """log10 p of the last word of each row given the others, padded on the left with -1."""
    step = rows.shape[1] + 1
    return model.score_tokens(separated(rows))[step - 1 :: step]


@dataclass(frozen=True, eq=False)
class BackoffModel(LanguageModel):
    """A `LanguageModel` that has an ARPA form. `ngram_counts` has its size at each order.

    ``p(w|h)`` is the entry ``hw`` if there is one, and otherwise ``bow(h) · p(w|h')``.

    `logp` has an element for each node of the trie and `bow` for each history; both are float32
    and log10, as in an ARPA file. An `implied` node is there only to close the trie. It holds
    its backed-off value, and is neither written nor counted. The unknown word of a model with a
    closed vocabulary is implied too.
    """

    vocabulary: Vocabulary
    trie: Trie
    logp: Singles
    bow: Singles
    implied: Mask

    @property
    def order(self) -> int:
        return self.trie.order

    @property
    def ngram_counts(self) -> list[int]:
        """The number of n-grams of each order, as in the ARPA header."""
        levels = [self.implied[self.trie.level(k)] for k in range(1, self.order + 1)]
        counts = [len(level) - int(np.count_nonzero(level)) for level in levels]
        return [count for count in counts if count]

    def __repr__(self) -> str:
        return f"BackoffModel(ngram_counts={self.ngram_counts})"

    def score_tokens(self, tokens: Ids) -> Doubles:
        scores = np.empty(len(tokens))
        trie = self.trie
        _score(trie.child, trie.suffix, self.logp, self.bow, *trie.walk(tokens), scores)
        return scores

    def linear(self, power: float = 1.0) -> tuple[Doubles, Doubles]:
        """The probabilities and back-off weights as the sweeps take them, raised to a power."""
        prob, backoff = _exp10(self.logp, power), _exp10(self.bow, power)
        prob[0] = prob[START] = backoff[0] = 0.0
        return prob, backoff

    def on(self, trie: Trie, places: Index) -> BackoffModel:
        """The same model on a larger trie, in which its nodes have the given places."""
        logp, implied = np.full(len(trie), np.nan, np.float32), np.ones(len(trie), bool)
        bow = np.zeros(trie.histories, np.float32)
        logp[places], implied[places] = self.logp, self.implied
        bow[places[: len(self.bow)]] = self.bow
        model = BackoffModel(self.vocabulary, trie, logp, bow, implied)
        model.fill_gaps()
        return model

    def fill_gaps(self) -> None:
        """Finish a model under construction: each NaN in `logp` takes its backed-off value."""
        trie = self.trie
        Layout.from_trie(trie).by_level(
            partial(_fill, trie.child, trie.suffix, self.bow, self.logp)
        )

    def covering(self, other: Trie) -> tuple[BackoffModel, Index]:
        """The same model with the nodes of another trie added, and the places of those."""
        trie, own, places = union(self.trie, other)
        return (self if len(trie) == len(self.trie) else self.on(trie, own)), places

    def only(self, keep: Mask) -> BackoffModel:
        """Drop the nodes outside a closed choice, and leave all values as they are."""
        if keep.all():
            return self
        trie = subset(self.trie, keep)[0]
        bow = self.bow[keep[: len(self.bow)]][: trie.histories]
        return BackoffModel(self.vocabulary, trie, self.logp[keep], bow, self.implied[keep])

    def listing(self, nodes: Index | Mask | slice) -> BackoffModel:
        """The same model with these nodes, and so their prefixes, no longer implied."""
        listed = ~self.implied
        listed[nodes] = True
        return replace(self, implied=~closed(self.trie, listed, suffixes=False))

    def loadable(self) -> BackoffModel:
        """The same model, with its implied suffixes listed if they are too many for KenLM.

        KenLM adds them too, but its tables have room for only half as many as are listed.
        """
        for order in range(2, self.order):
            level = self.implied[self.trie.level(order)]
            implied = np.count_nonzero(level)
            if implied and len(level) >= 3 * (len(level) - implied) // 2:
                return self.listing(slice(self.trie.starts[2], None))
        return self

    def normalised(self) -> BackoffModel:
        """Divide each history's distribution by its total."""
        return from_masses(self, *self.linear())


def from_masses(shape: BackoffModel, mass: Doubles, backoff: Doubles) -> BackoffModel:
    """Normalise a back-off function on the nodes of `shape`. `mass` is overwritten."""
    layout = Layout.from_trie(shape.trie)
    total = forward(layout, mass, backoff).total
    over_ranges(partial(_divide, layout.first, total, mass), 0, len(total), 1 << 16)
    backoff = backoff * total[layout.back] / total
    return from_backoffs(shape.vocabulary, shape.trie, mass, backoff, shape.implied)


def from_probabilities(
    vocabulary: Vocabulary, trie: Trie, prob: Doubles, implied: Mask | None = None
) -> BackoffModel:
    """Complete the entries' probabilities with back-off weights. `prob` is overwritten."""
    implied = np.zeros(len(trie), bool) if implied is None else implied
    prob[0] = prob[START] = 0.0
    backoff = solve_backoffs(Layout.from_trie(trie), prob, implied)
    return from_backoffs(vocabulary, trie, prob, backoff, implied)


def from_backoffs(
    vocabulary: Vocabulary, trie: Trie, prob: Doubles, backoff: Doubles, implied: Mask | None = None
) -> BackoffModel:
    """Store probabilities and back-off weights that sum to one already."""
    bow = log10_of(backoff)
    bow[0] = 0.0
    implied = np.zeros(len(trie), bool) if implied is None else implied
    return BackoffModel(vocabulary, trie, log10_of(prob), bow, implied)


def _exp10(logs: Singles, power: float) -> Doubles:
    values = np.empty(len(logs))

    def convert(low: int, high: int) -> None:
        np.multiply(logs[low:high], LN10 * power, out=values[low:high], dtype=np.float64)
        np.exp(values[low:high], out=values[low:high])

    over_ranges(convert, 0, len(logs))
    return values


def log10_of(values: Doubles) -> Singles:
    logs = np.empty(len(values), np.float32)

    def convert(low: int, high: int) -> None:
        logs[low:high] = np.log10(np.maximum(values[low:high], 10.0**NEVER))

    over_ranges(convert, 0, len(values))
    return logs


@kernel
def _score(
    child: Index,
    suffix: Index,
    logp: Singles,
    bow: Singles,
    history: Index,
    entry: Index,
    scores: Doubles,
) -> None:
    for i in range(len(scores)):
        scores[i] = 0.0
        if entry[i] > START:
            scores[i] = logp[entry[i]]
            state = history[i]
            while entry[i] < child[state]:
                scores[i] += bow[state]
                state = suffix[state]


@kernel
def _fill(child: Index, suffix: Index, bow: Singles, logp: Singles, low: int, high: int) -> None:
    for history in range(low, high):
        for node in range(child[history], child[history + 1]):
            if logp[node] != logp[node]:
                logp[node] = bow[history] + logp[suffix[node]]


@kernel
def _divide(first: Index, total: Doubles, mass: Doubles, low: int, high: int) -> None:
    for history in range(low, high):
        for entry in range(first[history], first[history + 1]):
            mass[entry] /= total[history]
