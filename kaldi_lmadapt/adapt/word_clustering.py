"""Word classes by the exchange algorithm (Kneser and Ney, 1993).

Each word in turn moves to the class that most raises the likelihood of a class bigram model,

    Σ f(N(c, c')) − Σ f(N(c, ·)) − Σ f(N(·, c')),     f(n) = n log n
"""

from __future__ import annotations

import math

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, totals_by
from kaldi_lmadapt.base.compute.kernels import ZERO, inline, kernel
from kaldi_lmadapt.base.compute.sorting import group_by
from kaldi_lmadapt.base.progress import progress

_TABLE_SIZE = 1 << 16


def exchange_clustering(
    left: Ids, right: Ids, count: Index, size: int, classes: int, passes: int
) -> Ids:
    """Cluster `size` words, given the counts of the bigrams (left, right).

    The classes are numbered without gaps. There may be fewer than were asked for.
    """
    frequency = totals_by(left, count, size) + totals_by(right, count, size)
    ranking = np.argsort(-frequency, kind="stable")
    label = np.empty(size, np.int32)
    label[ranking] = np.arange(size) % classes
    pairs = label[left].astype(np.int64) * classes + label[right]
    joint = np.empty((2, classes, classes), np.int64)
    joint[0] = totals_by(pairs, count, classes**2).reshape(classes, classes)
    joint[1] = joint[0].T
    # Side 0 lists each word's predecessors, and side 1 its successors.
    sides = [group_by(right, size), group_by(left, size)]
    first = np.stack([offsets for _, offsets in sides])
    neighbour = np.stack([left[sides[0][0]], right[sides[1][0]]])
    weight = np.stack([count[order] for order, _ in sides])
    numbers = np.arange(_TABLE_SIZE, dtype=np.float64)
    table = numbers * np.log(np.maximum(numbers, 1))
    margins, near, gain = joint.sum(axis=1), np.zeros((2, classes), np.int64), np.empty(classes)
    for _ in progress(range(passes), "clustering words", "passes"):
        moved = _sweep(ranking, first, neighbour, weight, label, joint, margins, table, near, gain)
        if moved <= size // 500:
            break
    return np.unique(label, return_inverse=True)[1].astype(np.int32)


@inline
def _f(table: Doubles, n: int) -> float:
    return table[np.uint64(n)] if n < _TABLE_SIZE else n * math.log(n)


@kernel
def _move(joint: Index, margins: Index, near: Index, own: int, target: int, sign: int) -> None:
    """Add a word's bigrams to a class, or take them out. `own` counts the word after itself."""
    for side in range(2):
        for other in range(near.shape[1]):
            if near[side, other]:
                joint[side, other, target] += sign * near[side, other]
                joint[1 - side, target, other] += sign * near[side, other]
                margins[side, target] += sign * near[side, other]
        joint[side, target, target] += sign * own
        margins[side, target] += sign * own


@kernel
def _sweep(
    ranking: Index,
    first: Index,
    neighbour: Ids,
    weight: Index,
    label: Ids,
    joint: Index,
    margins: Index,
    table: Doubles,
    near: Index,
    gain: Doubles,
) -> int:
    moved, classes = 0, len(gain)
    for word in ranking:
        own = total_in = total_out = 0
        for side in range(2):
            for other in range(classes):
                near[side, other] = 0
            for i in range(first[side, word], first[side, word + 1]):
                if neighbour[side, i] != word:
                    near[side, label[neighbour[side, i]]] += weight[side, i]
                else:
                    own += weight[side, i] * side
                total_in += weight[side, i] * (1 - side)
                total_out += weight[side, i] * side
        best = before = ZERO + label[word]
        _move(joint, margins, near, own, before, -1)
        for c in range(classes):
            # The loop below counts the diagonal cell once for each side; this corrects that.
            n, a, b = joint[0, c, c], near[0, c], near[1, c]
            gain[c] = _f(table, margins[0, c]) - _f(table, margins[0, c] + total_in)
            gain[c] += _f(table, margins[1, c]) - _f(table, margins[1, c] + total_out)
            if own or (a and b):
                gain[c] += _f(table, n + a + b + own) + _f(table, n)
                gain[c] -= _f(table, n + a) + _f(table, n + b)
        for side in range(2):
            for other in range(classes):
                added = near[side, other]
                if added:
                    row = joint[side, other]
                    for c in range(classes):
                        gain[c] += _f(table, row[c] + added) - _f(table, row[c])
        for c in range(classes):
            if gain[c] > gain[best] + 1e-6:
                best = c
        _move(joint, margins, near, own, best, 1)
        label[word] = best
        moved += best != before
    return moved
