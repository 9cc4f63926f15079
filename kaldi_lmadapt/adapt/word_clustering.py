"""Word classes by the exchange algorithm (Kneser and Ney, 1993).

Each word in turn moves to the class that most raises the likelihood of a class bigram model,

    Σ f(N(c, c')) − Σ f(N(c, ·)) − Σ f(N(·, c')),     f(n) = n log n

Working that out for every class takes nearly all the time. So a rough estimate, which a processor
makes for many classes at once, may first choose the one class to try. Up to a multiple of ``a``,

    f(n + a) − f(n)  ≈  a/2 · log( n · (n + a) + (a/e)² )

which is exact for ``n = 0`` and for large ``n``. The move itself goes by the exact figures.
"""

from __future__ import annotations

import math

import numpy as np

from kaldi_lmadapt.base.compute.arrays import (
    Doubles,
    Ids,
    Index,
    Links,
    Singles,
    link_type,
    totals_by,
)
from kaldi_lmadapt.base.compute.kernels import ZERO, inline, kernel
from kaldi_lmadapt.base.compute.sorting import group_by
from kaldi_lmadapt.base.progress import progress

_TABLE_SIZE = 1 << 16
_SETTLED_SHARE = 500  # A pass that moves one word in so many is the last.
_BITS_OF_ONE = np.float32(1).view(np.int32)


def exchange_clustering(
    left: Ids,
    right: Ids,
    count: Index,
    size: int,
    classes: int,
    passes: int,
    *,
    quick: bool = False,
) -> Ids:
    """Cluster `size` words, given the counts of the bigrams (left, right).

    With `quick`, a word tries only the class that the estimate chooses. The classes are numbered
    without gaps. There may be fewer than were asked for.
    """
    frequency = totals_by(left, count, size) + totals_by(right, count, size)
    ranking = np.argsort(-frequency, kind="stable")
    label = np.empty(size, np.int32)
    label[ranking] = np.arange(size) % classes
    ranking = ranking[: np.count_nonzero(frequency)]  # No class suits the others better.
    pairs = label[left].astype(np.int64) * classes + label[right]
    joint = np.empty((2, classes, classes), link_type(int(count.sum())))
    joint[0] = totals_by(pairs, count, classes**2).reshape(classes, classes)
    joint[1] = joint[0].T
    margins = joint.sum(axis=1, dtype=joint.dtype)
    # Side 0 lists each word's predecessors, and side 1 its successors.
    sides = [group_by(right, size), group_by(left, size)]
    first = np.stack([offsets for _, offsets in sides])
    neighbour = np.stack([left[sides[0][0]], right[sides[1][0]]])
    weight = np.stack([count[order] for order, _ in sides])
    numbers = np.arange(_TABLE_SIZE, dtype=np.float64)
    table = numbers * np.log(np.maximum(numbers, 1))
    tried = np.arange(min(2, classes) if quick else classes)
    near, touched = np.zeros((2, 2 * classes), np.int64)
    work = (near, touched, np.empty(classes, np.float32), tried, np.empty(len(tried)))
    for _ in progress(range(passes), "clustering words", "passes"):
        moved = _sweep(ranking, first, neighbour, weight, label, joint, margins, table, *work)
        if moved <= size // _SETTLED_SHARE:
            break
    return np.unique(label, return_inverse=True)[1].astype(np.int32)


@inline
def _f(table: Doubles, n: int) -> float:
    return table[np.uint64(n)] if n < _TABLE_SIZE else n * math.log(n)


@kernel
def _move(
    joint: Links, margins: Links, near: Index, touched: Index, own: int, target: int, sign: int
) -> None:
    """Add a word's bigrams to a class, or take them out. `own` counts the word after itself."""
    for cell in touched:
        side, other, added = cell & 1, cell >> 1, sign * near[cell]
        joint[side, other, target] += added
        joint[1 - side, target, other] += added
        margins[side, target] += added
    for side in range(2):
        joint[side, target, target] += sign * own
        margins[side, target] += sign * own


@kernel
def _add_estimates(estimate: Singles, counts: Links, added: int, sign: int) -> None:
    """The bits of a float, read as an integer, rise with its logarithm to within 0.03 nats."""
    a, least, factor = (
        np.float32(added),
        np.float32((added / math.e) ** 2),
        np.float32(sign * added),
    )
    for c in range(len(estimate)):
        n = np.float32(counts[c])
        bits = np.float32(n * (n + a) + least).view(np.int32)
        estimate[c] += factor * np.float32(np.int32(bits - _BITS_OF_ONE))


@inline
def _largest(values: Singles) -> int:
    best, largest = 0, values[0]
    for i in range(len(values)):
        if values[i] > largest:
            best, largest = i, values[i]
    return best


@kernel
def _sweep(
    ranking: Index,
    first: Index,
    neighbour: Ids,
    weight: Index,
    label: Ids,
    joint: Links,
    margins: Links,
    table: Doubles,
    near: Index,
    all_touched: Index,
    estimate: Singles,
    tried: Index,
    gain: Doubles,
) -> int:
    """``near[2 * c + side]`` counts a word's neighbours in class c. `touched` lists those cells."""
    moved = 0
    for word in ranking:
        own = total_in = total_out = cells = ZERO
        for side in range(2):
            for i in range(first[side, word], first[side, word + 1]):
                if neighbour[side, i] == word:
                    own += weight[side, i] * side
                elif weight[side, i]:
                    cell = 2 * label[neighbour[side, i]] + side
                    if not near[cell]:
                        all_touched[cells] = cell
                        cells += 1
                    near[cell] += weight[side, i]
                total_in += weight[side, i] * (1 - side)
                total_out += weight[side, i] * side
        touched, before = all_touched[:cells], ZERO + label[word]
        _move(joint, margins, near, touched, own, before, ZERO - 1)

        best = before
        if len(tried) < len(estimate):
            for c in range(len(estimate)):
                estimate[c] = 0.0
            _add_estimates(estimate, margins[0], total_in, ZERO - 1)
            _add_estimates(estimate, margins[1], total_out, ZERO - 1)
            for cell in touched:
                _add_estimates(estimate, joint[cell & 1, cell >> 1], near[cell], ZERO + 1)
            estimate[before] = -math.inf
            tried[0], tried[1], best = before, _largest(estimate), ZERO

        for i, c in enumerate(tried):
            # The loop below counts the diagonal cell once for each side; this corrects that.
            n, a, b = joint[0, c, c], near[2 * c], near[2 * c + 1]
            gain[i] = _f(table, margins[0, c]) - _f(table, margins[0, c] + total_in)
            gain[i] += _f(table, margins[1, c]) - _f(table, margins[1, c] + total_out)
            if own or (a and b):
                gain[i] += _f(table, n + a + b + own) + _f(table, n)
                gain[i] -= _f(table, n + a) + _f(table, n + b)
        for cell in touched:
            row, added = joint[cell & 1, cell >> 1], near[cell]
            for i in range(len(tried)):
                n = row[np.uint64(tried[i])]
                gain[i] += _f(table, n + added) - _f(table, n)
        for i in range(len(tried)):
            if gain[i] > gain[best] + 1e-6:
                best = i

        _move(joint, margins, near, touched, own, tried[best], ZERO + 1)
        label[word] = tried[best]
        moved += tried[best] != before
        for cell in touched:
            near[cell] = 0
    return moved
