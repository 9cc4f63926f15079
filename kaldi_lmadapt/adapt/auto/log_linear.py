"""A log-linear correction of a model, with a few hundred parameters fitted on dev.

Each n-gram's weight in the exponential model is a linear function of some terms, which are its
features. The n-grams fall into groups, and a term has a parameter for each group.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.adapt.engine.model import MaxentObjective, reweighted
from kaldi_lmadapt.base.compute.arrays import Bytes, Doubles, Ids, Index, Mask, Singles, totals_by
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.threads import ordered_map, over_ranges
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.ngram.events import Events
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.sweeps import Block
from kaldi_lmadapt.ngram.trie import START, Trie

_PRECISION = 15.0  # Of the Gaussian prior: a correction of a quarter of a nat is a large one.
_CLIP = 12.0  # In nats. An entry of probability zero must not swamp its term.
_UNEXPLAINED = 0.6  # The share of a term's square that is variance given the history, roughly.
_TOLERANCE, _MOST_ITERATIONS = 1.0, 30  # In nats, over the whole dev text.
_NODES_AT_ONCE = 1 << 16


class Nodes(NamedTuple):
    """Some n-grams, with the history, the suffix and the order of each."""

    own: Index | slice
    history: Index
    suffix: Index
    order: Bytes

    @classmethod
    def listed(cls, trie: Trie, nodes: Index) -> Nodes:
        suffix, order = trie.suffix[nodes].astype(np.int64), trie.orders_of(nodes).astype(np.uint8)
        return cls(nodes, trie.parents_of(nodes), suffix, order)

    @classmethod
    def of_block(cls, trie: Trie, block: Block) -> Nodes:
        history = block.spread(trie, np.arange(block.histories.start, block.histories.stop))
        order = np.full(block.size, trie.orders_of(block.histories.start) + 1, np.uint8)
        return cls(block.entries, history, trie.suffix[block.entries].astype(np.int64), order)

    def unpredicted(self) -> Index:
        """The places of the root and ``<s>``, which have no weight."""
        if isinstance(self.own, slice):
            return np.arange(int(self.own.start == START < self.own.stop))
        return np.flatnonzero(self.own <= START)


class Groups(NamedTuple):
    """A group for each n-gram, of at most 256."""

    label: Bytes
    size: int

    def split_by(self, label: Bytes | Mask, size: int) -> Groups:
        return Groups(self.label * np.uint8(size) + label, self.size * size)


class Term(NamedTuple):
    groups: Groups
    value: Singles | Doubles | Mask


Terms = Callable[[Nodes], Iterable[Term]]


class _Design(NamedTuple):
    """The terms' values, with a row for each term and a column for each node.

    The nodes are put in an `order` that makes long `runs` of nodes in the same groups. A run is a
    plain matrix, and has a row of `parameter` with the number of each term's.
    """

    order: Ids
    runs: list[slice]
    parameter: Index
    value: Singles
    size: int

    @classmethod
    def from_terms(cls, terms_of: Terms, nodes: Nodes) -> _Design:
        terms = list(terms_of(nodes))
        order = np.argsort(terms[0].groups.label, kind="stable")
        value = np.array([term.value for term in terms], np.float32)
        value[:, nodes.unpredicted()] = 0.0
        value = np.clip(value, -_CLIP, _CLIP, out=value).take(order, axis=1)
        group = np.array([term.groups.label for term in terms]).take(order, axis=1)
        starts = np.flatnonzero(np.r_[True, (group[:, 1:] != group[:, :-1]).any(axis=0)])
        runs = [slice(*ends) for ends in pairwise([*starts.tolist(), len(order)])]
        first = np.cumsum([0, *(term.groups.size for term in terms)])
        return cls(order.astype(np.int32), runs, group[:, starts].T + first[:-1], value, first[-1])

    def weights(self, parameters: Doubles) -> Doubles:
        factors, weights = parameters[self.parameter].astype(np.float32), np.empty(len(self.order))
        by_run = [row @ self.value[:, run] for row, run in zip(factors, self.runs, strict=True)]
        weights[self.order] = np.concatenate(by_run)
        return weights

    def totals(self, counts: Doubles) -> Doubles:
        """Each parameter's term, summed over nodes with these counts."""
        in_order = counts.astype(np.float32).take(self.order)
        by_run = np.concatenate([self.value[:, run] @ in_order[run] for run in self.runs])
        return totals_by(self.parameter.ravel(), by_run, self.size)

    def by_node(self) -> tuple[Index, Singles]:
        """A row for each node, in their first order: its parameters, and their terms' values."""
        place = np.argsort(self.order)
        run = np.repeat(np.arange(len(self.runs)), [run.stop - run.start for run in self.runs])
        return self.parameter[run[place]], self.value.T[place]


