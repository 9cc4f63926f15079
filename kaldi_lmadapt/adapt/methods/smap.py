"""Structural maximum a posteriori (SMAP) adaptation.

The n-grams form a tree in which an n-gram's parent is its history. The background counts ``c``
give each node a Dirichlet parameter ``φ``, handed from parent to child, and the in-domain counts
``d`` update it:

    φ(w) − 1 = ε · c(w)          φ(hw) − 1 = c(hw) + γ · (φ(h) − 1)
    θ(w|h) ∝ d(hw) + ρ · (φ(hw) − 1)

The paper then smooths by Good-Turing, and by Laplace's rule where a node has one child, without
saying how either treats these fractional counts. Here θ is multiplied by the Good-Turing ratio of
the whole count ``c + d``, and an only child with the fractional count n gets ``n / (n + 1)``: one
added event stands for all the other words.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.method import Method, Task
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.adapt.tuning.heldout import hold_out
from kaldi_lmadapt.adapt.tuning.search import compass_search
from kaldi_lmadapt.base.compute.arrays import Doubles, totals_by
from kaldi_lmadapt.base.settings import Settings
from kaldi_lmadapt.ngram.counts import Counts, count_text
from kaldi_lmadapt.ngram.estimate.katz_witten_bell import backed_off, good_turing
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.perplexity import perplexity_of
from kaldi_lmadapt.ngram.trie import START
from kaldi_lmadapt.ngram.trie_sets import union

_TRIALS = 24


class Parameters(NamedTuple):
    epsilon: float
    gamma: float
    rho: float


class Tree:
    def __init__(self, background: Counts, domain: Counts) -> None:
        trie, to_background, to_domain = union(background.trie, domain.trie)
        self._background, self._domain = np.zeros((2, len(trie)))
        self._background[to_background], self._domain[to_domain] = background.count, domain.count
        self.pooled = Counts(domain.vocabulary, trie, self._background + self._domain)
        self._parent, self._ratio = trie.parents(), good_turing(self.pooled)

    def counts(self, parameters: Parameters) -> Doubles:
        """``d + ρ (φ − 1)`` for each node."""
        trie, prior = self.pooled.trie, self._background.copy()
        prior[START] = prior[START + 1]  # <s> occurs as often as </s>.
        prior[trie.level(1)] *= parameters.epsilon
        for order in range(2, trie.order + 1):
            level = trie.level(order)
            prior[level] += parameters.gamma * prior[self._parent[level]]
        prior[START] = 0.0
        return self._domain + parameters.rho * prior

    def model(self, parameters: Parameters) -> BackoffModel:
        trie, parent, count = self.pooled.trie, self._parent, self.counts(parameters)
        only = (np.diff(trie.child) == 1)[parent]
        kept = np.where(only, count, count * self._ratio)
        total = totals_by(parent, count, trie.histories)
        total += totals_by(parent, count - kept, trie.histories) < 1e-12
        return backed_off(self.pooled, kept / total[parent])


def adapt_smap(task: Task[Counts], settings: Settings) -> Adaptation:
    background, text, dev, order = task.background, task.text, task.dev, task.order
    train, heldout = hold_out(text, dev)
    tree = Tree(background, count_text(train, order))

    def at(point: Sequence[float]) -> Parameters:
        rho, epsilon, gamma = map(math.exp, point)
        return Parameters(epsilon, gamma, rho)

    def loss(point: Sequence[float]) -> float:
        return math.log(perplexity_of(tree.model(at(point)), heldout).ppl_with_unk)

    point = compass_search(loss, (math.log(0.1), 0.0, math.log(1e-4)), (-0.7, -1.0, -2.5), _TRIALS)
    figures = {"smap": perplexity_of(tree.model(at(point)), heldout)}
    if dev is None:
        tree = Tree(background, count_text(text, order))
    return Adaptation(tree.model(at(point)), "smap", {**at(point)._asdict()}, figures)


METHOD = Method(
    adapt_smap,
    "structural MAP, from a background text or counts",
    needs_counts=True,
    has_paper=True,
)
