"""A last log-linear correction of a mixture, with a few hundred parameters fitted on dev.

Each n-gram's weight in the engine is a linear function of what is known about it, with separate
parameters by order and by in-domain count. The terms include every component's own log-ratio, so
log-linear interpolation is a special case, and count classes, so discounts are tuned as well.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.adapt.engine.model import Engine, apply_weights, restrict_to_histories
from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Index, Singles
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie import START

from .ngram_stats import NgramStats

_PRECISION = 15.0
_COUNT_EDGES = (1, 2, 3, 5, 10, 40)
_LONGEST = 4  # Longer n-grams share their parameters with this order.
_CLIP = 12.0


class Calibration:
    def __init__(
        self,
        stats: NgramStats,
        fitted: BackoffModel,
        mixture: BackoffModel,
        history_count: Singles,
    ) -> None:
        self._evidence, self._fitted, self._mixture = stats, fitted, mixture
        self._history_count = history_count

    def _design(self, nodes: Index) -> sparse.csr_matrix:
        """A row for each node. Each term is a value in one column of a block of its own."""
        e = self._evidence
        parent, suffix, count = e.parent[nodes], e.trie.suffix[nodes], e.count[nodes]
        order = np.clip(e.order_of(nodes), 1, _LONGEST) - 1
        longer, known = order > 0, ~e.background.implied[nodes]
        fine = (order * 7 + np.searchsorted(_COUNT_EDGES, count, "right"), 7 * _LONGEST)
        coarse = (order * 3 + np.minimum(count, 2).astype(np.int64), 3 * _LONGEST)
        fine_known, coarse_known = ((2 * kind + known, 2 * size) for kind, size in (fine, coarse))

        def lift(model: BackoffModel) -> Singles:
            """The log of how far an entry exceeds its backed-off value, or a typical unigram."""
            below = np.where(longer, model.bow[parent] + model.logp[suffix], -10 / LN10)
            return LN10 * (model.logp[nodes] - below)

        def moved(where: Index) -> Singles:
            return (self._fitted.logp[where] - e.background.logp[where]) * (where > START)

        terms: list[tuple[tuple[Index, int], Singles | Doubles]] = [
            (fine_known, np.ones(len(nodes))),
            *((coarse, lift(m)) for m in (e.background, e.domain, self._fitted, self._mixture)),
            *((fine, np.log((n[nodes] + 0.01) / (count + 0.01))) for n in (e.spread, e.adjusted)),
            (coarse_known, np.log1p(self._history_count[parent]) / 3),
            (coarse_known, np.log1p(e.count[suffix]) / 3),
            (coarse, np.log1p(e.spread[suffix]) / 3),
            (coarse, moved(suffix)),
            (coarse, moved(parent)),
            *((coarse_known, LN10 * (row[nodes] - row[suffix]) * longer) for row in e.class_logp),
        ]
        columns, width = np.empty((len(nodes), len(terms)), np.int32), 0
        values = np.empty(columns.shape)
        for term, ((kind, size), value) in enumerate(terms):
            columns[:, term], values[:, term] = kind + width, np.clip(value, -_CLIP, _CLIP)
            width += size
        values[nodes <= START] = 0.0
        rows = np.arange(len(nodes) + 1) * len(terms)
        return sparse.csr_matrix((values.ravel(), columns.ravel(), rows), (len(nodes), width))

    def tune(self, dev: Text) -> Doubles | None:
        """The parameters, or None if they gain no more than so many would by chance."""
        trie, layout = self._evidence.trie, Layout.from_trie(self._evidence.trie)
        events = Events.from_tokens(trie, dev.tokens)
        weight = events.history_weights(trie)
        entries = restrict_to_histories(layout, weight > 0)[0][START + 1 :]
        blocks = over_ranges(lambda a, b: self._design(entries[a:b]), 0, len(entries), 1 << 16)
        design = sparse.vstack(blocks, "csr")
        del blocks
        engine = Engine(layout, *self._mixture.linear(), weight, entries)
        nodes, seen = events.entry, self._design(events.entry)
        for _ in range(1, trie.order):
            seen += self._design(nodes := trie.suffix[nodes])
        target = np.asarray(seen.sum(axis=0)).ravel()
        information = 0.6 * (seen.T @ seen).toarray()
        curvature = cho_factor(information + _PRECISION * np.eye(len(target)))

        def objective(parameters: Doubles) -> tuple[float, Doubles, Preconditioner]:
            value, expected = engine.evaluate(design @ parameters)
            value += dot(parameters, _PRECISION / 2 * parameters - target)
            gradient = design.T @ expected - target + _PRECISION * parameters
            return value, gradient, lambda vector: cho_solve(curvature, vector)

        solution = minimise(objective, np.zeros(len(target)), tolerance=1.0, iterations=30)
        gain = solution.trace[0] - solution.trace[-1] + _PRECISION / 2 * (solution.weights**2).sum()
        # Akaike's correction: on new text, each effective parameter costs a nat of that gain.
        return solution.weights if gain > np.trace(cho_solve(curvature, information)) else None

    def model(self, parameters: Doubles) -> BackoffModel:
        size = len(self._evidence.trie)
        weights = over_ranges(
            lambda a, b: self._design(np.arange(a, b)) @ parameters, 0, size, 1 << 15
        )
        return apply_weights(self._mixture, np.arange(size), np.concatenate(weights))
