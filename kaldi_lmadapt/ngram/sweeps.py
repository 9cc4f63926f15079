"""The two linear-time sweeps over a back-off function.

A back-off function gives entry ``e`` = (h, w) the value ``mass[e]``. A word without an entry in
``h`` gets ``backoff[h]`` times its value in the next shorter history ``h'``. Its total is

    Z(h) = Σ mass(hw) + backoff(h) · rest(h),     rest(h) = Z(h') − Σ mass(h'w)

with both sums over the entries of ``h``. `forward` computes that from short histories to long.
`backward` is its derivative, and so gives each entry's expected count.

Where the entries hold nearly all of ``Z(h')`` the subtraction would cancel, so both sweeps go
through the other words of ``h'`` one by one instead.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Mask
from kaldi_lmadapt.base.compute.kernels import AHEAD, inline, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import over_ranges

from .trie import Trie

_CANCELS_BELOW = 1e-6
_LEAST_LEFT_OVER = 1e-7
_ENTRIES_PER_THREAD = 1 << 19


@dataclass(frozen=True, eq=False)
class Layout:
    """Histories and their entries, without the words: all that the sweeps need of a trie.

    History ``h`` has the entries ``first[h] : first[h + 1]`` and backs off to ``back[h]``, where
    entry ``e`` has the counterpart ``suffix[e]``. Entry 0 is a placeholder with no mass, and is
    the suffix of the entries of a root: a history in the first of the `levels`, whose back-off
    weight is 0. Histories back off to an earlier level.
    """

    first: Index
    back: Index
    suffix: Index
    levels: Index

    @classmethod
    def from_trie(cls, trie: Trie) -> Layout:
        return cls(trie.child, trie.suffix[: trie.histories], trie.suffix, trie.starts[:-1])

    def by_level(self, function: partial[None], skip: int = 0) -> None:
        """Call ``function(low, high)`` on the histories, a level at a time, on threads."""
        for low, high in pairwise(self.levels[skip:].tolist()):
            pieces = int(self.first[high] - self.first[low]) // _ENTRIES_PER_THREAD + 1
            over_ranges(function, low, high, (high - low) // pieces + 1)


class Totals(NamedTuple):
    total: Doubles
    rest: Doubles


def forward(layout: Layout, mass: Doubles, backoff: Doubles) -> Totals:
    """``Z(h)`` and ``rest(h)`` for every history."""
    totals = Totals(*np.zeros((2, len(backoff))))
    arrays = (layout.first, layout.back, layout.suffix, mass, backoff)
    layout.by_level(partial(_forward, *arrays, *totals))
    return totals


def backward(
    layout: Layout,
    mass: Doubles,
    backoff: Doubles,
    totals: Totals,
    weight: Doubles,
    *,
    longest_only: bool = False,
) -> Doubles:
    """``Σ weight(h) · p(w|h)`` over all the events (h, w) that end in each entry.

    With `longest_only`, an event counts for the longest entry that matches it and no other.
    """
    expected = np.zeros(len(mass))
    share, passing = weight / totals.total, np.zeros(len(weight))
    arrays = (layout.first, layout.back, layout.suffix, mass, backoff)
    _backward(*arrays, *totals, 0.0 if longest_only else 1.0, share, passing, expected)
    expected[0] = 0.0
    return expected


def solve_backoffs(layout: Layout, prob: Doubles, implied: Mask) -> Doubles:
    """The back-off weights that make each history sum to one.

    `prob` is updated in place: `implied` entries take their backed-off value, and entries that
    leave too little for the other words, or have no other words to leave it to, are rescaled.
    """
    backoff, rest = np.zeros((2, len(layout.back)))
    arrays = (layout.first, layout.back, layout.suffix, prob, backoff)
    layout.by_level(partial(_solve, *arrays, implied, rest))
    return backoff


@kernel
def _sum_others(first: Index, suffix: Index, mass: Doubles, history: int, shorter: int) -> float:
    """The mass of the entries of `shorter` that `history` has no entry for."""
    total, entry = 0.0, first[history]
    for other in range(first[shorter], first[shorter + 1]):
        if entry < first[history + 1] and suffix[entry] == other:
            entry += 1
        else:
            total += mass[other]
    return total


@inline
def _cancels(rest: float, total: float) -> bool:
    return rest < _CANCELS_BELOW * total


@kernel
def _forward(
    first: Index,
    back: Index,
    suffix: Index,
    mass: Doubles,
    backoff: Doubles,
    total: Doubles,
    rest: Doubles,
    low: int,
    high: int,
) -> None:
    for history in range(low, high):
        look_ahead(total, back, history + AHEAD)
        own = covered = 0.0
        for entry in range(first[history], first[history + 1]):
            look_ahead(mass, suffix, entry + AHEAD)
            own += mass[entry]
            covered += mass[suffix[entry]]
        if backoff[history] > 0:
            shorter = back[history]
            rest[history] = total[shorter] - covered
            if _cancels(rest[history], total[shorter]):
                rest[history] = _sum_others(first, suffix, mass, history, shorter)
                rest[history] += backoff[shorter] * rest[shorter]
        total[history] = own + backoff[history] * rest[history]


@kernel
def _backward(
    first: Index,
    back: Index,
    suffix: Index,
    mass: Doubles,
    backoff: Doubles,
    total: Doubles,
    rest: Doubles,
    nested: float,
    share: Doubles,
    passing: Doubles,
    expected: Doubles,
) -> None:
    # share[h] multiplies all of Z(h); passing[h] multiplies only its backed-off part.
    for history in range(len(back) - 1, -1, -1):
        look_ahead(total, back, history - AHEAD)
        look_ahead(share, back, history - AHEAD)
        shorter = back[history]
        flow = (share[history] + passing[history]) * backoff[history]
        if flow != 0 and _cancels(rest[history], total[shorter]):
            entry = first[history]
            for other in range(first[shorter], first[shorter + 1]):
                if entry < first[history + 1] and suffix[entry] == other:
                    entry += 1
                else:
                    expected[other] += flow * mass[other]
            passing[shorter] += flow
            flow = 0.0
        own = share[history]
        share[shorter] += flow
        for entry in range(first[history + 1] - 1, first[history] - 1, -1):
            look_ahead(mass, suffix, entry - AHEAD)
            look_ahead(expected, suffix, entry - AHEAD)
            count = expected[entry] + own * mass[entry]
            expected[entry] = count
            expected[suffix[entry]] += nested * count - flow * mass[suffix[entry]]


@kernel
def _solve(
    first: Index,
    back: Index,
    suffix: Index,
    prob: Doubles,
    backoff: Doubles,
    implied: Mask,
    rest: Doubles,
    low: int,
    high: int,
) -> None:
    for history in range(low, high):
        own = covered = freed = 0.0
        for entry in range(first[history], first[history + 1]):
            look_ahead(prob, suffix, entry + AHEAD)
            covered += prob[suffix[entry]]
            if implied[entry] and history > 0:
                freed += prob[suffix[entry]]
            else:
                own += prob[entry]
        if history > 0:
            shorter = back[history]
            rest[history] = 1.0 - covered
            if _cancels(rest[history], 1.0):
                rest[history] = _sum_others(first, suffix, prob, history, shorter)
                rest[history] += backoff[shorter] * rest[shorter]
        others = rest[history] + freed
        left = max(1.0 - own, _LEAST_LEFT_OVER) if others > 1e-30 else 0.0
        scale = (1.0 - left) / own if own > 0 else 1.0
        if history > 0:
            backoff[history] = left / others if left > 0 and own > 0 else 1.0
        for entry in range(first[history], first[history + 1]):
            if implied[entry] and history > 0:
                prob[entry] = backoff[history] * prob[suffix[entry]]
            else:
                prob[entry] *= scale
