"""Choi and Oh's two thresholds: on the query's words, and on the documents' scores.

Both are chosen by the perplexity of the raw adapted model on some trials. Those come from
validation recordings, as in the paper, or else from the two halves of the recording itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.ngram.model import score_rows

from .hypotheses import FirstPassHypothesis, Trial, half_trials, query_of
from .retrieval import Retriever, Selection
from .settings import DEFAULT_MIN_CONFIDENCE

_CONFIDENCE_CUTS = (DEFAULT_MIN_CONFIDENCE, 0.0, 0.5, 0.7, 0.9)  # The first wins a tie.
# The cuts are compared on this many documents: enough for a steady perplexity, few enough that
# the ranking decides it. A small collection gives a share of its documents.
_PILOT_DOCUMENTS, _PILOT_SHARE = 100, 0.1


class Thresholds(NamedTuple):
    """None leaves a threshold to each recording's own tuning, or to the default."""

    min_confidence: float | None
    min_score: float | None


class ScoreThreshold(NamedTuple):
    """A score, and how many documents reach it in a mean trial."""

    min_score: float
    documents: int


def select(
    retriever: Retriever, hypotheses: Sequence[FirstPassHypothesis], thresholds: Thresholds
) -> Selection:
    """Apply the thresholds to a recording, and tune those that are open if the settings say so.

    A threshold on scores becomes a number of documents, which also suits half of the query.
    """
    settings, (cut, min_score) = retriever.settings, thresholds
    trials = half_trials(hypotheses, retriever.row_width) if settings.tune_thresholds else []
    if cut is None:
        cut = best_confidence_cut(retriever, trials)
    widest = Selection(cut, settings.depths[-1])
    if min_score is not None:
        scores = retriever.ranked(query_of(hypotheses), widest)[1]
        return Selection(cut, int(np.count_nonzero(scores >= min_score)))
    if not settings.tune_thresholds:
        return widest
    tuned = best_score_threshold(retriever, trials, cut)
    return Selection(cut, _pilot_size(retriever) if tuned is None else tuned.documents)


def best_confidence_cut(retriever: Retriever, trials: Sequence[Trial]) -> float:
    """The cut whose queries retrieve the best text. Without trials it is the default."""

    def loss(cut: float) -> float:
        selection = Selection(cut, _pilot_size(retriever))
        found = [retriever.ranked(trial.query, selection)[0] for trial in trials]
        return _raw_loss(retriever, trials, found)

    return min(_CONFIDENCE_CUTS, key=loss)


def best_score_threshold(
    retriever: Retriever, trials: Sequence[Trial], cut: float
) -> ScoreThreshold | None:
    """Lower the threshold, doubling the documents each time, and see where perplexity is least.

    None if there is nothing to go by.
    """
    selection = Selection(cut, retriever.settings.depths[-1])
    trials = [trial for trial in trials if any(map(len, trial.rows))]
    rankings = []
    for documents, scores in ordered_map(lambda t: retriever.ranked(t.query, selection), trials):
        documents = retriever.within_room(documents)
        rankings.append((documents, scores[: len(documents)]))
    pooled = sorted((score for _, scores in rankings for score in scores.tolist()), reverse=True)
    if not pooled:
        return None

    def passing(min_score: float) -> list[Index]:
        return [documents[scores >= min_score] for documents, scores in rankings]

    totals = [len(trials)]  # One document for each trial, then two, and at last all.
    while totals[-1] < len(pooled):
        totals.append(2 * totals[-1])
    candidates = sorted({pooled[min(total, len(pooled)) - 1] for total in totals}, reverse=True)
    best = min(candidates, key=lambda score: _raw_loss(retriever, trials, passing(score)))
    return ScoreThreshold(best, math.ceil(sum(map(len, passing(best))) / len(trials)))


def _pilot_size(retriever: Retriever) -> int:
    share = math.ceil(_PILOT_SHARE * len(retriever.index))
    return min(_PILOT_DOCUMENTS, share, retriever.settings.depths[-1])


def _raw_loss(retriever: Retriever, trials: Sequence[Trial], found: Sequence[Index]) -> float:
    """The negated log10 likelihood of each trial's n-grams under the model of its documents."""

    def loss(each: tuple[Trial, Index]) -> float:
        trial, documents = each
        rows = np.concatenate(trial.rows)
        if not len(documents):  # With no text, all words are equally likely.
            return len(rows) * math.log10(len(retriever.background.vocabulary))
        model = retriever.raw_model(retriever.text(retriever.within_room(documents)))
        return -float(score_rows(model, rows).sum())

    return sum(ordered_map(loss, zip(trials, found, strict=True)))
