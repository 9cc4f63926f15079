"""Stable sorts by group, built on numpy's vectorised sort of packed 64-bit keys."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .arrays import Ids, Index, offsets_of
from .kernels import kernel
from .threads import over_ranges

_Integer = TypeVar("_Integer", np.int32, np.int64)
_CHUNK = 1 << 15


def distinct(values: NDArray[_Integer]) -> NDArray[_Integer]:
    """``np.unique``, whose hash table is thirty times as slow when many of the values differ."""
    ordered = np.sort(values)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def group_by(keys: Index | Ids, groups: int) -> tuple[Index, Index]:
    """Counting sort. Returns the positions in order of key, and each key's offsets in them."""
    offsets = offsets_of(np.bincount(keys, minlength=groups))
    order = np.empty(len(keys), np.int64)
    _scatter(keys, offsets.copy(), order)
    return order, offsets


def sort_within(offsets: Index, keys: Ids) -> Index:
    """The permutation that sorts each segment of non-negative keys; offsets run from 0 to n.

    Runs of small segments are sorted together as (segment, key, position) in 16 + 31 + 16 bits.
    A large segment is sorted alone, which leaves 32 bits for the position.
    """
    order = np.empty(len(keys), np.int64)
    at = np.searchsorted(offsets, np.arange(0, len(keys), _CHUNK), "right") - 1
    after_large = at[offsets[at + 1] - offsets[at] > _CHUNK] + 1
    cuts = np.unique(np.concatenate([at, after_large, [len(offsets) - 1]]))

    def sort_chunks(low: int, high: int) -> None:
        for first, last in zip(cuts[low:high], cuts[low + 1 : high + 1], strict=True):
            start, stop = offsets[first], offsets[last]
            bits = 16 if stop - start <= 2 * _CHUNK else 32
            packed = order[start:stop]
            _pack(offsets[first : last + 1], keys, bits, packed)
            packed.sort()
            packed &= (1 << bits) - 1
            packed += start

    over_ranges(sort_chunks, 0, len(cuts) - 1, 8)
    return order


def sort_rows(rows: Ids) -> Index:
    """A permutation that sorts rows of non-negative ids, as many columns at once as fit a key."""
    order, key = np.arange(len(rows)), np.zeros(len(rows), np.int64)
    bits = int(rows.max(initial=1)).bit_length()
    step = (63 - len(rows).bit_length()) // bits
    for low in range(0, rows.shape[1], step):
        key = np.cumsum(np.diff(key, prepend=key[:1]) > 0)
        for column in rows.T[low : low + step]:
            key <<= bits
            key |= column[order]
        moved = np.argsort(key)
        order, key = order[moved], key[moved]
    return order


@kernel
def _scatter(keys: Index | Ids, cursor: Index, order: Index) -> None:
    for position in range(len(keys)):
        order[cursor[keys[position]]] = position
        cursor[keys[position]] += 1


@kernel
def _pack(offsets: Index, keys: Ids, bits: int, packed: Index) -> None:
    start = offsets[0]
    for segment in range(len(offsets) - 1):
        rank = (offsets[segment] - start) << 31
        for i in range(offsets[segment], offsets[segment + 1]):
            packed[i - start] = ((rank | keys[i]) << bits) | (i - start)
