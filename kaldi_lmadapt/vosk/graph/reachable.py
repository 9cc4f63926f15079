"""Which states of a graph reach which. Where some are taken out, the others keep their order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, offsets_of
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.sorting import group_by
from kaldi_lmadapt.graph.arcs import without_arcs
from kaldi_lmadapt.kaldi.fst_file import Fst

from .hmm_graph import arc_sources

_NONE = -1


def without_unreached(fst: Fst) -> Fst:
    """Without the states that no path from the start leads to."""
    is_kept = np.zeros(fst.states, bool)
    is_kept[fst.start] = True
    _spread(fst.first, fst.dest, is_kept, np.empty(fst.states, np.int32))
    if is_kept.all():
        return fst
    number, sizes = np.cumsum(is_kept, dtype=np.int32) - 1, np.diff(fst.first)
    arcs = np.repeat(is_kept, sizes)
    return replace(
        fst,
        start=int(number[fst.start]),
        first=offsets_of(sizes[is_kept]),
        ilabel=fst.ilabel[arcs],
        olabel=fst.olabel[arcs],
        cost=fst.cost[arcs],
        dest=number[fst.dest[arcs]],
        final=fst.final[is_kept],
    )


def connected(fst: Fst) -> Fst:
    """Without the states that are on no path from the start to a final state."""
    order, first = group_by(fst.dest, fst.states)
    can_end = np.isfinite(fst.final)
    _spread(first, arc_sources(fst)[order], can_end, np.empty(fst.states, np.int32))
    del order, first
    return without_unreached(without_arcs(fst, ~can_end[fst.dest]))


def strong_components(fst: Fst, is_followed: Mask) -> tuple[Ids, Ids]:
    """For each state, the set of those that it reaches and is reached by, along these arcs.

    Also returns the states in the order of their sets. An arc never leads to a later set.
    """
    component, order = np.full(fst.states, _NONE, np.int32), np.empty(fst.states, np.int32)
    visit, low, path, waiting = np.full((4, fst.states), _NONE, np.int32)
    cursor = fst.first.copy()
    _tarjan(fst.first, fst.dest, is_followed, cursor, visit, low, path, waiting, component, order)
    return component, order


@kernel
def _tarjan(
    first: Index,
    dest: Ids,
    is_followed: Mask,
    cursor: Index,
    visit: Ids,
    low: Ids,
    path: Ids,
    waiting: Ids,
    component: Ids,
    order: Ids,
) -> None:
    """Tarjan's algorithm. `path` is the search's stack, and `cursor` each state's next arc."""
    visits = components = placed = waits = 0
    for root in range(len(component)):
        path[0], depth = root, 1 if visit[root] == _NONE else 0
        while depth:
            state = path[depth - 1]
            if visit[state] == _NONE:
                visit[state] = low[state] = visits
                waiting[waits] = state
                visits, waits = visits + 1, waits + 1
            arc = cursor[state]
            if arc == first[state + 1]:
                depth -= 1
                if low[state] == visit[state]:
                    while component[state] == _NONE:
                        order[placed] = waiting[waits - 1]
                        component[order[placed]] = components
                        placed, waits = placed + 1, waits - 1
                    components += 1
            elif is_followed[arc] and visit[dest[arc]] == _NONE:  # The arc is seen again on return.
                path[depth] = dest[arc]
                depth += 1
            else:
                if is_followed[arc] and component[dest[arc]] == _NONE:
                    low[state] = min(low[state], low[dest[arc]])
                cursor[state] += 1


@kernel
def _spread(first: Index, dest: Ids, is_reached: Mask, stack: Ids) -> None:
    """Mark all the states that those which are marked lead to."""
    size = 0
    for state in range(len(is_reached)):
        if is_reached[state]:
            stack[size] = state
            size += 1
    while size:
        size -= 1
        state = stack[size]
        for arc in range(first[state], first[state + 1]):
            if not is_reached[dest[arc]]:
                is_reached[dest[arc]] = True
                stack[size] = dest[arc]
                size += 1
