"""The two linear-time sweeps over a back-off function.

A back-off function gives entry ``e`` = (h, w) the value ``mass[e]``. A word without an entry in
``h`` gets ``backoff[h]`` times its value in the next shorter history ``h'``. Its total is

    Z(h) = Σ mass(hw) + backoff(h) · rest(h),     rest(h) = Z(h') − Σ mass(h'w)

with both sums over the entries of ``h``. `forward` computes that from short histories to long.
`backward` is its derivative, and so gives each entry's expected count.

Where the entries hold nearly all of ``Z(h')`` the subtraction would cancel, so both sweeps go
through the other words of ``h'`` one by one instead.

Nothing backs off to the last level of histories, which is the largest. So a sweep that goes
`by_blocks` keeps no value for those histories or their entries beyond the block at hand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import Doubles, Index, Links, Mask, sorted_places
from kaldi_lmadapt.base.compute.kernels import AHEAD, inline, kernel, look_ahead
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.progress import progress

from .trie import Trie

_CANCELS_BELOW = 1e-6
_LEAST_LEFT_OVER = 1e-7
_BLOCK_SIZE = 1 << 17  # Of histories, and about of entries. Its arrays fit a core's cache.


class Block(NamedTuple):
    """Consecutive histories of one level, and their entries."""

    histories: slice
    entries: slice

    @property
    def size(self) -> int:
        return int(self.entries.stop - self.entries.start)

    def spread(self, trie: Trie, values: NDArray[Any]) -> NDArray[Any]:
        """Give each entry the value of its history."""
        return np.repeat(
            values, np.diff(trie.child[self.histories.start : self.histories.stop + 1])
        )


@dataclass(frozen=True, eq=False)
class BackoffStructure:
    """Histories and their entries, without the words: all that the sweeps need of a trie.

    History ``h`` has the entries ``first[h] : first[h + 1]`` and backs off to ``back[h]``, where
    entry ``e`` has the counterpart ``suffix[e]``. Entry 0 is a placeholder with no mass, and is
    the suffix of the entries of a root: a history in the first of the `levels`, whose back-off
    weight is 0. Histories back off to an earlier level.
    """

    first: Links
    back: Links
    suffix: Links
    levels: Index

    @classmethod
    def from_trie(cls, trie: Trie) -> BackoffStructure:
        return cls(trie.child, trie.suffix[: trie.histories], trie.suffix, trie.starts[:-1])

    def blocks(self) -> list[list[Block]]:
        """The blocks of each level."""
        return [self._blocks_of(low, high) for low, high in pairwise(self.levels.tolist())]

    def _blocks_of(self, low: int, high: int) -> list[Block]:
        cuts = {*range(low, high, _BLOCK_SIZE), high}
        if marks := range(self.first[low], self.first[high], _BLOCK_SIZE)[1:]:
            cuts.update(sorted_places(self.first, np.array(marks)).tolist())
        return [
            Block(slice(a, b), slice(int(self.first[a]), int(self.first[b])))
            for a, b in pairwise(sorted(cuts))
        ]

    def by_level(self, function: Callable[[Block], None], what: str | None = None) -> None:
        """Call a function on each block, a level at a time, on threads. `what` shows progress."""

        def call(block: Block) -> int:
            function(block)
            return block.size

        def sizes() -> Iterator[int]:
            for blocks in self.blocks():
                yield from ordered_map(call, blocks)

        total = len(self.suffix) - 1
        sum(sizes() if what is None else progress(sizes(), what, "n-grams", total=total, size=int))

    def by_blocks(self, step: Callable[[SweepStep], None], what: str | None = None) -> None:
        """Sweep from short histories to long. `step` fills in the `own` values of each block."""
        shorter = int(self.levels[-2])
        kept = Values(np.zeros(self.first[shorter]), *np.zeros((3, shorter)))

        def run(block: Block) -> None:
            if block.histories.start < shorter:
                own = kept.part(block)
            else:
                own = Values(np.zeros(block.size), *np.zeros((3, len(self.back[block.histories]))))
            step(SweepStep(self, block, own, kept))

        self.by_level(run, what)


class Values(NamedTuple):
    """Some entries' masses, and their histories' back-off weights, ``Z(h)`` and ``rest(h)``."""

    mass: Doubles
    backoff: Doubles
    total: Doubles
    rest: Doubles

    def part(self, block: Block) -> Values:
        mass, *by_history = self
        return Values(mass[block.entries], *(each[block.histories] for each in by_history))


class SweepStep(NamedTuple):
    """A block with its `own` values, and the finished ones of the `shorter` histories."""

    structure: BackoffStructure
    block: Block
    own: Values
    shorter: Values

    def add_up(self) -> None:
        """Work out the block's ``Z(h)`` and ``rest(h)`` from its masses and back-off weights."""
        _forward(*self._arrays())

    def solve_backoffs(self, implied: Mask) -> None:
        """Find the back-off weights with which the block's masses sum to one.

        The masses change too: `implied` entries take their backed-off value, and entries that
        leave too little for the other words, or have no other words to leave it to, are rescaled.
        """
        _solve(implied, *self._arrays())

    def _arrays(self) -> tuple[Any, ...]:
        structure, low = self.structure, self.block.histories.start
        return structure.first, structure.back, structure.suffix, *self.shorter, *self.own, low


