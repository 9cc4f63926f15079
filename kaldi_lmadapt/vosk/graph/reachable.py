"""Taking the states that are of no use out of a graph. The others keep their order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Mask, offsets_of
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.sorting import group_by
from kaldi_lmadapt.graph.arcs import without_arcs
from kaldi_lmadapt.kaldi.fst_file import Fst

from .hmm_graph import arc_sources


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
