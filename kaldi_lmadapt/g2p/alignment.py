"""Aligning each pronunciation with the letters of its word.

A letter with the phones that it stands for is a *graphone*::

    k    n    o     x
    -    N    AA    K S

Every letter has exactly one, so all alignments of a word have the same number of them, and none is
favoured for being short. The graphones' probabilities are learned by expectation maximisation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids, Index, offsets_of
from kaldi_lmadapt.base.compute.kernels import kernel

from .lexicon import Phones

Entry = tuple[str, Phones]
Graphone = tuple[str, Phones]

_ITERATIONS = 6
_ORDINARY_SHARE = 0.95  # Entries with more phones a letter than these may be abbreviations.
_MAX_PHONES = 8  # For one letter. A Japanese kanji may need as many.
_INITIAL_PENALTY = 0.1  # A graphone's first weight, for each phone more or fewer than is usual.
_FLOOR = 1e-12  # Keeps each entry's probability above zero.
_TIE_MARGIN = 1e-9  # Of equal alignments, as of "tt", the same one must win whatever the rounding.
_FIRST_SLOTS, _FREE = 1 << 16, -1  # Of the hash table of graphones.
_MIXER = 0x2545F4914F6CDD1D  # Any large odd number.


@dataclass(frozen=True, eq=False)
class Alignments:
    """Entry ``e`` has ``numbers[first[e] : first[e + 1]]``, which index the sorted `graphones`."""

    graphones: list[Graphone]
    first: Index
    numbers: Index

    def __iter__(self) -> Iterator[list[Graphone]]:
        for start, stop in pairwise(self.first.tolist()):
            yield [self.graphones[number] for number in self.numbers[start:stop].tolist()]


def align(entries: Sequence[Entry]) -> Alignments:
    """Each entry's likeliest alignment. Those with too many phones for one are left out."""
    ratios = [len(phones) / len(word) for word, phones in entries]
    most = min(math.ceil(np.quantile(ratios, _ORDINARY_SHARE)) + 1, _MAX_PHONES)
    entries = [(word, phones) for word, phones in entries if len(phones) <= most * len(word)]
    if not entries:
        return Alignments([], np.zeros(1, np.int64), np.zeros(0, np.int64))
    letters, phones = "".join(word for word, _ in entries), [*chain(*(own for _, own in entries))]
    shapes = np.array([(len(word), len(own)) for word, own in entries], np.int64)
    arcs, sizes = _lattices(letters, phones, shapes, most)
    table = np.empty((shapes[:, 0].max() + 1, shapes[:, 1].max() + 1))

    weights = _INITIAL_PENALTY ** np.abs(sizes - np.median(ratios))
    for _ in range(_ITERATIONS):
        counts = np.zeros(len(weights))
        _add_expected_counts(shapes, most, arcs, weights, table, table.copy(), counts)
        weights = np.maximum(counts / counts.sum(), _FLOOR)
    best = np.empty(len(letters), np.int64)
    _viterbi(shapes, most, arcs, np.log(weights), table, np.empty(table.shape, np.int64), best)

    _, places, numbers = np.unique(best, return_index=True, return_inverse=True)
    cuts = offsets_of(sizes[best])
    found = [(letters[at], tuple(phones[cuts[at] : cuts[at + 1]])) for at in places.tolist()]
    rank = np.argsort(sorted(range(len(found)), key=found.__getitem__))
    return Alignments(sorted(found), offsets_of(shapes[:, 0]), rank[numbers])


