"""The figures of a decode at one LM weight and word penalty."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from .errors import Words, lemma_error_rate, letter_error_rate, percent
from .grid import Outcome, Point
from .significance import Comparison, bootstrap_interval, compare


@dataclass(frozen=True)
class Scored:
    """One utterance's words, and its number of errors."""

    reference: Words
    hypothesis: Words
    errors: int


@dataclass(frozen=True)
class Score:
    """Rates are in percent. `missing` counts references without a hypothesis.

    A transcript has no LM weight, so its `lmwt` is 0.
    `interval` is the WER's 95% bootstrap interval. The figures that default to None are there
    only when asked for, and `versus_first` only after the first of several decodes.
    """

    decode: str
    wer: float
    errors: int
    words: int
    lmwt: float
    wip: float
    insertions: int
    deletions: int
    substitutions: int
    sentences: int
    missing: int
    interval: tuple[float, float]
    utterances: Mapping[str, Scored] = field(repr=False)
    letter_error_rate: float | None = None
    lemma_error_rate: float | None = None
    oracle_wer: float | None = None
    versus_first: Comparison | None = None

    def as_json(self) -> dict[str, Any]:
        fields = asdict(replace(self, utterances={}))
        return {k: value for k, value in fields.items() if value is not None and k != "utterances"}


def summarise(
    decode: str,
    points: Sequence[Point],
    point: int,
    outcomes: Mapping[str, Outcome],
    missing: int,
    *,
    metrics: Collection[str],
    language: str,
) -> Score:
    verdicts = [outcome.verdicts[point] for outcome in outcomes.values()]
    edits = np.array([(v.insertions, v.deletions, v.substitutions) for v in verdicts])
    truths, guesses = [v.reference for v in verdicts], [v.hypothesis for v in verdicts]
    lengths, errors = np.array([len(truth) for truth in truths]), edits.sum(axis=1)
    words, total = int(lengths.sum()), int(errors.sum())
    insertions, deletions, substitutions = edits.sum(axis=0).tolist()
    oracle = sum(outcome.oracle for outcome in outcomes.values())
    return Score(
        decode,
        percent(total, words),
        total,
        words,
        *points[point],
        insertions,
        deletions,
        substitutions,
        len(outcomes),
        missing,
        bootstrap_interval(errors, lengths),
        dict(zip(outcomes, map(Scored, truths, guesses, errors.tolist()), strict=True)),
        letter_error_rate(truths, guesses) if "letter" in metrics else None,
        lemma_error_rate(truths, guesses, language) if "lemma" in metrics else None,
        percent(oracle, words) if "oracle" in metrics else None,
    )


def compared(score: Score, first: Score) -> Score:
    """Add the comparison with another decode, over the utterances that both have."""
    pairs = [
        (own, first.utterances[k]) for k, own in score.utterances.items() if k in first.utterances
    ]
    if not pairs:
        return score
    errors, baseline, words = np.array([(a.errors, b.errors, len(a.reference)) for a, b in pairs]).T
    return replace(score, versus_first=compare(errors, baseline, words))
