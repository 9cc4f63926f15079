"""Counting word, letter and lemma errors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np
from kaldialign import edit_distance

from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.corpus.lemmas import content_lemmas

Words = Sequence[str]

_GAP, _SUBSTITUTION = 3, 4  # sclite's costs.


def edits(reference: Words, hypothesis: Words, *, sclite: bool = False) -> tuple[int, int, int]:
    """Insertions, deletions and substitutions, by Kaldi's alignment or by sclite's."""
    if not reference or not hypothesis:
        return len(hypothesis), len(reference), 0
    if sclite:  # kaldialign has sclite's costs too, but breaks ties otherwise, so totals differ.
        numbers: dict[str, int] = {}
        sides = (reference, hypothesis)
        wanted, heard = (np.array([numbers.setdefault(w, len(numbers)) for w in x]) for x in sides)
        cost, insertions = _sclite(wanted, heard, *np.empty((2, len(heard) + 1), np.int64))
        deletions = insertions + len(wanted) - len(heard)
        return insertions, deletions, (cost - _GAP * (insertions + deletions)) // _SUBSTITUTION
    found = edit_distance(reference, hypothesis)
    return int(found["ins"]), int(found["del"]), int(found["sub"])


def error_counts(references: Sequence[Words], hypotheses: Sequence[Words]) -> Index:
    return np.array([sum(edits(*pair)) for pair in zip(references, hypotheses, strict=True)])


def percent(errors: int, total: int) -> float:
    return 100.0 * errors / max(total, 1)


def _rate(references: Sequence[Words], hypotheses: Sequence[Words]) -> float:
    return percent(int(error_counts(references, hypotheses).sum()), sum(map(len, references)))


def letter_error_rate(references: Sequence[Words], hypotheses: Sequence[Words]) -> float:
    """Over the characters, without spaces."""
    return _rate(*([list("".join(words)) for words in side] for side in (references, hypotheses)))


def lemma_error_rate(
    references: Sequence[Words], hypotheses: Sequence[Words], language: str
) -> float:
    """Over the lemmas of the content words."""
    lemma = content_lemmas(chain(*references, *hypotheses), language)
    sides = (references, hypotheses)
    return _rate(*([[lemma[w] for w in words if w in lemma] for words in side] for side in sides))


@kernel
def _sclite(wanted: Index, heard: Index, cost: Index, inserted: Index) -> tuple[int, int]:
    """The least cost, and its insertions. A tie goes to the diagonal, then to an insertion."""
    for j in range(len(cost)):
        cost[j], inserted[j] = _GAP * j, j
    for word in wanted:
        diagonal = cost[0], inserted[0]
        cost[0] += _GAP
        for j in range(1, len(cost)):
            best = diagonal[0] + _SUBSTITUTION * (word != heard[j - 1]), diagonal[1]
            if cost[j - 1] + _GAP < best[0]:
                best = cost[j - 1] + _GAP, inserted[j - 1] + 1
            if cost[j] + _GAP < best[0]:
                best = cost[j] + _GAP, inserted[j]
            diagonal = cost[j], inserted[j]
            cost[j], inserted[j] = best
    return cost[-1], inserted[-1]