def _lattices(letters: str, phones: list[str], shapes: Index, most: int) -> tuple[Ids, Index]:
    """The graphone of every arc of every entry, and how many phones each graphone has.

    An entry's arcs are a table: by letter, by the first phone that it takes, and by how many.
    Those that would pass the entry's last phone have the graphone 0, and are never read.
    """
    runs = _runs(phones, most)
    codes = np.frombuffer(letters.encode("utf-32-le", "surrogatepass"), "<i4").astype(np.int64)
    arcs = np.zeros((shapes[:, 0] @ (shapes[:, 1] + 1), most + 1), np.int32)
    slots, count = _FIRST_SLOTS, -1
    while count < 0:
        table, sizes = np.full((slots, 2), _FREE), np.empty(slots // 2, np.int64)
        count = _number_arcs(shapes, codes, runs, table, sizes, arcs)
        slots *= 4
    return arcs, sizes[:count]


def _runs(phones: list[str], most: int) -> Index:
    """A number for the run of phones of each length that begins at each place."""
    number_of = {phone: number for number, phone in enumerate(dict.fromkeys(phones))}
    numbers = np.array([*map(number_of.__getitem__, phones), *[0] * most])
    runs = np.zeros((len(phones) + 1, most + 1), np.int64)
    for size in range(most):
        longer = runs[:, size] * len(number_of) + numbers[size : size + len(runs)]
        runs[:, size + 1] = np.unique(longer, return_inverse=True)[1] + runs.max() + 1
    return runs


@kernel
def _number_arcs(
    shapes: Index, codes: Index, runs: Index, table: Index, sizes: Index, arcs: Ids
) -> int:
    """Returns the number of graphones, or -1 if the hash `table` is too small for them."""
    count = row = first_letter = first_phone = 0
    for entry in range(len(shapes)):
        letters, phones = shapes[entry, 0], shapes[entry, 1]
        for i in range(letters):
            for j in range(phones + 1):
                for size in range(min(runs.shape[1], phones + 1 - j)):
                    key = codes[first_letter + i] << 32 | runs[first_phone + j, size]
                    slot = (key * _MIXER >> 32) & (len(table) - 1)
                    while table[slot, 0] != key and table[slot, 0] != _FREE:
                        slot = (slot + 1) & (len(table) - 1)
                    if table[slot, 0] == _FREE:
                        if count == len(sizes):
                            return -1
                        table[slot, 0], table[slot, 1], sizes[count] = key, count, size
                        count += 1
                    arcs[row, size] = table[slot, 1]
                row += 1
        first_letter += letters
        first_phone += phones
    return count


@kernel
def _add_expected_counts(
    shapes: Index,
    most: int,
    arcs: Ids,
    weights: Doubles,
    alpha: Doubles,
    beta: Doubles,
    counts: Doubles,
) -> None:
    """The forward-backward algorithm. Its tables go by the numbers of letters and phones read."""
    first = 0
    for entry in range(len(shapes)):
        letters, places = shapes[entry, 0], shapes[entry, 1] + 1
        for i in range(letters + 1):
            for j in range(places):
                alpha[i, j] = beta[i, j] = 0.0
        alpha[0, 0] = 1.0
        for i in range(letters):
            for j in range(max(places - 1 - most * (letters - i), 0), min(places, most * i + 1)):
                for size in range(min(most + 1, places - j)):
                    weight = weights[arcs[first + i * places + j, size]]
                    alpha[i + 1, j + size] += alpha[i, j] * weight
        beta[letters, places - 1] = 1 / max(alpha[letters, places - 1], 1e-300)
        for i in range(letters - 1, -1, -1):
            for j in range(max(places - 1 - most * (letters - i), 0), min(places, most * i + 1)):
                for size in range(min(most + 1, places - j)):
                    graphone = arcs[first + i * places + j, size]
                    onward = weights[graphone] * beta[i + 1, j + size]
                    beta[i, j] += onward
                    counts[graphone] += alpha[i, j] * onward
        first += letters * places


@kernel
def _viterbi(
    shapes: Index,
    most: int,
    arcs: Ids,
    log_weights: Doubles,
    scores: Doubles,
    last_size: Index,
    best: Index,
) -> None:
    """Fill `best` with each letter's graphone."""
    first = first_letter = 0
    for entry in range(len(shapes)):
        letters, places = shapes[entry, 0], shapes[entry, 1] + 1
        for j in range(places):
            scores[0, j] = -np.inf if j else 0.0
        for i in range(letters):
            for j in range(places):
                scores[i + 1, j], last_size[i + 1, j] = -np.inf, 0
                for size in range(min(most, j) + 1):
                    graphone = arcs[first + i * places + j - size, size]
                    score = scores[i, j - size] + log_weights[graphone]
                    if score > scores[i + 1, j] + _TIE_MARGIN:
                        scores[i + 1, j], last_size[i + 1, j] = score, size
        j = places - 1
        for i in range(letters - 1, -1, -1):
            size = last_size[i + 1, j]
            j -= size
            best[first_letter + i] = arcs[first + i * places + j, size]
        first += letters * places
        first_letter += letters
