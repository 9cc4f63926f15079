"""How often a model visits each history and n-gram when it generates text for ever.

The usual estimate multiplies lower-order probabilities along the n-gram. In a Kneser-Ney model
those describe novel continuations, not frequencies, so it is far off. This one is exact.
"""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.vocabulary import EOS

from .model import BackoffModel
from .sweeps import Layout, backward, forward
from .trie import START, Trie

_MOST_STEPS = 300


class Chain:
    """A back-off function as a Markov chain whose states are its histories."""

    def __init__(self, trie: Trie, mass: Doubles, backoff: Doubles) -> None:
        layout = Layout.from_trie(trie)
        self._trie = trie
        self._sweep = (layout, mass, backoff, forward(layout, mass, backoff))

    def expected(self, weight: Doubles) -> Doubles:
        """Each n-gram's expected count when each history is the longest match so often."""
        return backward(*self._sweep, weight)

    def longest_entries(self, weight: Doubles) -> Doubles:
        """The same, but counting each event for its longest entry alone."""
        return backward(*self._sweep, weight, longest_only=True)

    def stationary(self, start: Doubles | None = None, tolerance: float = 1e-3) -> Doubles:
        """The share of tokens at which each history is the longest match, by power iteration.

        It stops when a step moves less than `tolerance` of the probability.
        """
        trie = self._trie
        weight = np.zeros(trie.histories) if start is None else start
        weight[0] += start is None
        for step in progress(range(_MOST_STEPS), "stationary distribution", "steps"):
            after = np.zeros(trie.histories)
            _advance(trie.word, trie.suffix, self.longest_entries(weight), after)
            after /= after.sum()
            moved = np.abs(after - weight).sum() / 2
            # Keeping some of the old weights stops a near-periodic chain from oscillating.
            weight = after if step < 4 * trie.order else 0.7 * after + 0.3 * weight
            if moved < tolerance and (start is not None or step >= trie.order):
                break
        return weight


def word_frequencies(model: BackoffModel) -> Doubles:
    """Each word's share of the tokens that the model generates."""
    chain = Chain(model.trie, *model.linear())
    return np.maximum(chain.expected(chain.stationary(tolerance=0.01))[model.trie.level(1)], 0.0)


@kernel
def _advance(word: Ids, suffix: Index, flow: Doubles, weight: Doubles) -> None:
    for node in range(1, len(flow)):
        state = START if word[node] == EOS else node
        weight[state if state < len(weight) else suffix[state]] += max(flow[node], 0.0)
