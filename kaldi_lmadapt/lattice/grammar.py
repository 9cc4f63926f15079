"""Taking a first-pass grammar's costs out of a lattice.

Decoding treats back-off arcs as epsilons, so a sentence was charged its cheapest path through
G.fst, even where that backs off past an n-gram that exists. Which path is cheapest can depend on
later words. So each lattice state is split by the set of grammar states that can be reached, and
their costs above the cheapest: a weighted determinisation, done only where the lattice goes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, Singles
from kaldi_lmadapt.base.compute.kernels import ZERO, kernel

from .lattice import Lattice
from .splitting import (
    DATA,
    FIRST_ARC,
    NEXT,
    RANK,
    SIZE,
    Workspace,
    find_copy,
    hash_combine,
    split_states,
)

_STEP = 2.0**-13  # Sets whose costs agree to this are merged.
_LARGEST_SET = 256


@dataclass(frozen=True, eq=False)
class Grammar:
    """A weighted acceptor, with each state's arcs sorted by label; back-off arcs have label 0."""

    start: int
    first: Index
    label: Ids
    dest: Ids
    cost: Singles
    final: Singles


def grammar_costs(lattice: Lattice, grammar: Grammar, max_arcs: int) -> tuple[Lattice, Doubles]:
    """An equivalent lattice, and arc costs that sum along each path to its cost in the grammar.

    The cost is infinite on an arc that the grammar cannot follow.
    """
    cost = np.empty(0)

    def run(space: Workspace) -> tuple[int, int]:
        nonlocal cost
        cost, room = np.empty(len(space.arcs)), 8 * len(space.arcs) + 2 * _LARGEST_SET
        return _compose(
            lattice.first,
            lattice.dest,
            lattice.word,
            grammar.start,
            grammar.first,
            grammar.label,
            grammar.dest,
            grammar.cost,
            grammar.final,
            *space,
            cost,
            np.empty(room, np.int64),
            np.empty(room),
        )

    expanded = split_states(lattice, run, max_arcs)[0]
    return expanded, cost[: expanded.arcs]


@kernel
def _follow(
    first: Index,
    label: Ids,
    dest: Ids,
    cost: Singles,
    member: Index,
    above: Doubles,
    source: int,
    word: int,
    low: int,
    high: int,
) -> int:
    """Add to the set ``low:high`` the states that a member reaches by a word; return its end."""
    arc, end = first[member[source]], first[member[source] + 1]
    size = end - arc if word else 0
    while size > 0:
        half = size >> 1
        arc, size = (arc + half + 1, size - half - 1) if label[arc + half] < word else (arc, half)
    while arc < end and label[arc] == word:
        at, total = low, above[source] + cost[arc]
        while at < high and member[at] != dest[arc]:
            at += 1
        if at == high and high - low < _LARGEST_SET:
            member[at], above[at] = dest[arc], total
            high += 1
        elif at < high:
            above[at] = min(above[at], total)
        arc += 1
    return high


@kernel
def _settle(
    first: Index,
    label: Ids,
    dest: Ids,
    cost: Singles,
    member: Index,
    above: Doubles,
    low: int,
    high: int,
) -> tuple[int, float, int]:
    """Follow epsilons and take out the lowest cost. Returns the set's end, that cost and a hash."""
    before = np.inf
    for _ in range(_LARGEST_SET):
        at, total = low, 0.0
        while at < high:
            high = _follow(first, label, dest, cost, member, above, at, ZERO, low, high)
            at += 1
        for at in range(low, high):
            total += above[at]
        if total == before:
            break
        before = total
    least, key = np.inf, 0
    for at in range(low, high):
        least = min(least, above[at])
    for at in range(low, high):
        above[at] -= least
        key += hash_combine(hash_combine(member[at], 1), int(min(above[at], 1e9) / _STEP + 0.5))
    return high, least, key


@kernel
def _compose(
    first: Index,
    dest: Index,
    word: Ids,
    start: int,
    g_first: Index,
    g_label: Ids,
    g_dest: Ids,
    g_cost: Singles,
    g_final: Singles,
    table: Index,
    copies: Index,
    latest: Index,
    arcs: Index,
    cost: Doubles,
    member: Index,
    above: Doubles,
) -> tuple[int, int]:
    used = rank = size = top = ZERO
    member[0], above[0] = start, 0.0
    high, entry, key = _settle(g_first, g_label, g_dest, g_cost, member, above, top, top + 1)
    find_copy(table, copies, latest, used, used, key)
    copies[0, DATA], copies[0, SIZE], top, used = 0, high, high, used + 1
    for state in range(len(first) - 1):
        copy = latest[state]
        while copy >= 0:
            copies[copy, FIRST_ARC], copies[copy, RANK] = size, rank
            rank += 1
            for arc in range(first[state], first[state + 1]):
                if size == len(arcs) or top + _LARGEST_SET > len(member):
                    return -1, -1
                target, least, high = -1, np.inf, top
                for at in range(copies[copy, DATA], copies[copy, DATA] + copies[copy, SIZE]):
                    if dest[arc] == len(first) - 1:
                        least = min(least, above[at] + g_final[member[at]])
                    elif word[arc] == 0:
                        member[high], above[high] = member[at], above[at]
                        high += 1
                    else:
                        high = _follow(
                            g_first,
                            g_label,
                            g_dest,
                            g_cost,
                            member,
                            above,
                            at,
                            ZERO + word[arc],
                            top,
                            high,
                        )
                if high > top:
                    high, least, key = _settle(
                        g_first, g_label, g_dest, g_cost, member, above, top, high
                    )
                    target = find_copy(table, copies, latest, used, dest[arc], key)
                    if target == used:
                        copies[used, DATA], copies[used, SIZE] = top, high - top
                        used, top = used + 1, high
                arcs[size, 0], arcs[size, 1] = arc, target
                cost[size] = least + (entry if state == 0 else 0.0)
                size += 1
            copy = copies[copy, NEXT]
    return used, size
