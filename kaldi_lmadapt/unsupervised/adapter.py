"""Adapting to one recording: lattices, query, documents, mixture, rescored lattices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids
from kaldi_lmadapt.lattice.histories import Expanded, expand
from kaldi_lmadapt.lattice.lattice import Lattice
from kaldi_lmadapt.lattice.nbest import sentence
from kaldi_lmadapt.lattice.rescoring import Labels, UnrescorableError, within_limit
from kaldi_lmadapt.ngram.model import BackoffModel, score_rows
from kaldi_lmadapt.ngram.trie import event_rows

from .hypotheses import FirstPassHypothesis
from .mixture import Mixture, held_out, is_relevant, row_width, tuned_weights
from .retrieval import Retriever
from .weighting import AdaptedAndBackground, online_shares, segment_shares

_REPORTED = 10


@dataclass
class Adapted:
    """A recording's result. `mixture` is None where it fell back to the background.

    `positions` holds, for the "segment" scheme, each utterance's λ at each word of its best path.
    """

    keys: list[str]
    lattices: list[Lattice]
    mixture: Mixture | None = None
    table: Doubles = field(default_factory=lambda: np.ones((1, 1)))
    positions: list[Doubles] = field(default_factory=list)


class Adapter:
    """`table` holds weights tuned on real text; without it each recording tunes its own."""

    def __init__(self, retriever: Retriever, labels: Labels, table: Doubles | None) -> None:
        self._library, self._labels, self._table = retriever, labels, table
        self._settings = retriever.settings
        self.acoustic_scale = retriever.settings.acoustic_scale

    def expanded(self, lattice: Lattice, model: BackoffModel | None = None) -> Expanded:
        """Split by the background's histories, or further by another model's."""
        width, most = row_width(self._library), self._settings.max_arcs
        return expand(lattice, self._labels.ids, width, most, model or self._library.background)

    def adapt(self, utterances: Mapping[str, Expanded]) -> Adapted:
        """The lattices hold no LM's costs, and are split by the background's histories."""
        retriever, current = self._library, list(utterances.values())
        costs = [self._labels.costs(e, score_rows(retriever.background, e.rows)) for e in current]
        result = Adapted(list(utterances), [])
        table, rounds = self._table, self._settings.rounds if current else 0
        for round_ in range(rounds):
            heard = [
                FirstPassHypothesis.in_lattice(e, self._labels.ids, self._base(e) + cost)
                for e, cost in zip(current, costs, strict=True)
            ]
            if round_ == 0:
                events = held_out(retriever, heard)
                if events is None or not is_relevant(retriever, events):
                    break
                table = tuned_weights(retriever, events) if table is None else table
            if (mixture := Mixture.from_components(retriever, heard)) is None:
                break
            split = partial(self.expanded, model=mixture.retrieved.widest)
            try:
                current = [
                    within_limit(key, first.lattice, self.acoustic_scale, split)
                    for key, first in utterances.items()
                ]
            except UnrescorableError:
                break
            assert table is not None
            refine = self._settings.fit and round_ == rounds - 1
            result.mixture, result.table = mixture.with_fit(table) if refine else (mixture, table)
            costs, result.positions = self._costs(result.mixture, result.table, current)
        result.lattices = [
            e.lattice.with_cost_added(cost) for e, cost in zip(current, costs, strict=True)
        ]
        return result

    def _base(self, expanded: Expanded) -> Doubles:
        return expanded.lattice.costs(self.acoustic_scale)

    def _costs(
        self, mixture: Mixture, table: Doubles, utterances: Sequence[Expanded]
    ) -> tuple[list[Doubles], list[Doubles]]:
        costs, positions = [], []
        for expanded, events in zip(
            utterances, mixture.predict([e.rows for e in utterances]), strict=True
        ):
            sides = AdaptedAndBackground.from_predictions(events, table)
            share = sides.share
            if self._settings.weighting == "online":
                share = online_shares(expanded, self._base(expanded), sides)
            elif self._settings.weighting == "segment":
                share, by_position = segment_shares(expanded, self._base(expanded), sides)
                positions.append(by_position)
            costs.append(self._labels.costs(expanded, np.log10(sides.mixed(share))))
        return costs, positions

    def score_references(
        self, result: Adapted, references: Mapping[str, Ids]
    ) -> dict[str, Doubles]:
        """log10 p of each reference token after ``<s>``, under its own lattice's model."""
        nothing = np.empty(0, np.int32)
        rows = [
            event_rows(references.get(key, nothing), row_width(self._library))
            for key in result.keys
        ]
        if result.mixture is None:
            scores = [score_rows(self._library.background, each) for each in rows]
        else:
            scores = []
            for number, events in enumerate(result.mixture.predict(rows)):
                sides, size = (
                    AdaptedAndBackground.from_predictions(events, result.table),
                    len(rows[number]),
                )
                share = sides.share
                if self._settings.weighting == "online" and size:
                    own = rows[number]
                    line = Expanded(sentence(own[:-1, -1], 0, 0), np.arange(size), own)
                    share = online_shares(line, np.zeros(size), sides)
                elif self._settings.weighting == "segment":
                    share = result.positions[number].take(np.arange(size), mode="clip")
                scores.append(np.log10(sides.mixed(share)))
        return {key: score for key, score in zip(result.keys, scores, strict=True) if len(score)}

    def describe(self, result: Adapted) -> dict[str, object]:
        """The terms, documents and weights, as plain data."""
        retriever = self._library
        if result.mixture is None:
            return {"adapted": False, "terms": [], "documents": [], "weights": {"background": 1.0}}
        retrieved = result.mixture.retrieved
        terms = retriever.lexicon.terminology(retrieved.topic_text, _REPORTED)
        best = zip(
            retrieved.documents[:_REPORTED].tolist(), retrieved.scores.tolist(), strict=False
        )
        weights = result.table.mean(axis=0).round(4).tolist()
        return {
            "adapted": True,
            "terms": [retriever.background.vocabulary.words[word] for word in terms],
            "documents": [
                {"name": retriever.index.names[d], "score": round(s, 4)} for d, s in best
            ],
            "weights": dict(zip(result.mixture.names, weights, strict=True)),
        }

    def to_backoff_model(self, result: Adapted) -> BackoffModel:
        """A static approximation of the recording's model."""
        if result.mixture is None:
            return self._library.background
        return result.mixture.to_backoff_model(result.table.mean(axis=0))
