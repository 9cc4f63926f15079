"""Reading G.fst as the grammar that decoding saw: projected on its output labels."""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.base.compute.sorting import sort_within
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.fst_file import read_fst
from kaldi_lmadapt.kaldi.openfst import damaged
from kaldi_lmadapt.lattice.grammar import Grammar

# Stands for infinity on an arc, so that differences of costs stay numbers.
_LARGEST_COST = 1e30


def read_grammar(path: PathLike) -> Grammar:
    fst = read_fst(path)
    if min(fst.cost.min(initial=0), fst.final.min()) <= -_LARGEST_COST:
        raise damaged(path, "a cost is far below zero")
    order = sort_within(fst.first, fst.olabel)
    cost = np.minimum(fst.cost[order], _LARGEST_COST)
    return Grammar(fst.start, fst.first, fst.olabel[order], fst.dest[order], cost, fst.final)
