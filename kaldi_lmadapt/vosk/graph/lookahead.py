"""The look-ahead data of a graph: for each state, the words that can come next.

A word can come next if a path of arcs without output leads to an arc with its label. One further
label stands for "a final state can be reached that way". The decoder looks each interval of labels
up in the grammar, so the fewer intervals, the faster it runs. An interval therefore spans any
labels that the graph never outputs, such as those of removed words.

States on a cycle without output have the same words. With those merged the graph is acyclic, and
is swept from its ends, a level at a time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from kaldi_lmadapt.base.compute.arrays import Ids, Index, offsets_of, spans
from kaldi_lmadapt.base.compute.sorting import group_by
from kaldi_lmadapt.kaldi.fst_file import Fst

from .hmm_graph import arc_sources

_LABEL_BITS = 32
_STATES_AT_ONCE = 1 << 16


class Intervals(NamedTuple):
    """State ``s`` has the rows ``first[s] : first[s + 1]``: sorted, apart, and half-open."""

    first: Index
    bounds: Ids


def strong_components(states: int, source: Ids, dest: Ids) -> tuple[int, Ids]:
    """The number of sets of states that reach each other, and the set of each state."""
    links = csr_matrix((np.ones(len(source), bool), (source, dest)), shape=(states, states))
    return connected_components(links, connection="strong")


def next_words(fst: Fst, final_label: int) -> Intervals:
    source = arc_sources(fst)
    has_word, finals = fst.olabel != 0, np.flatnonzero(np.isfinite(fst.final))
    is_epsilon = ~has_word & (source != fst.dest)
    owner, parent, child = source[has_word], source[is_epsilon], fst.dest[is_epsilon]
    del source, is_epsilon
    count, component = strong_components(fst.states, parent, child)
    parent, child = component[parent], component[child]
    parent, child = parent[parent != child], child[parent != child]

    owner = np.concatenate([component[owner], component[finals]])
    label = np.concatenate([fst.olabel[has_word], np.full(len(finals), final_label, np.int32)])
    used_labels, label = np.unique(label, return_inverse=True)  # From here on, a label is its rank.
    labels_of = _MultiMap(owner, label.astype(np.int32), count)
    children_of, parents_of = _MultiMap(parent, child, count), _MultiMap(child, parent, count)
    waiting = np.bincount(parent, minlength=count).astype(np.int32)
    del parent, child, owner, label

    sets = _IntervalSets(count)
    ready = np.flatnonzero(waiting == 0)
    while len(ready):
        ready, later = ready[:_STATES_AT_ONCE], ready[_STATES_AT_ONCE:]
        label_owner, labels = labels_of.get(ready)
        child_owner, children = children_of.get(ready)
        sizes, inherited = sets.get(children)
        owner = np.concatenate([label_owner, np.repeat(child_owner, sizes)])
        bounds = np.concatenate([np.column_stack([labels, labels + 1]), inherited])
        sets.put(ready, *_union(owner, bounds, len(ready)))
        parents, finished = np.unique(parents_of.get(ready)[1], return_counts=True)
        waiting[parents] -= finished
        ready = np.concatenate([later, parents[waiting[parents] == 0]])
    del labels_of, children_of, parents_of
    sizes, bounds = sets.get(component)
    bounds[:, 0], bounds[:, 1] = used_labels[bounds[:, 0]], used_labels[bounds[:, 1] - 1] + 1
    return Intervals(offsets_of(sizes), bounds)


class _MultiMap:
    """Values by key."""

    def __init__(self, keys: Ids, values: Ids, count: int) -> None:
        order, self._first = group_by(keys, count)
        self._values = values[order]

    def get(self, keys: Index) -> tuple[Index, Ids]:
        """The values of these keys, after the place in `keys` that each belongs to."""
        sizes = self._first[keys + 1] - self._first[keys]
        values = self._values[spans(self._first[keys], sizes)]
        return np.repeat(np.arange(len(keys)), sizes), values


class _IntervalSets:
    """The intervals of each component, stored in the order in which they are found."""

    def __init__(self, count: int) -> None:
        self._start, self._size = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self._bounds, self._used = np.empty((count, 2), np.int32), 0

    def get(self, components: Ids) -> tuple[Index, Ids]:
        sizes = self._size[components]
        return sizes, self._bounds.take(spans(self._start[components], sizes), axis=0)

    def put(self, components: Index, sizes: Index, bounds: Ids) -> None:
        end = self._used + len(bounds)
        if end > len(self._bounds):
            self._bounds = np.resize(self._bounds, (2 * end, 2))
        self._bounds[self._used : end] = bounds
        self._start[components], self._size[components] = offsets_of(sizes, self._used)[:-1], sizes
        self._used = end


def _union(owner: Index, bounds: Ids, count: int) -> tuple[Index, Ids]:
    """Join each owner's intervals where they touch. Returns how many each has, and them all."""
    begins, ends = (np.sort(owner << _LABEL_BITS | column) for column in bounds.T)
    is_gap = np.ones(len(begins) + 1, bool)
    is_gap[1:-1] = begins[1:] > ends[:-1]
    begins, ends = begins[is_gap[:-1]], ends[is_gap[1:]]
    united = np.column_stack([begins, ends]) & (1 << _LABEL_BITS) - 1
    return np.bincount(begins >> _LABEL_BITS, minlength=count), united.astype(np.int32)