def tune_correction(model: BackoffModel, terms: Terms, dev: Text) -> Doubles | None:
    """The parameters, or None if they gain no more than so many would by chance."""
    trie = model.trie

    def design_of(nodes: Index) -> _Design:
        return _Design.from_terms(terms, Nodes.listed(trie, nodes))

    events = Events.from_tokens(trie, dev.tokens)
    objective = MaxentObjective.from_model(model, events.history_weights(trie), None)
    entries = objective.predicted
    designs = over_ranges(lambda a, b: design_of(entries[a:b]), 0, len(entries), _NODES_AT_ONCE)
    endings = [events.entry]
    for _ in range(1, trie.order):
        endings.append(trie.suffix[endings[-1]].astype(np.int64))
    target, information = _moments(list(ordered_map(design_of, endings)))
    inverse = np.linalg.inv(information + _PRECISION * np.eye(len(target)))

    def loss(parameters: Doubles) -> tuple[float, Doubles, Preconditioner]:
        weights = np.concatenate(list(ordered_map(lambda each: each.weights(parameters), designs)))
        value, expected = objective.evaluate(weights)
        value += dot(parameters, _PRECISION / 2 * parameters - target)

        def totals(low: int, high: int) -> Doubles:
            return designs[low // _NODES_AT_ONCE].totals(expected[low:high])

        gradient = np.sum(over_ranges(totals, 0, len(entries), _NODES_AT_ONCE), axis=0)
        return value, gradient - target + _PRECISION * parameters, lambda vector: inverse @ vector

    start = np.zeros(len(target))
    solution = minimise(loss, start, tolerance=_TOLERANCE, iterations=_MOST_ITERATIONS)
    gain = solution.trace[0] - solution.trace[-1] + _PRECISION / 2 * (solution.weights**2).sum()
    # Akaike's correction: on new text, each effective parameter costs a nat of that gain.
    return solution.weights if gain > (inverse * information).sum() else None


def _moments(designs: list[_Design]) -> tuple[Doubles, Doubles]:
    """The terms' sums over the events, and a guess at their covariance given the history.

    The designs are of the events' longest entries, of those entries' suffixes, and so on.
    """
    columns, value = map(np.hstack, zip(*(each.by_node() for each in designs), strict=True))
    size = designs[0].size
    products = np.zeros((size, size))
    _add_products(columns, value, products)
    return totals_by(columns.ravel(), value.ravel(), size), _UNEXPLAINED * products


def corrected(model: BackoffModel, terms: Terms, parameters: Doubles) -> BackoffModel:
    return reweighted(model, partial(block_weights, model.trie, terms, parameters))


def block_weights(trie: Trie, terms: Terms, parameters: Doubles, block: Block) -> Doubles:
    """The weight of each entry in the exponential model."""
    nodes, weights, first = Nodes.of_block(trie, block), np.zeros(block.size), 0
    for groups, value in terms(nodes):
        _add_term(groups.label, np.asarray(value, np.float32), parameters[first:], weights)
        first += groups.size
    weights[nodes.unpredicted()] = 0.0
    return weights


@kernel
def _add_term(group: Bytes, value: Singles, parameters: Doubles, weights: Doubles) -> None:
    for i in range(len(weights)):
        weights[i] += parameters[group[i]] * min(max(value[i], -_CLIP), _CLIP)


@kernel
def _add_products(columns: Index, value: Singles, products: Doubles) -> None:
    for i in range(len(value)):
        for a in range(value.shape[1]):
            if value[i, a] != 0:
                row, factor = products[columns[i, a]], np.float64(value[i, a])
                for b in range(value.shape[1]):
                    row[np.uint64(columns[i, b])] += factor * value[i, b]
