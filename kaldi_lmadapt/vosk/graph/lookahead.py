"""The look-ahead data of a graph: for each state, the words that can come next.

A word can come next if a path of arcs without output leads to an arc with its label. One further
label stands for "a final state can be reached that way". The decoder looks each interval of labels
up in the grammar, so the fewer intervals, the faster it runs. An interval therefore spans any
labels that the graph never outputs, such as those of removed words.

States on a cycle without output have the same words. With those merged the graph is acyclic, and
is swept from its ends.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, offsets_of, spans
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.kaldi.fst_file import Fst

from .reachable import strong_components

# An interval is one number while it is worked on, with its beginning in the high half.
_BITS = 32
_END = (1 << _BITS) - 1


class Intervals(NamedTuple):
    """State ``s`` has the rows ``first[s] : first[s + 1]``: sorted, apart, and half-open."""

    first: Index
    bounds: Ids


def next_words(fst: Fst, final_label: int) -> Intervals:
    is_used = np.zeros(max(fst.olabel.max(initial=0), final_label) + 1, bool)
    is_used[fst.olabel] = is_used[final_label] = True
    rank = np.cumsum(is_used, dtype=np.int64) - 1  # In intervals, a label is at first its rank.
    component, order = strong_components(fst, fst.olabel == 0)
    graph = fst.first, fst.olabel, fst.dest, np.isfinite(fst.final)
    span = np.empty((component.max() + 1, 2), np.int64)
    found = np.empty(len(fst.dest) + 1, np.int64)
    while not _sweep(*graph, rank, int(rank[final_label]), component, order, span, found):
        found = np.empty(4 * len(found), np.int64)

    sizes = (span[:, 1] - span[:, 0])[component]
    found = found[spans(span[component, 0], sizes)]
    labels = np.flatnonzero(is_used).astype(np.int32)
    bounds = np.column_stack([labels[found >> _BITS], labels[(found & _END) - 1] + 1])
    return Intervals(offsets_of(sizes), bounds)


@kernel
def _sweep(
    first: Index,
    olabel: Ids,
    dest: Ids,
    is_final: Mask,
    rank: Index,
    final_rank: int,
    component: Ids,
    order: Ids,
    span: Index,
    found: Index,
) -> bool:
    """Put each component's intervals in its `span` of `found`. Returns whether they had room."""
    start = stop = 0
    for place in range(len(order)):
        state = order[place]
        own = component[state]
        for arc in range(first[state], first[state + 1]):
            other = component[dest[arc]]
            if olabel[arc]:
                if stop == len(found):
                    return False
                found[stop] = _single(rank[olabel[arc]])
                stop += 1
            elif other != own:
                if stop + span[other, 1] - span[other, 0] > len(found):
                    return False
                for inherited in range(span[other, 0], span[other, 1]):
                    found[stop] = found[inherited]
                    stop += 1
        if is_final[state]:
            if stop == len(found):
                return False
            found[stop] = _single(final_rank)
            stop += 1
        if place + 1 == len(order) or component[order[place + 1]] != own:
            stop = start + _unite(found[start:stop])
            span[own, 0], span[own, 1] = start, stop
            start = stop
    return True


@kernel
def _single(rank: int) -> int:
    return rank << _BITS | rank + 1


@kernel
def _unite(intervals: Index) -> int:
    """Sort the intervals, and join those that touch. Returns how many are left, at the front."""
    gap = len(intervals)
    while gap > 1:  # Shell's sort.
        gap = (gap + 1) // 3
        for place in range(gap, len(intervals)):
            moving, hole = intervals[place], place
            while hole >= gap and intervals[hole - gap] > moving:
                intervals[hole] = intervals[hole - gap]
                hole -= gap
            intervals[hole] = moving
    count = 0
    for interval in intervals:
        if count and interval >> _BITS <= intervals[count - 1] & _END:
            longer = intervals[count - 1] & ~_END | interval & _END
            intervals[count - 1] = max(intervals[count - 1], longer)
        else:
            intervals[count] = interval
            count += 1
    return count
