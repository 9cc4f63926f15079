"""Reading G.fst as the grammar that decoding saw: projected on its output labels."""

from __future__ import annotations

import numpy as np

from ..base.reading import PathLike
from ..base.sorting import sort_within
from ..lattice.grammar import Grammar
from .fst_file import read_fst
from .openfst import damaged

# Stands for infinity on an arc, so that differences of costs stay numbers.
_LARGEST_COST = 1e30


def read_grammar(path: PathLike) -> Grammar:
    fst = read_fst(path)
    if min(fst.cost.min(initial=0), fst.final.min()) <= -_LARGEST_COST:
        raise damaged(path, "a cost is far below zero")
    order = sort_within(fst.first, fst.olabel)
    cost = np.minimum(fst.cost[order], _LARGEST_COST)
    return Grammar(fst.start, fst.first, fst.olabel[order], fst.dest[order], cost, fst.final)
