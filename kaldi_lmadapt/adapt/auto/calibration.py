"""A last log-linear correction of a mixture, with a few hundred parameters fitted on dev.

Each n-gram's weight in the engine is a linear function of what is known about it, with separate
parameters by order and by in-domain count. The terms include every component's own log-ratio, so
log-linear interpolation is a special case, and count classes, so discounts are tuned as well.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.adapt.engine.model import Engine, apply_weights, restrict_to_histories
from kaldi_lmadapt.base.compute.arrays import LN10, Doubles, Index, Mask, Singles
from kaldi_lmadapt.base.compute.threads import over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.sweeps import Layout
from kaldi_lmadapt.ngram.trie import START

from .ngram_stats import NgramStats

_PRECISION = 15.0  # Of the Gaussian prior: a correction of a quarter of a nat is a large one.
_COUNT_EDGES = (1, 2, 3, 5, 10, 40)  # The fine classes of count; a discount matters most at 1 to 3.
_COARSE_COUNTS = 3  # Unseen, seen once, seen more often.
_LONGEST = 4  # Longer n-grams share their parameters with this order.
_CLIP = 12.0  # In nats. An entry of probability zero must not swamp its term.
_TYPICAL_UNIGRAM = -10 / LN10  # In log10. It stands in for a unigram's backed-off value.
_COUNT_FLOOR = 0.01  # Keeps the ratio of two counts finite, and 1 where both are zero.
_LOG_COUNT_SCALE = 3  # Log counts reach 10; this gives them the spread of the other terms.
_UNEXPLAINED = 0.6  # The share of a term's square that is variance given the history, roughly.
_TOLERANCE, _MOST_ITERATIONS = 1.0, 30  # In nats, over the whole dev text.


class _Classes(NamedTuple):
    """A class for each n-gram. A term has one parameter for each class."""

    label: Index
    size: int

    def split_by(self, label: Index | Mask, size: int) -> _Classes:
        return _Classes(self.label * size + label, self.size * size)


class _Term(NamedTuple):
    classes: _Classes
    value: Singles | Doubles


class Calibration:
    def __init__(
        self,
        stats: NgramStats,
        fitted: BackoffModel,
        mixture: BackoffModel,
        history_count: Singles,
    ) -> None:
        self._stats, self._fitted, self._mixture = stats, fitted, mixture
        self._history_count = history_count

    def _terms(self, nodes: Index) -> Iterator[_Term]:
        """What is known of each n-gram ``hw``, whose suffix is ``h'w``."""
        stats = self._stats
        history, suffix, count = stats.parent[nodes], stats.trie.suffix[nodes], stats.count[nodes]
        order = _Classes(np.clip(stats.order_of(nodes), 1, _LONGEST) - 1, _LONGEST)
        has_history, in_background = order.label > 0, ~stats.background.implied[nodes]
        fine = order.split_by(np.searchsorted(_COUNT_EDGES, count, "right"), len(_COUNT_EDGES) + 1)
        coarse_count = np.minimum(count, _COARSE_COUNTS - 1).astype(np.int64)
        coarse = order.split_by(coarse_count, _COARSE_COUNTS)
        coarse_by_source = coarse.split_by(in_background, 2)

        # A constant for each class, which tunes the discounts.
        yield _Term(fine.split_by(in_background, 2), np.ones(len(nodes)))
        # How far each model puts hw above its backed-off value: log-linear interpolation.
        for model in (stats.background, stats.domain, self._fitted, self._mixture):
            backed_off = model.bow[history] + model.logp[suffix]
            lift = model.logp[nodes] - np.where(has_history, backed_off, _TYPICAL_UNIGRAM)
            yield _Term(coarse, LN10 * lift)
        # Burstiness: in how many recordings, and after how many words, hw occurs, for its count.
        for contexts in (stats.spread, stats.adjusted):
            yield _Term(fine, np.log((contexts[nodes] + _COUNT_FLOOR) / (count + _COUNT_FLOOR)))
        # How well the text knows h and h'w.
        yield _Term(coarse_by_source, np.log1p(self._history_count[history]) / _LOG_COUNT_SCALE)
        yield _Term(coarse_by_source, np.log1p(stats.count[suffix]) / _LOG_COUNT_SCALE)
        yield _Term(coarse, np.log1p(stats.spread[suffix]) / _LOG_COUNT_SCALE)
        # How far the fit moved h'w and h: an n-gram made of in-domain parts is in-domain too.
        for part in (suffix, history):
            moved = self._fitted.logp[part] - stats.background.logp[part]
            yield _Term(coarse, moved * (part > START))
        # What the oldest word of h adds, by each class model.
        for logp in stats.class_logp:
            yield _Term(coarse_by_source, LN10 * (logp[nodes] - logp[suffix]) * has_history)

    def _design(self, nodes: Index) -> sparse.csr_matrix:
        """A row for each node. A term has a block of columns, one for each class."""
        terms = list(self._terms(nodes))
        columns = np.empty((len(nodes), len(terms)), np.int32)
        values = np.empty(columns.shape)
        width = 0
        for number, term in enumerate(terms):
            columns[:, number] = width + term.classes.label
            values[:, number] = np.clip(term.value, -_CLIP, _CLIP)
            width += term.classes.size
        values[nodes <= START] = 0.0
        row_starts = np.arange(len(nodes) + 1) * len(terms)
        return sparse.csr_matrix((values.ravel(), columns.ravel(), row_starts), (len(nodes), width))

    def tune(self, dev: Text) -> Doubles | None:
        """The parameters, or None if they gain no more than so many would by chance."""
        trie, layout = self._stats.trie, Layout.from_trie(self._stats.trie)
        events = Events.from_tokens(trie, dev.tokens)
        weight = events.history_weights(trie)
        entries = restrict_to_histories(layout, weight > 0)[0][START + 1 :]
        blocks = over_ranges(lambda a, b: self._design(entries[a:b]), 0, len(entries), 1 << 16)
        design = sparse.vstack(blocks, "csr")
        del blocks
        engine = Engine.from_model(self._mixture, weight, entries)
        nodes, seen = events.entry, self._design(events.entry)
        for _ in range(1, trie.order):
            seen += self._design(nodes := trie.suffix[nodes])
        target = np.asarray(seen.sum(axis=0)).ravel()
        information = _UNEXPLAINED * (seen.T @ seen).toarray()
        curvature = cho_factor(information + _PRECISION * np.eye(len(target)))

        def objective(parameters: Doubles) -> tuple[float, Doubles, Preconditioner]:
            value, expected = engine.evaluate(design @ parameters)
            value += dot(parameters, _PRECISION / 2 * parameters - target)
            gradient = design.T @ expected - target + _PRECISION * parameters
            return value, gradient, lambda vector: cho_solve(curvature, vector)

        solution = minimise(
            objective, np.zeros(len(target)), tolerance=_TOLERANCE, iterations=_MOST_ITERATIONS
        )
        gain = solution.trace[0] - solution.trace[-1] + _PRECISION / 2 * (solution.weights**2).sum()
        # Akaike's correction: on new text, each effective parameter costs a nat of that gain.
        return solution.weights if gain > np.trace(cho_solve(curvature, information)) else None

    def model(self, parameters: Doubles) -> BackoffModel:
        size = len(self._stats.trie)
        weights = over_ranges(
            lambda a, b: self._design(np.arange(a, b)) @ parameters, 0, size, 1 << 15
        )
        return apply_weights(self._mixture, np.arange(size), np.concatenate(weights))
