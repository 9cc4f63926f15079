"""A log-linear correction of a model, with a few hundred parameters fitted on dev.

Each n-gram's weight in the exponential model is a linear function of some terms, which are its
features. The n-grams fall into groups, and a term has a parameter for each group.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.adapt.engine.lbfgs import Preconditioner, dot, minimise
from kaldi_lmadapt.adapt.engine.model import MaxentObjective, restrict_to_histories, reweighted
from kaldi_lmadapt.base.compute.arrays import Bytes, Doubles, Index, Mask, Singles, totals_by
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
_NODES_AT_ONCE = 60_000  # With a power of two, all terms of a node would share a set of the cache.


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
    """A row for each term and a column for each node. Term t's parameters start at ``first[t]``."""

    first: Index
    group: Bytes
    value: Singles

    @classmethod
    def from_terms(cls, terms_of: Terms, nodes: Nodes) -> _Design:
        terms = list(terms_of(nodes))
        group = np.empty((len(terms), len(nodes.order)), np.uint8)
        value = np.empty(group.shape, np.float32)
        for number, term in enumerate(terms):
            group[number], value[number] = term.groups.label, term.value
        np.clip(value, -_CLIP, _CLIP, out=value)
        value[:, nodes.unpredicted()] = 0.0
        return cls(np.cumsum([0, *(term.groups.size for term in terms)]), group, value)

    def weights(self, parameters: Doubles) -> Doubles:
        weights = np.zeros(self.value.shape[1])
        _multiply(*self, parameters, weights)
        return weights

    def totals(self, counts: Doubles) -> Doubles:
        """Each parameter's term, summed over nodes with these counts."""
        totals = np.zeros(self.first[-1])
        _add_up(*self, counts, totals)
        return totals


def tune_correction(model: BackoffModel, terms: Terms, dev: Text) -> Doubles | None:
    """The parameters, or None if they gain no more than so many would by chance."""
    trie = model.trie

    def design_of(nodes: Index) -> _Design:
        return _Design.from_terms(terms, Nodes.listed(trie, nodes))

    events = Events.from_tokens(trie, dev.tokens)
    weight = events.history_weights(trie)
    entries = restrict_to_histories(model.structure, weight > 0)[0][START + 1 :]
    objective = MaxentObjective.from_model(model, weight, entries)
    del weight
    designs = over_ranges(lambda a, b: design_of(entries[a:b]), 0, len(entries), _NODES_AT_ONCE)
    endings = [events.entry]
    for _ in range(1, trie.order):
        endings.append(trie.suffix[endings[-1]].astype(np.int64))
    target, information = _moments(map(design_of, endings))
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


def _moments(designs: Iterable[_Design]) -> tuple[Doubles, Doubles]:
    """The terms' sums over the events, and a guess at their covariance given the history.

    The designs are of the events' longest entries, of those entries' suffixes, and so on.
    """
    first, groups, values = zip(*designs, strict=True)
    columns = np.concatenate([group + first[0][:-1, None] for group in groups]).T.copy()
    value, size = np.concatenate(values).T.copy(), first[0][-1]
    products = np.zeros((size, size))
    _add_products(columns, value, products)
    return totals_by(columns.ravel(), value.ravel(), size), _UNEXPLAINED * products


def corrected(
    model: BackoffModel, terms: Terms, parameters: Doubles, *, reuse: bool = False
) -> BackoffModel:
    """With `reuse` the result overwrites the model, which the terms must then not look at."""

    def weights_in(block: Block) -> Doubles:
        return _Design.from_terms(terms, Nodes.of_block(model.trie, block)).weights(parameters)

    return reweighted(model, weights_in, reuse=reuse)


@kernel
def _multiply(
    first: Index, group: Bytes, value: Singles, parameters: Doubles, weights: Doubles
) -> None:
    for term in range(len(value)):
        for i in range(len(weights)):
            weights[i] += parameters[np.uint64(first[term] + group[term, i])] * value[term, i]


@kernel
def _add_up(first: Index, group: Bytes, value: Singles, counts: Doubles, totals: Doubles) -> None:
    for i in range(len(counts)):
        for term in range(len(value)):
            totals[np.uint64(first[term] + group[term, i])] += counts[i] * value[term, i]


@kernel
def _add_products(columns: Index, value: Singles, products: Doubles) -> None:
    for i in range(len(value)):
        for a in range(value.shape[1]):
            if value[i, a] != 0:
                for b in range(value.shape[1]):
                    products[columns[i, a], columns[i, b]] += np.float64(value[i, a]) * value[i, b]
