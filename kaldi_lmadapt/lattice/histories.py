"""Giving each arc of a lattice its n-gram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Links, Singles
from kaldi_lmadapt.base.compute.kernels import ZERO, kernel
from kaldi_lmadapt.corpus.vocabulary import BOS, EOS
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import START, extend

from .lattice import Lattice
from .splitting import DATA, FIRST_ARC, NEXT, RANK, Workspace, find_copy, hash_combine, split_states

_NO_MODEL = (
    np.zeros(1, np.int32),
    np.zeros(1, np.int32),
    np.zeros(1, np.int32),
    np.zeros(0, np.float32),
)


@dataclass(frozen=True, eq=False)
class Expanded:
    """A lattice in which the arc ``arcs[i]`` predicts the last word of ``rows[i]`` from the rest.

    Rows hold a model's ids, padded on the left with -1. Final arcs predict ``</s>``.
    """

    lattice: Lattice
    arcs: Index
    rows: Ids


def expand(
    lattice: Lattice, ids: Ids, order: int, max_arcs: int, model: BackoffModel | None = None
) -> Expanded:
    """Split states by their last ``order - 1`` words. `ids` translates labels, with -1 for none.

    Histories that a given `model` does not tell apart are not split, so the rows are then right
    for that model only.
    """
    child, word, suffix, bow = (
        (model.trie.child, model.trie.word, model.trie.suffix, model.bow) if model else _NO_MODEL
    )
    rows = np.empty((0, order), np.int32)

    def run(space: Workspace) -> tuple[int, int]:
        nonlocal rows
        rows = np.empty((len(space.copies), order), np.int32)
        arcs = (lattice.first, lattice.dest, ids[lattice.word])
        return _expand(*arcs, child, word, suffix, bow, *space, rows)

    expanded, copy = split_states(lattice, run, max_arcs)
    predicted = np.where(expanded.dest == expanded.states, np.int32(EOS), ids[expanded.word])
    arcs = np.flatnonzero(predicted >= 0)
    rows = rows[copy[expanded.source[arcs]]]
    rows[:, -1] = predicted[arcs]
    return Expanded(expanded, arcs, rows)


@kernel
def _expand(
    first: Index,
    dest: Index,
    word: Ids,
    child: Links,
    last: Ids,
    suffix: Links,
    bow: Singles,
    table: Index,
    copies: Index,
    latest: Index,
    arcs: Index,
    rows: Ids,
) -> tuple[int, int]:
    used = rank = size = ZERO
    length = rows.shape[1] - 1
    find_copy(table, copies, latest, used, used, used)
    copies[0, DATA], used = START if len(bow) > START else 0, used + 1
    for k in range(length):
        rows[0, k] = BOS if k == length - 1 else -1
    for state in range(len(first) - 1):
        copy = latest[state]
        while copy >= 0:
            copies[copy, FIRST_ARC], copies[copy, RANK] = size, rank
            rank += 1
            for arc in range(first[state], first[state + 1]):
                if size == len(arcs):
                    return -1, -1
                target = -1
                if dest[arc] < len(first) - 1:
                    node, key, shift = copies[copy, DATA], 0, 1 if word[arc] >= 0 else 0
                    for k in range(length):
                        rows[used, k] = rows[copy, k + shift] if k + shift < length else word[arc]
                        key = hash_combine(key, rows[used, k] + 2)
                    if len(bow) and shift:
                        node = extend(child, last, suffix, node, word[arc])
                        while node >= len(bow) or (
                            node > 0 and child[node] == child[node + 1] and bow[node] == 0
                        ):
                            node = suffix[node]
                    key = hash_combine(node, 1) if len(bow) else key
                    target = find_copy(table, copies, latest, used, dest[arc], key)
                    if target == used:
                        copies[used, DATA], used = node, used + 1
                arcs[size, 0], arcs[size, 1] = arc, target
                size += 1
            copy = copies[copy, NEXT]
    return used, size
