"""Reading a grammar FST of any type, and as decoding saw it: projected on its output labels."""

from __future__ import annotations

import numpy as np

from kaldi_lmadapt.base.compute.sorting import sort_within
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.kaldi.fst_file import Fst, parse_fst, standard_header
from kaldi_lmadapt.kaldi.openfst import damaged, read_fst_bytes
from kaldi_lmadapt.lattice.grammar import Grammar

from .fst_ngram import NGRAM, parse_ngram_fst

# Stands for infinity on an arc, so that differences of costs stay numbers.
_LARGEST_COST = 1e30


def read_any_fst(path: PathLike) -> tuple[Fst, str]:
    """A grammar of the type ``vector``, ``const`` or ``ngram``, and which of them it is."""
    data = read_fst_bytes(path)
    fst_type = standard_header(data, path).fst_type
    if fst_type == "olabel_lookahead":
        cause = "this is the half of a graph that holds the lexicon, not a grammar"
        raise bad_file(path, cause, "Give the Gr.fst beside it")
    fst = parse_ngram_fst(data, path) if fst_type == NGRAM else parse_fst(data, path)[0]
    return fst, fst_type


def read_grammar(path: PathLike) -> Grammar:
    fst = read_any_fst(path)[0]
    if min(fst.cost.min(initial=0), fst.final.min()) <= -_LARGEST_COST:
        raise damaged(path, "a cost is far below zero")
    order = sort_within(fst.first, fst.olabel)
    cost = np.minimum(fst.cost[order], _LARGEST_COST)
    return Grammar(fst.start, fst.first, fst.olabel[order], fst.dest[order], cost, fst.final)
