"""Counting word, letter and lemma errors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np
from kaldialign import edit_distance

from ..base.arrays import Index
from ..corpus.lemmas import content_lemmas

Words = Sequence[str]


def edits(reference: Words, hypothesis: Words, *, sclite: bool = False) -> tuple[int, int, int]:
    """Insertions, deletions and substitutions, by Kaldi's alignment or by sclite's."""
    if not reference or not hypothesis:
        return len(hypothesis), len(reference), 0
    found = edit_distance(reference, hypothesis, sclite_mode=sclite)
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
