"""Array types, and the small helpers for data laid out as segments of one array."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]
Ids = NDArray[np.int32]
Index = NDArray[np.int64]
Singles = NDArray[np.float32]
Doubles = NDArray[np.float64]

LN10 = float(np.log(10.0))


def offsets_of(sizes: Index | Ids, start: int = 0) -> Index:
    """Turn n segment sizes into n + 1 boundaries."""
    offsets = np.empty(len(sizes) + 1, np.int64)
    offsets[0] = 0
    np.cumsum(sizes, out=offsets[1:])
    if start:
        offsets += start
    return offsets


def owners(offsets: Index) -> Index:
    """Give each element from ``offsets[0]`` to ``offsets[-1]`` its segment's number."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def spans(starts: Index, sizes: Index) -> Index:
    """Concatenate the ranges ``starts[i] : starts[i] + sizes[i]``."""
    offsets = offsets_of(sizes)
    index: Index = np.repeat(starts - offsets[:-1], sizes)
    index += np.arange(offsets[-1])
    return index


def totals_by(index: Index | Ids, values: Doubles | Singles | Index | Mask, size: int) -> Doubles:
    """Sum the values that share an index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)
