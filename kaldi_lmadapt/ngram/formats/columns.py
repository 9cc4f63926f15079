"""The n-grams of one order as they arrive, and putting them into the trie's order."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import Ids, Index, Links, Singles, link_type, sorted_places
from kaldi_lmadapt.base.compute.kernels import AHEAD, kernel, look_ahead
from kaldi_lmadapt.base.compute.sorting import sort_within
from kaldi_lmadapt.base.compute.threads import ordered_map

_SORTED_AT_ONCE = 1 << 18


class SortedOrder(NamedTuple):
    """`offsets` divide the n-grams among their histories. `repeated` were dropped."""

    offsets: Links
    repeated: int
    word: Ids
    logp: Singles
    bow: Singles


class Columns:
    """Takes n-grams in batches, each with the number of its history, from 0 to `histories`.

    Room for the `expected` number is reserved, which costs nothing until it is written to. So the
    top order's back-off weights, which are all 0, take no memory.
    """

    def __init__(self, histories: int, expected: int) -> None:
        self._histories, self._size = histories, 0
        types = (link_type(histories), np.int32, np.float32, np.float32)
        self._columns: list[NDArray[Any]] = [np.zeros(0, each) for each in types]
        with suppress(MemoryError):  # A header may claim anything.
            self._columns = [np.zeros(expected, each) for each in types]

    def add(self, history: Index, word: Ids, logp: Singles, bow: Singles) -> None:
        start, end = self._size, self._size + len(word)
        batch: list[NDArray[Any]] = [history, word, logp, bow]
        for number, values in enumerate(batch):
            if end > len(self._columns[number]):
                longer = np.zeros(max(end, 2 * start), self._columns[number].dtype)
                longer[:start] = self._columns[number][:start]
                self._columns[number] = longer
            if values.any():
                self._columns[number][start:end] = values
        self._size = end

    def sorted(self) -> SortedOrder:
        """Sort by history and word, keeping the last of equal n-grams. This empties the columns."""
        history, *values = (column[: self._size] for column in self._columns)
        self._columns = []
        offsets = np.zeros(self._histories + 1, link_type(self._size))
        is_sorted = _count(history, values[0], offsets)
        np.cumsum(offsets, out=offsets)
        if is_sorted:
            return SortedOrder(offsets, 0, *values)
        places = history.astype(np.promote_types(history.dtype, offsets.dtype), copy=False)
        _place(places, offsets.copy())
        for number in range(len(values)):
            if values[number].any():
                moved = np.empty_like(values[number])
                moved[places] = values[number]
                values[number] = moved
        del history, places
        repeated = _sort_by_word(offsets, [values[0], *filter(np.any, values[1:])])
        if len(repeated):
            values = [np.delete(column, repeated) for column in values]
            offsets -= np.searchsorted(repeated, offsets).astype(offsets.dtype)
        return SortedOrder(offsets, len(repeated), *values)


def _sort_by_word(offsets: Links, columns: list[NDArray[Any]]) -> Index:
    """Sort each history's n-grams by the first column. Returns those that the next one repeats."""

    def sort(bounds: tuple[int, int]) -> Index:
        own = offsets[bounds[0] : bounds[1] + 1].astype(np.int64)
        part, own = slice(own[0], own[-1]), own - own[0]
        order = sort_within(own, columns[0][part])
        for column in columns:
            column[part] = column[part][order]
        word = columns[0][part]
        equal = np.flatnonzero(word[:-1] == word[1:])
        return part.start + equal[~np.isin(equal + 1, own)]

    marks = np.arange(0, offsets[-1], _SORTED_AT_ONCE)
    cuts = sorted({*sorted_places(offsets, marks).tolist(), len(offsets) - 1})
    return np.concatenate(list(ordered_map(sort, list(pairwise(cuts)))))


@kernel
def _count(history: Links, word: Ids, sizes: Links) -> bool:
    """Put each history's number of n-grams after its place. Are they sorted, and distinct?"""
    is_sorted = True
    for i in range(len(word)):
        look_ahead(sizes, history, i + AHEAD)
        sizes[history[i] + 1] += 1
        if i > 0 and history[i] <= history[i - 1]:
            is_sorted &= history[i] == history[i - 1] and word[i] > word[i - 1]
    return is_sorted


@kernel
def _place(history: Links, cursor: Links) -> None:
    """Turn each n-gram's history into its place in a stable sort by history."""
    for i in range(len(history)):
        look_ahead(cursor, history, i + AHEAD)
        own = history[i]
        history[i] = cursor[own]
        cursor[own] += 1