def forward(structure: BackoffStructure, mass: Doubles, backoff: Doubles) -> Values:
    """``Z(h)`` and ``rest(h)`` for every history."""
    values = Values(mass, backoff, *np.zeros((2, len(backoff))))
    structure.by_level(
        lambda block: SweepStep(structure, block, values.part(block), values).add_up()
    )
    return values


def backward(structure: BackoffStructure, values: Values, weight: Doubles) -> Doubles:
    """``Σ weight(h) · p(w|h)`` over all the events (h, w) that end in each entry."""
    expected = np.zeros(len(values.mass))
    share, passing = weight / values.total, np.zeros(len(weight))
    _backward(structure.first, structure.back, structure.suffix, *values, share, passing, expected)
    expected[0] = 0.0
    return expected


@kernel
def _sum_others(first: Links, suffix: Links, mass: Doubles, history: int, shorter: int) -> float:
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
    first: Links,
    back: Links,
    suffix: Links,
    mass: Doubles,
    backoff: Doubles,
    total: Doubles,
    rest: Doubles,
    own_mass: Doubles,
    own_backoff: Doubles,
    own_total: Doubles,
    own_rest: Doubles,
    low: int,
) -> None:
    start = first[low]
    for i in range(len(own_total)):
        history = low + i
        look_ahead(total, back, history + AHEAD)
        own = covered = others = 0.0
        for entry in range(first[history], first[history + 1]):
            look_ahead(mass, suffix, entry + AHEAD)
            own += own_mass[np.uint64(entry - start)]
            covered += mass[np.uint64(suffix[entry])]
        if own_backoff[i] > 0:
            shorter = back[history]
            others = total[shorter] - covered
            if _cancels(others, total[shorter]):
                others = _sum_others(first, suffix, mass, history, shorter)
                others += backoff[shorter] * rest[shorter]
        own_total[i], own_rest[i] = own + own_backoff[i] * others, others


@kernel
def _backward(
    first: Links,
    back: Links,
    suffix: Links,
    mass: Doubles,
    backoff: Doubles,
    total: Doubles,
    rest: Doubles,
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
            expected[suffix[entry]] += count - flow * mass[suffix[entry]]


@kernel
def _solve(
    implied: Mask,
    first: Links,
    back: Links,
    suffix: Links,
    prob: Doubles,
    backoff: Doubles,
    total: Doubles,
    rest: Doubles,
    own_prob: Doubles,
    own_backoff: Doubles,
    own_total: Doubles,
    own_rest: Doubles,
    low: int,
) -> None:
    start = first[low]
    for i in range(len(own_backoff)):
        history = low + i
        own = covered = freed = 0.0
        for entry in range(first[history], first[history + 1]):
            look_ahead(prob, suffix, entry + AHEAD)
            covered += prob[suffix[entry]]
            if implied[entry] and history > 0:
                freed += prob[suffix[entry]]
            else:
                own += own_prob[entry - start]
        if history > 0:
            shorter = back[history]
            own_rest[i] = 1.0 - covered
            if _cancels(own_rest[i], 1.0):
                own_rest[i] = _sum_others(first, suffix, prob, history, shorter)
                own_rest[i] += backoff[shorter] * rest[shorter]
        others = own_rest[i] + freed
        left = max(1.0 - own, _LEAST_LEFT_OVER) if others > 1e-30 else 0.0
        scale = (1.0 - left) / own if own > 0 else 1.0
        if history > 0:
            own_backoff[i] = left / others if left > 0 and own > 0 else 1.0
        for entry in range(first[history], first[history + 1]):
            if implied[entry] and history > 0:
                own_prob[entry - start] = own_backoff[i] * prob[suffix[entry]]
            else:
                own_prob[entry - start] *= scale
