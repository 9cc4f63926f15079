"""Splitting a lattice's states, so that each knows a grammar's or a model's state.

A kernel walks the old states in order and makes copies of each, told apart by a 64-bit hash of
what they know. Its working arrays have a fixed size; if they fill up, it is run again with more.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.base.compute.kernels import inline, kernel

from .lattice import Lattice

# Columns of the table of copies.
KEY, NEXT, FIRST_ARC, RANK, DATA, SIZE = range(6)


class TooDenseError(Exception):
    """Splitting would give more arcs than allowed."""


class Workspace(NamedTuple):
    """`latest` starts each old state's list of copies. A row of `arcs` is (old arc, new copy)."""

    table: Index
    copies: Index
    latest: Index
    arcs: Index


def split_states(
    lattice: Lattice, run: Callable[[Workspace], tuple[int, int]], max_arcs: int
) -> tuple[Lattice, Index]:
    """`run` returns the numbers of copies and arcs, or -1. Also returns each new state's copy."""
    room = min(4 * lattice.arcs + 256, max_arcs)
    while True:
        space = Workspace(
            np.zeros(2 << room.bit_length(), np.int64),
            np.empty((room + 2, 6), np.int64),
            np.full(lattice.states + 1, -1),
            np.empty((room, 2), np.int64),
        )
        states, arcs = run(space)
        if states >= 0:
            break
        if room >= max_arcs:
            raise TooDenseError
        room = min(4 * room, max_arcs)
    rank = np.append(space.copies[:states, RANK], states)
    copy = np.empty(states, np.int64)
    copy[rank[:-1]] = np.arange(states)
    first = np.append(space.copies[copy, FIRST_ARC], arcs)
    return lattice.rewired(space.arcs[:arcs, 0], first, rank[space.arcs[:arcs, 1]]), copy


@inline
def hash_combine(key: int, value: int) -> int:
    """Add a value to a hash. Without the constant, equal small numbers would hash to a third."""
    key = (key ^ value) * 0x2545F4914F6CDD1D + 0x1E3779B97F4A7C15
    return key ^ ((key >> 32) & 0xFFFFFFFF)


@kernel
def find_copy(table: Index, copies: Index, latest: Index, used: int, state: int, key: int) -> int:
    """The copy of a state with this key. If there is none, it is made and numbered `used`."""
    key = hash_combine(hash_combine(key, state), 1)
    slot = key & (len(table) - 1)
    while table[slot]:
        if copies[table[slot] - 1, KEY] == key:
            return int(table[slot] - 1)
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = used + 1
    copies[used, KEY], copies[used, NEXT], latest[state] = key, latest[state], used
    return used
